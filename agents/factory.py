"""Agents from their names, paths and objects."""

import os
import pkgutil
import re
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..envs.instances import options_of
from ..errors import InputError, unknown
from ..files.literals import parse_literal
from ..policies.catalogue import POLICIES
from ..policies.exact import is_quick
from ..problems.constraints.combined import demanding, plan_rows
from ..problems.derived import rewards_adapting, structure_of, untouched
from ..problems.problem import Problem
from ..problems.structures.search import Search
from .adapters import CallableAgent, ObjectAgent
from .base import Agent
from .learned import NetworkAgent, load_network
from .portfolio import PortfolioAgent
from .provable import PolicyAgent
from .rollout import RolloutAgent
from .sb3_agent import SB3Agent
from .sb3_models import is_model, read_model
from .shielded import ShieldedAgent

_AROUND: dict[str, type[ShieldedAgent | RolloutAgent]] = {"shielded": ShieldedAgent, "rollout": RolloutAgent}
NAMES = ("learned", *_AROUND, "portfolio", *POLICIES)
# Of equally good members the first is chosen, so those with a proof lead.
_MEMBERS = (
    *(name for name, policy in POLICIES.items() if name not in ("random", "local-search") and not policy.soft),
    "sensitive-greedy:denominator=incremental",
    "learned",
)
_ADVISERS = ("replan", "index", "sensitive-greedy:denominator=incremental", "density-greedy", "gain-greedy", "learned")
_ADVICE_EFFORT = 20_000
_MOST_SCORED = 2000  # Purchases. With more, trying `learned` takes longer than the plan.


def agent_options(kind: str) -> dict[str, Any]:
    if kind in POLICIES:
        return options_of(POLICIES[kind].play)
    return options_of({"portfolio": PortfolioAgent, "learned": NetworkAgent, **_AROUND}[kind])


def make_agent(agent: Any, *, observation: str = "state", **options: Any) -> Agent:
    """An agent from `NAME`, `NAME:option=value,...`, `MODULE:NAME`, a model or its path, or a callable.

    A callable gets observations of the kind `observation`. Options may also be given as keywords. Those of an SB3
    model are `normalize` (a VecNormalize, its file, or False) and `deterministic`.
    """
    if isinstance(agent, str) and agent.partition(":")[0] in NAMES:
        return _named(agent, observation, options)
    if (
        isinstance(agent, str)
        and (found := re.fullmatch(r"([^\W\d][\w.]*):([^\W\d][\w.]*)", agent))
        and not re.search(r"(?i)\.(zip|safetensors):", agent)
    ):
        return make_agent(_imported(*found.groups()), observation=observation, **options).renamed(agent)
    if isinstance(agent, type):
        raise InputError(f"{agent.__name__} is a class: give an instance of it")
    is_path = isinstance(agent, (str, os.PathLike))
    if is_path and (archive := re.fullmatch(r"(.*\.zip)(?::(.*))?", str(agent), re.IGNORECASE | re.DOTALL)):
        written = _written_options(str(agent), archive[2] or "", options_of(_sb3_agent))
        return _model(Path(archive[1]).expanduser(), str(agent), written | options)
    if is_path and (file := re.fullmatch(r"(.*\.safetensors)(?::(.*))?", str(agent), re.IGNORECASE | re.DOTALL)):
        options = _written_options(str(agent), file[2] or "", agent_options("learned")) | options
        _check_names(options, agent_options("learned"), "a network")
        return NetworkAgent(load_network(file[1]), **options).renamed(str(agent))
    if is_model(agent) and not isinstance(agent, Agent):
        return _model(agent, type(agent).__name__, options)
    if options:
        raise InputError(f"{', '.join(options)}: only a named agent or a model takes options, so leave them out")
    if isinstance(agent, Agent):
        agent.name = getattr(agent, "name", type(agent).__name__)
        return agent
    made: Agent
    if is_path:
        made, name = _from_file(agent), str(agent)
    elif hasattr(agent, "act") and (hasattr(agent, "reset") or not callable(agent)):
        made, name = ObjectAgent(agent), getattr(agent, "name", type(agent).__name__)
    elif callable(agent):
        made, name = CallableAgent(agent, observation), getattr(agent, "__name__", type(agent).__name__)
    else:
        raise InputError(f"{agent!r} is no agent: give a name, a model or its path, a callable, or an object with act")
    made.name = name
    return made


def _imported(module: str, name: str) -> Any:
    """`MODULE:NAME` is a function, an agent, or a class that makes one with no arguments."""
    if module.partition(".")[0] not in sys.modules and os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        found = pkgutil.resolve_name(f"{module}:{name}")
    except (ModuleNotFoundError, AttributeError) as error:
        raise InputError(f"cannot import the agent {module}:{name} ({error}): run this in its folder") from None
    return found() if isinstance(found, type) else found


def _from_file(source: str | os.PathLike[str]) -> Agent:
    path = Path(source).expanduser()
    if isinstance(source, str) and not (os.path.isfile(path) or re.search(r"[./\\]", source.partition(":")[0])):
        raise unknown("agent", source.partition(":")[0], NAMES)
    return NetworkAgent(load_network(path))


def _sb3_agent(source: Any, name: str, *, normalize: Any = None, deterministic: bool = True) -> SB3Agent:
    return SB3Agent(read_model(source, name, normalize), checks.switch("deterministic", deterministic))


def _model(source: Any, name: str, options: dict[str, Any]) -> Agent:
    _check_names(options, options_of(_sb3_agent), "a model")
    made = _sb3_agent(source, name, **options)
    made.name = name
    for caution in made.model.cautions():
        warnings.warn(f"{name} {caution}.", stacklevel=3)
    return made


def _check_names(options: dict[str, Any], known: dict[str, Any], owner: str) -> None:
    for name in options.keys() - known.keys():
        raise unknown(f"option of {owner},", name, known)


def _written_options(text: str, listed: str, known: dict[str, Any]) -> dict[str, Any]:
    options = dict[str, Any]()
    for part in filter(None, listed.split(",")):
        name, equals, value = (piece.strip() for piece in part.partition("="))
        if name not in known and ":" in options.get("base", ""):
            options["base"] += f",{part}"  # It belongs to the base's own list.
        elif not equals:
            raise InputError(f"{text}: write each option as name=value, with commas between them")
        elif name in options:
            raise InputError(f"{text}: {name} is given twice, so give it once")
        else:
            options[name] = value if name == "base" else parse_literal(value)
    return options


def _named(text: str, observation: str, keywords: dict[str, Any]) -> Agent:
    kind, _, rest = text.partition(":")
    known = agent_options(kind)
    options = _written_options(text, rest, known) | keywords
    _check_names(options, known, kind)
    made: Agent
    if kind in _AROUND:
        options["base"] = make_agent(options.get("base", known["base"]), observation=observation)
        made = _AROUND[kind](**options)
    elif kind == "portfolio":
        made = PortfolioAgent([make_agent(name) for name in _MEMBERS], **options)
    else:
        made = NetworkAgent(**options) if kind == "learned" else PolicyAgent(kind, **options)
    shown = [f"{name}={options[name].name if name == 'base' else value}" for name, value in keywords.items()]
    made.name = text + (("," if rest else ":") + ",".join(shown) if shown else "")
    return made


def usual_adviser(problem: Problem) -> Agent:
    """The agent of `advise`. It depends on the instance alone, and tosses no coin."""
    if isinstance(structure_of(problem), Search):  # No trial on a model can tell what works on real labels.
        return make_agent("replan" if plan_rows(problem).low.any() else "ens")
    if not rewards_adapting(problem) or demanding(problem):
        return make_agent("replan")
    if is_quick(problem):
        return make_agent("optimal")
    names = list(_ADVISERS)
    if problem.n_purchases > _MOST_SCORED:
        names.remove("learned")
    if problem.family.name == "lattice" and problem.n_levels == 1 and not problem.constraints:
        names.remove("density-greedy")  # It repeats sensitive-greedy, as gain-greedy does at equal costs.
        if np.ptp(untouched(problem).costs()) == 0:
            names.remove("gain-greedy")
    return PortfolioAgent([make_agent(name) for name in names], effort=_ADVICE_EFFORT)._acting(problem)


def default_agents(problem: Problem) -> list[Agent]:
    """Every agent that suits the instance and is quick."""
    agents = map(make_agent, NAMES)
    return [agent for agent in agents if agent.objection(problem) is None and not agent.slow(problem)]
