"""The agents of a benchmark: one for every task, a dictionary of them by task, or a list of training seeds."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...agents.base import Agent
from ...errors import InputError, unknown
from ...problems.problem import Problem
from ..comparison import named_agents


class LeftOutWarning(UserWarning):
    """An agent did not run on some of the tasks."""


class Entrant(NamedTuple):
    name: str  # One method's training seeds share it.
    given: dict[str, Any]  # By task, as the user gave it.
    agents: dict[str, Agent]


def entrants(given: Any, tasks: Sequence[str], known: Sequence[str], observation: str) -> list[Entrant]:
    if isinstance(given, Mapping) and not set(given) & set(known):
        listed: list[tuple[str | None, Any]] = [(str(name), agent) for name, agent in given.items()]
    else:
        listed = [(None, agent) for agent in (given if isinstance(given, (list, tuple)) else [given])]
    if not listed:
        raise InputError("agents is empty: name at least one, or leave it out")
    found: list[Entrant] = []
    for name, method in listed:
        seeds = [_by_task(agent, tasks, known) for agent in _seeds(method)]
        distinct = {id(each): each for by_task in seeds for each in by_task.values()}
        made = {key: named_agents([each], observation)[0] for key, each in distinct.items()}
        several = str(method) if isinstance(method, (str, os.PathLike)) else "by task"
        alike = len({agent.name for agent in made.values()}) == 1 or (made and isinstance(method, (list, tuple)))
        title = name = name or (next(iter(made.values())).name if alike else several)
        while title in (names := {other.name for other in found}):
            title = f"{name} ({sum(other.startswith(name) for other in names) + 1})"
        found += [
            Entrant(title, own, {task: made[id(each)].renamed(title) for task, each in own.items()}) for own in seeds
        ]
    return found


def _seeds(method: Any) -> Sequence[Any]:
    """A dictionary by task may also hold the lists."""
    if isinstance(method, Mapping):
        lists = {task: _seeds(agents) for task, agents in method.items()}
        count = max(map(len, lists.values()), default=1)
        return [{task: own[seed] for task, own in lists.items() if seed < len(own)} for seed in range(count)]
    if isinstance(method, (list, tuple)) and not method:
        raise InputError("a list of training seeds is empty: give at least one agent")
    return method if isinstance(method, (list, tuple)) else [method]


def _by_task(agent: Any, tasks: Sequence[str], known: Sequence[str]) -> dict[str, Any]:
    if isinstance(agent, (str, os.PathLike)) and "{task}" in str(agent):
        return {task: str(agent).replace("{task}", task) for task in tasks}
    if not isinstance(agent, Mapping):
        return dict.fromkeys(tasks, agent)
    for task in agent.keys() - set(known):
        raise unknown("task", task, known)
    return {task: agent[task] for task in tasks if task in agent}


def objection(agent: Agent | None, problem: Problem) -> str | None:
    if agent is None:
        return "no agent was given for it"
    if agent.soft or (agent.objection(problem) is None and agent.instance(problem) is not problem):
        return "it does not keep to the budget"
    return agent.objection(problem)


def left_out(name: str, reasons: dict[str, str], n_tasks: int) -> list[UserWarning]:
    """Warnings, from the reason by task why an agent does not run. One that runs nowhere is refused."""
    if len(reasons) == n_tasks:
        raise InputError(f"{name} cannot run on {', '.join(reasons)}: {next(iter(reasons.values()))}")
    if not reasons:
        return []
    first, reason = next(iter(reasons.items()))
    return [LeftOutWarning(f"{name} did not run on {', '.join(reasons)}. On {first}, {reason.rstrip('.')}.")]
