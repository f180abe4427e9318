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
from ..problems.constraints.combined import demanding
from ..problems.derived import rewards_adapting, untouched
from ..problems.modelled import real_adviser
from ..problems.problem import Problem
from .adapters import CallableAgent, ObjectAgent
from .aliases import AgentLike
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
# The best simple rule where elements have several slots. With one slot, it repeats `sensitive-greedy`.
_BLOCK_GREEDY = "sensitive-greedy:denominator=incremental"
# The candidates of `portfolio`. Of equally good members the first is chosen, so those with a proof lead.
_MEMBERS = (
    *(name for name, policy in POLICIES.items() if name not in ("random", "local-search") and not policy.soft),
    _BLOCK_GREEDY,
    "learned",
)
# The candidates of the smaller portfolio that chooses the agent of `advise`.
_ADVISERS = ("replan", "index", _BLOCK_GREEDY, "density-greedy", "gain-greedy", "learned")
_ADVICE_EFFORT = 20_000
_MOST_SCORED = 2000  # With more purchases than this, trying `learned` takes longer than the plan.

_MODULE_AND_NAME = re.compile(r"([^\W\d][\w.]*):([^\W\d][\w.]*)")
_FILE_AND_COLON = re.compile(r"\.(zip|safetensors):", re.IGNORECASE)
# A model's path, and then perhaps a colon and its options.
_ARCHIVE = re.compile(r"(?P<path>.*\.zip)(?::(?P<options>.*))?", re.IGNORECASE | re.DOTALL)
_NETWORK_FILE = re.compile(r"(?P<path>.*\.safetensors)(?::(?P<options>.*))?", re.IGNORECASE | re.DOTALL)


def agent_options(kind: str) -> dict[str, Any]:
    """Return the options of the agent with this name, and their defaults."""
    if kind in POLICIES:
        return options_of(POLICIES[kind].play)
    classes = {"portfolio": PortfolioAgent, "learned": NetworkAgent, **_AROUND}
    return options_of(classes[kind])


def make_agent(agent: AgentLike, *, observation: str = "state", **options: Any) -> Agent:
    """Make an agent from a name, a model, a model's file, or a function or object of your own.

    Parameters
    ----------
    agent : str, path, Agent, model, callable or object
        One of these:

        - `NAME` or `NAME:option=value,...`, for an agent that `submodgym list` shows.
        - `MODULE:NAME`, for something to import.
        - The path of a `.safetensors` network or a Stable-Baselines3 `.zip`. Options may follow it after a colon.
        - A Stable-Baselines3 model or policy.
        - A function from an observation to an action, or an object with `act(observation)`.
        - An `Agent`, which is returned as it is.
    observation : str, default "state"
        The kind of observation that a function is given.
    **options
        The options of a named agent or a model. Those of a Stable-Baselines3 model are `normalize` (a VecNormalize,
        its file, or False) and `deterministic`.

    Returns
    -------
    Agent
        The agent, with a `name` for reports.

    Raises
    ------
    InputError
        If the name or an option is unknown, a file cannot be read, or `agent` is none of the above.

    Examples
    --------
    >>> import submodgym
    >>> submodgym.make_agent("rollout:base=gain-greedy", worlds=16).name
    'rollout:base=gain-greedy,worlds=16'
    """
    if isinstance(agent, str):
        if agent.partition(":")[0] in NAMES:
            return _named(agent, observation, options)
        reference = _MODULE_AND_NAME.fullmatch(agent)
        if reference and not _FILE_AND_COLON.search(agent):
            imported = _imported(*reference.groups())
            return make_agent(imported, observation=observation, **options).renamed(agent)
    if isinstance(agent, type):
        raise InputError(f"{agent.__name__} is a class: give an instance of it")
    if isinstance(agent, (str, os.PathLike)):
        return _from_file(agent, options)
    if is_model(agent) and not isinstance(agent, Agent):
        return _from_model(agent, type(agent).__name__, options)
    _refuse_options(options)
    return _from_object(agent, observation)


def _refuse_options(options: dict[str, Any]) -> None:
    if options:
        raise InputError(f"{', '.join(options)}: only a named agent or a model takes options, so leave them out")


def _from_object(source: object, observation: str) -> Agent:
    """Make an agent from a user's own `Agent`, object with `act`, or function."""
    agent: Agent
    name_attribute = "name"
    if isinstance(source, Agent):
        agent = source
    elif hasattr(source, "act") and (hasattr(source, "reset") or not callable(source)):
        agent = ObjectAgent(source)
    elif callable(source):
        agent = CallableAgent(source, observation)
        name_attribute = "__name__"
    else:
        raise InputError(f"{source!r} is no agent: give a name, a model or its path, a callable, or an object with act")
    agent.name = getattr(source, name_attribute, type(source).__name__)
    return agent


def _imported(module: str, name: str) -> Any:
    """Import a function or an agent. A class is called with no arguments, to make one."""
    if module.partition(".")[0] not in sys.modules and os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        found = pkgutil.resolve_name(f"{module}:{name}")
    except (ModuleNotFoundError, AttributeError) as error:
        raise InputError(f"cannot import the agent {module}:{name} ({error}): run this in its folder") from None
    return found() if isinstance(found, type) else found


def _from_file(source: str | os.PathLike[str], options: dict[str, Any]) -> Agent:
    """Make an agent from a model's path, which options may follow after a colon."""
    text = str(source)
    if archive := _ARCHIVE.fullmatch(text):
        written = _written_options(text, archive["options"] or "", options_of(_sb3_agent))
        return _from_model(Path(archive["path"]).expanduser(), text, written | options, stacklevel=4)
    if file := _NETWORK_FILE.fullmatch(text):
        known = agent_options("learned")
        options = _written_options(text, file["options"] or "", known) | options
        _check_names(options, known, "a network")
        return NetworkAgent(load_network(file["path"]), **options).renamed(text)

    # With neither suffix, it is a network's file of another name, or a misspelt agent.
    _refuse_options(options)
    path = Path(source).expanduser()
    name = text.partition(":")[0]
    looks_like_path = os.path.isfile(path) or re.search(r"[./\\]", name)
    if isinstance(source, str) and not looks_like_path:
        raise unknown("agent", name, NAMES)
    return NetworkAgent(load_network(path)).renamed(text)


def _sb3_agent(source: Any, name: str, *, normalize: Any = None, deterministic: bool = True) -> SB3Agent:
    """Read a Stable-Baselines3 model. The arguments after `*` are the options that users may give."""
    return SB3Agent(read_model(source, name, normalize), checks.switch("deterministic", deterministic))


def _from_model(source: object, name: str, options: dict[str, Any], stacklevel: int = 3) -> Agent:
    """Make an agent from a Stable-Baselines3 model or archive. `stacklevel` points warnings at the user's call."""
    _check_names(options, options_of(_sb3_agent), "a model")
    agent = _sb3_agent(source, name, **options)
    agent.name = name
    for caution in agent.model.cautions():
        warnings.warn(f"{name} {caution}.", stacklevel=stacklevel)
    return agent


def _check_names(options: dict[str, Any], known: dict[str, Any], owner: str) -> None:
    """Refuse the first option that is not known."""
    for name in options:
        if name not in known:
            raise unknown(f"option of {owner},", name, known)


def _written_options(text: str, listed: str, known: dict[str, Any]) -> dict[str, Any]:
    """Parse `listed`, the `name=value,...` part of an agent's description `text`."""
    options: dict[str, Any] = {}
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
    """Make a built-in agent from `NAME:option=value,...`, and further options that were given as keywords."""
    kind, _, listed = text.partition(":")
    known = agent_options(kind)
    options = _written_options(text, listed, known) | keywords
    _check_names(options, known, kind)
    agent: Agent
    if kind in _AROUND:
        options["base"] = make_agent(options.get("base", known["base"]), observation=observation)
        agent = _AROUND[kind](**options)
    elif kind == "portfolio":
        agent = PortfolioAgent([make_agent(name) for name in _MEMBERS], **options)
    elif kind == "learned":
        agent = NetworkAgent(**options)
    else:
        agent = PolicyAgent(kind, **options)

    agent.name = text
    if keywords:
        shown = [f"{name}={options[name].name if name == 'base' else value}" for name, value in keywords.items()]
        separator = "," if listed else ":"
        agent.name += separator + ",".join(shown)
    return agent


def usual_adviser(problem: Problem) -> Agent:
    """Choose the agent of `advise`. The choice depends on the instance alone, and the agent is deterministic."""
    if not rewards_adapting(problem) or demanding(problem):
        return make_agent("replan")
    if name := real_adviser(problem):
        return make_agent(name)
    if is_quick(problem):
        return make_agent("optimal")
    names = list(_ADVISERS)
    if problem.n_purchases > _MOST_SCORED:
        names.remove("learned")
    if problem.family.name == "lattice" and problem.n_levels == 1 and not problem.constraints:
        names.remove("density-greedy")  # It repeats sensitive-greedy, as gain-greedy does at equal costs.
        if np.ptp(untouched(problem).costs()) == 0:
            names.remove("gain-greedy")
    portfolio = PortfolioAgent([make_agent(name) for name in names], effort=_ADVICE_EFFORT)
    return portfolio._acting(problem)


def default_agents(problem: Problem) -> list[Agent]:
    """List every built-in agent that suits the instance and is quick."""
    has_blocks = problem.family.name == "lattice" and problem.n_levels > 1
    agents = map(make_agent, [*NAMES, _BLOCK_GREEDY] if has_blocks else NAMES)
    return [agent for agent in agents if agent.objection(problem) is None and not agent.slow(problem)]
