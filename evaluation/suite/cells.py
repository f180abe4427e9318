"""One agent's episodes on one task."""

from typing import Any, cast

from ...envs.tasks.base import EXACT
from ...policies.base import ADAPTIVE, NON_ADAPTIVE
from ...policies.exact import solver_of
from ...problems.derived import is_deterministic
from ...problems.problem import Problem
from ...problems.world import World
from ..episodes import Episodes, Job, play_episodes
from ..sandboxed import Episode
from .instances import TestInstances

Cell = dict[str, list[Any]]  # Lists that grow with the episodes, as JSON can hold them.
Key = tuple[str, int]  # The task, and the agent's place in the list.
BASELINE, REFERENCE, PLANNER = -1, -2, -3


def less_regret(problem: Problem, world: World, actions: list[int]) -> float:
    """The optimum, less what each choice and the stop gave away. Its mean is the agent's, with far less noise."""
    solver, state = solver_of(problem), problem.start()
    assert solver is not None
    value = solver.value(state)
    for action in actions:
        worth = solver.action_values(state)
        value -= max(worth.values()) - worth[action]
        state.play(action, world)
    return value - solver.value(state)


class _Scored(Episodes):
    def __init__(self, job: Job, first: int) -> None:
        super().__init__()
        self.job, self.first = job, first
        self.times: list[tuple[float, int]] = []

    def add(self, episode: Episode) -> None:
        problem, number = episode.state.problem, self.first + len(self.values)
        super().add(episode)
        self.times.append((episode.seconds, episode.decisions))
        if cast(TestInstances, self.job.instances).method == EXACT and not is_deterministic(problem):
            actions = [purchase[0] for purchase in episode.purchases]
            self.values[-1] = less_regret(problem, World(self.job.world_key(number)), actions)


def play(jobs: dict[Key, Job], key: Key, first: int, last: int) -> Cell:
    job = jobs[key]
    if key[1] == REFERENCE:
        instances = cast(TestInstances, job.instances)
        return {"values": [instances.reference(job.world_key(episode)) for episode in range(first, last)]}
    record = _Scored(job, first)
    play_episodes(job, 0, first, last, record)
    proven = [
        [next((g.ratio for g in found if g.against == against), None) for against in (ADAPTIVE, NON_ADAPTIVE)]
        for found in record.guarantees
    ]
    return {
        "values": record.values,
        "times": record.times[len(record.times) > 1 :],  # A process's first episode may have to compile.
        "proven": proven,
        "incidents": list(record.incidents.elements()) + ["illegal"] * bool(record.illegal),
    }
