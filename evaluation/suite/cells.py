"""A cell of the benchmark: one agent's episodes on one task."""

from typing import Any, cast

from ...envs.tasks.base import EXACT
from ...policies.base import ADAPTIVE, NON_ADAPTIVE, Guarantee
from ...policies.exact import solver_of
from ...problems.derived import is_deterministic
from ...problems.problem import Problem
from ...problems.world import World
from ..episodes import Episodes, Job, play_episodes
from ..sandboxed import Episode
from .instances import TestInstances

Cell = dict[str, list[Any]]  # Lists that grow with the episodes, as JSON can hold them.
Key = tuple[str, int]  # The task, and the agent's place in the list.

# The places of a task's own cells, which are below those of the agents.
BASELINE = -1
REFERENCE = -2
PLANNER = -3
RULE = -4
BOUND = -5  # A real task has this in place of a reference.


def less_regret(problem: Problem, world: World, actions: list[int]) -> float:
    """Return the optimum, less what each choice and the stop gave away.

    Its mean is the agent's. It differs from the episode's value only by the luck of each outcome, whose mean is 0, so
    it has far less noise.
    """
    solver = solver_of(problem)
    state = problem.start()
    assert solver is not None
    value = solver.value(state)
    for action in actions:
        worth = solver.action_values(state)
        value -= max(worth.values()) - worth[action]
        state.play(action, world)
    return value - solver.value(state)


class _Scored(Episodes):
    """Episodes with the time of each, whose values are `less_regret` where the task is solved exactly."""

    def __init__(self, job: Job, first: int) -> None:
        super().__init__()
        self.job = job
        self.first = first
        self.times: list[tuple[float, int]] = []

    def add(self, episode: Episode) -> None:
        problem = episode.state.problem
        number = self.first + len(self.values)
        super().add(episode)
        self.times.append((episode.seconds, episode.decisions))
        if cast(TestInstances, self.job.instances).method == EXACT and not is_deterministic(problem):
            actions = [purchase[0] for purchase in episode.purchases]
            self.values[-1] = less_regret(problem, World(self.job.world_key(number)), actions)


def _proven_ratio(guarantees: list[Guarantee], against: str) -> float | None:
    return next((guarantee.ratio for guarantee in guarantees if guarantee.against == against), None)


def play(jobs: dict[Key, Job], key: Key, first: int, last: int) -> Cell:
    """Return the part of a cell for the episodes from `first` up to `last`."""
    job = jobs[key]
    _, place = key
    instances = cast(TestInstances, job.instances)
    if place == BOUND:
        ceilings = [instances.ceiling(job.world_key(episode)) for episode in range(first, last)]
        values, methods, kinds = map(list, zip(*ceilings, strict=True))
        return {"values": values, "methods": methods, "kinds": kinds}
    if place == REFERENCE:
        return {"values": [instances.reference(job.world_key(episode)) for episode in range(first, last)]}
    record = _Scored(job, first)
    play_episodes(job, 0, first, last, record)
    proven = [[_proven_ratio(found, ADAPTIVE), _proven_ratio(found, NON_ADAPTIVE)] for found in record.guarantees]
    incidents = list(record.incidents.elements())
    if record.illegal:
        incidents.append("illegal")
    return {
        "values": record.values,
        "first_times": record.times[:1],  # A process's first episode may have to compile, so it is timed apart.
        "times": record.times[1:],
        "proven": proven,
        "incidents": incidents,
    }
