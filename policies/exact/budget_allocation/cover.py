"""Budget allocation with one sure slot each and few media: branch and bound over the sets that the budget pays for."""

from __future__ import annotations

import numpy as np

from ....arrays import Array
from ....engine.coverage import Cover, choice_values
from ....engine.jit import inlined, kernel
from ....envs.budget_allocation.problem import BudgetAllocation, BudgetState
from ....problems.derived import is_deterministic
from ....problems.problem import Problem
from ....problems.state import State
from ..base import Solver

MOST_MEDIA, MOST_WORK = 60, 10**8


@inlined
def _count(cover: Cover, times: Array, medium: int, sign: int) -> float:
    """Buy a medium, or undo that. Returns what its purchase gains."""
    gain = 0.0
    for entry in range(cover.starts[medium], cover.starts[medium + 1]):
        gain += cover.weights[cover.members[entry]] * (times[cover.members[entry]] == 0)
        times[cover.members[entry]] += sign
    return gain


@kernel
def _branch(cover: Cover, media: Array, costs: Array, densities: Array, room: float, limit: int) -> tuple[float, int]:
    """The best gain, and the work done. `media` fall in density, so a branch ends once that cannot beat the best."""
    times, path = np.zeros(len(cover.weights), np.int32), np.zeros(len(media) + 1, np.int64)
    values, rooms = np.zeros(len(path)), np.full(len(path), room)
    best, depth, place, work = 0.0, 0, 0, 0
    while work <= limit:
        if place < len(media) and values[depth] + rooms[depth] * densities[place] > best:
            if costs[place] <= rooms[depth]:
                values[depth + 1] = values[depth] + _count(cover, times, media[place], 1)
                path[depth], rooms[depth + 1] = place, rooms[depth] - costs[place]
                depth, best = depth + 1, max(best, values[depth + 1])
                work += cover.starts[media[place] + 1] - cover.starts[media[place]]
            place, work = place + 1, work + 1
        elif depth == 0:
            break
        else:
            depth -= 1
            _count(cover, times, media[path[depth]], -1)
            place = path[depth] + 1
    return best, work


class CoverSolver(Solver):
    met_chance = False

    def __init__(self, problem: BudgetAllocation) -> None:
        self.cover = problem.structure().hindsight(problem.slots, 0)
        self.optimum, work = self._best(problem.start(), MOST_WORK)
        self.work, self.finished = work / 300, work <= MOST_WORK

    def _best(self, state: State, limit: int) -> tuple[float, int]:
        assert isinstance(state, BudgetState)
        cover, costs = self.cover._replace(weights=self.cover.weights * (1 - state.live.won)), state.costs()
        densities = choice_values(cover, cover.weights, 0, len(costs))[:, 0] / costs * state.affordable()
        media = np.argsort(-densities, kind="stable")[: np.count_nonzero(densities)]
        return _branch(cover, media, costs[media], densities[media], state.remaining + state.problem.rules.slack, limit)

    def value(self, state: State) -> float:
        return self._best(state, 2**62)[0] if state.levels.any() else self.optimum

    def action_values(self, state: State) -> dict[int, float]:
        found = {}
        for medium in np.flatnonzero(state.affordable()).tolist():
            after = state.copy()
            found[medium] = after.commit(medium, after.draw(medium, 0)) + self.value(after)
        return found

    def most_loss(self, start: State) -> float:
        return 0.0


def solve(problem: Problem) -> Solver | None:
    if not isinstance(problem, BudgetAllocation) or len(problem.labels) > MOST_MEDIA or problem.n_levels > 1:
        return None
    solver = CoverSolver(problem) if is_deterministic(problem) else None
    return solver if solver and solver.finished else None
