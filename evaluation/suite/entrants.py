"""The agents of a benchmark: one for every task, a dictionary of them by task, or a list of training seeds."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...agents.aliases import AgentLike
from ...agents.base import Agent
from ...errors import InputError, unknown
from ...problems.problem import Problem
from ..comparison import named_agents

# One agent, or lists and dictionaries of them: by name, by task and by training seed.
EntrantsLike = AgentLike | Sequence["EntrantsLike"] | Mapping[str, "EntrantsLike"]


class LeftOutWarning(UserWarning):
    """An agent did not run on some of the tasks."""


class Entrant(NamedTuple):
    """One training seed of one method, with its agent for each task."""

    name: str  # One method's training seeds share it.
    given: dict[str, AgentLike]  # By task, as the user gave it.
    agents: dict[str, Agent]


def entrants(given: EntrantsLike, tasks: Sequence[str], known: Sequence[str], observation: str) -> list[Entrant]:
    """Make the agents for `tasks`. A dictionary is by task if it has a key in `known`, and otherwise by name."""
    found: list[Entrant] = []
    for name, method in _methods(given, known):
        seeds = [_by_task(agent, tasks, known) for agent in _seeds(method)]
        # An object that serves several tasks is made into an agent only once.
        distinct = {id(each): each for by_task in seeds for each in by_task.values()}
        made = {key: named_agents([each], observation)[0] for key, each in distinct.items()}
        title = _numbered(name or _default_name(method, list(made.values())), {other.name for other in found})
        for by_task in seeds:
            agents = {task: made[id(each)].renamed(title) for task, each in by_task.items()}
            found.append(Entrant(title, by_task, agents))
    return found


def _methods(given: EntrantsLike, known: Sequence[str]) -> list[tuple[str | None, EntrantsLike]]:
    """Return each method, with the name that the user gave it, if any."""
    methods: list[tuple[str | None, EntrantsLike]]
    if isinstance(given, Mapping) and not set(given) & set(known):
        methods = [(str(name), method) for name, method in given.items()]
    elif isinstance(given, (list, tuple)):
        methods = [(None, method) for method in given]
    else:
        methods = [(None, given)]
    if not methods:
        raise InputError("agents is empty: name at least one, or leave it out")
    return methods


def _default_name(method: EntrantsLike, agents: list[Agent]) -> str:
    """Name a method after its first agent, unless its agents differ by task."""
    share_a_name = len({agent.name for agent in agents}) == 1
    if share_a_name or (agents and isinstance(method, (list, tuple))):
        return agents[0].name
    return str(method) if isinstance(method, (str, os.PathLike)) else "by task"


def _numbered(name: str, taken: set[str]) -> str:
    """Return the name, with a number if it is taken."""
    title = name
    number = sum(other.startswith(name) for other in taken) + 1
    while title in taken:
        title = f"{name} ({number})"
        number += 1
    return title


def _seeds(method: EntrantsLike) -> Sequence[Any]:
    """Return a method's training seeds. A dictionary of lists by task becomes a list of dictionaries by task."""
    if isinstance(method, Mapping):
        lists = {task: _seeds(agents) for task, agents in method.items()}
        count = max(map(len, lists.values()), default=1)
        return [{task: own[seed] for task, own in lists.items() if seed < len(own)} for seed in range(count)]
    if isinstance(method, (list, tuple)) and not method:
        raise InputError("a list of training seeds is empty: give at least one agent")
    return method if isinstance(method, (list, tuple)) else [method]


def _by_task(agent: Any, tasks: Sequence[str], known: Sequence[str]) -> dict[str, Any]:
    """Return the agent for each task. `{task}` in a path stands for the task's name."""
    if isinstance(agent, (str, os.PathLike)) and "{task}" in str(agent):
        return {task: str(agent).replace("{task}", task) for task in tasks}
    if not isinstance(agent, Mapping):
        return dict.fromkeys(tasks, agent)
    for task in agent:
        if task not in known:
            raise unknown("task", task, known)
    return {task: agent[task] for task in tasks if task in agent}


def objection(agent: Agent | None, problem: Problem) -> str | None:
    """Return why an agent cannot be scored on a problem, or None if it can."""
    if agent is None:
        return "no agent was given for it"
    if agent.soft or (agent.objection(problem) is None and agent.instance(problem) is not problem):
        return "it does not keep to the budget"
    return agent.objection(problem)


def left_out(name: str, reasons: dict[str, str], n_tasks: int) -> list[UserWarning]:
    """Warn of the tasks that an agent misses, with `reasons` by task. One that runs nowhere is refused."""
    if len(reasons) == n_tasks:
        raise InputError(f"{name} cannot run on {', '.join(reasons)}: {next(iter(reasons.values()))}")
    if not reasons:
        return []
    first, reason = next(iter(reasons.items()))
    return [LeftOutWarning(f"{name} did not run on {', '.join(reasons)}. On {first}, {reason.rstrip('.')}.")]
