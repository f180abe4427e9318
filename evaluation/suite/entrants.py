"""The agents of a benchmark: each is one for every task, or a dictionary of them by task."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...agents.base import Agent
from ...errors import InputError, unknown
from ...problems.base import Problem
from ..comparison import named_agents


class Entrant(NamedTuple):
    name: str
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
    for name, agent in listed:
        by_task = _by_task(agent, tasks, known)
        distinct = {id(each): each for each in by_task.values()}
        made = {key: named_agents([each], observation)[0] for key, each in distinct.items()}
        several = str(agent) if isinstance(agent, (str, os.PathLike)) else "by task"
        title = name = name or (next(iter(made.values())).name if len(made) == 1 else several)
        while title in (other.name for other in found):
            title = f"{name} ({sum(other.name.startswith(name) for other in found) + 1})"
        found.append(Entrant(title, by_task, {task: made[id(each)].renamed(title) for task, each in by_task.items()}))
    return found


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


def left_out(name: str, reasons: dict[str, str], n_tasks: int) -> list[str]:
    """Warnings, from the reason by task why an agent does not run. One that runs nowhere is refused."""
    if len(reasons) == n_tasks:
        raise InputError(f"{name} cannot run on {', '.join(reasons)}: {next(iter(reasons.values()))}")
    first = next(iter(reasons), None)
    return [f"{name} did not run on {', '.join(reasons)}. On {first}, {reasons[first].rstrip('.')}."] if first else []
