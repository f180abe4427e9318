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

MOST_MEDIA = 60
MOST_WORK = 10**8  # The branches and the arcs that the first search may visit.
NO_LIMIT = 2**62  # For later searches, which start further on.


@inlined
def _count(cover: Cover, times: Array, medium: int, sign: int) -> float:
    """Add `sign` to the `times` that a medium's customers are covered. Returns the worth of those that were at 0."""
    gain = 0.0
    for entry in range(cover.starts[medium], cover.starts[medium + 1]):
        customer = cover.members[entry]
        gain += cover.weights[customer] * (times[customer] == 0)
        times[customer] += sign
    return gain


@kernel
def _branch(cover: Cover, media: Array, costs: Array, densities: Array, room: float, limit: int) -> tuple[float, int]:
    """The best gain, and the work done. `media` fall in density, so a branch ends once that cannot beat the best."""
    times = np.zeros(len(cover.weights), np.int32)
    # By depth: the place in `media` of the medium bought there, and the value and the room before it.
    path = np.zeros(len(media) + 1, np.int64)
    values = np.zeros(len(path))
    rooms = np.full(len(path), room)
    best = 0.0
    depth = 0
    place = 0
    work = 0
    while work <= limit:
        if place < len(media) and values[depth] + rooms[depth] * densities[place] > best:
            if costs[place] <= rooms[depth]:
                values[depth + 1] = values[depth] + _count(cover, times, media[place], 1)
                rooms[depth + 1] = rooms[depth] - costs[place]
                path[depth] = place
                depth += 1
                best = max(best, values[depth])
                work += cover.starts[media[place] + 1] - cover.starts[media[place]]
            place += 1
            work += 1
        elif depth == 0:
            break
        else:  # Undo the last purchase, and go on without it.
            depth -= 1
            _count(cover, times, media[path[depth]], -1)
            place = path[depth] + 1
    return best, work


class CoverSolver(Solver):
    """Branch and bound from any state. Nothing is left to chance, so the best policy is the best set of media."""

    met_chance = False

    def __init__(self, problem: BudgetAllocation) -> None:
        self.cover = problem.structure().hindsight(problem.slots, 0)
        self.optimum, work = self._best(problem.start(), MOST_WORK)
        self.work = work / 300
        self.finished = work <= MOST_WORK

    def _best(self, state: State, limit: int) -> tuple[float, int]:
        """Return the best gain from `state` that was found within `limit`, and the work done."""
        assert isinstance(state, BudgetState)
        cover = self.cover._replace(weights=self.cover.weights * (1 - state.live.won))
        costs = state.costs()
        densities = choice_values(cover, cover.weights, 0, len(costs))[:, 0] / costs * state.affordable()
        media = np.argsort(-densities, kind="stable")[: np.count_nonzero(densities)]
        return _branch(cover, media, costs[media], densities[media], state.remaining + state.problem.rules.slack, limit)

    def value(self, state: State) -> float:
        """Return the most that can still be gained from `state`."""
        return self._best(state, NO_LIMIT)[0] if state.levels.any() else self.optimum

    def action_values(self, state: State) -> dict[int, float]:
        """Return each affordable medium's gain, plus the most that can be gained after it."""
        found = {}
        for medium in np.flatnonzero(state.affordable()).tolist():
            after = state.copy()
            found[medium] = after.commit(medium, after.draw(medium, 0)) + self.value(after)
        return found

    def most_loss(self, start: State) -> float:
        """Return 0, since a customer who is won stays won."""
        return 0.0


def solve(problem: Problem) -> Solver | None:
    """Run branch and bound. Returns None if the problem is of another kind, or takes too much work."""
    if not isinstance(problem, BudgetAllocation) or len(problem.labels) > MOST_MEDIA or problem.n_levels > 1:
        return None
    if not is_deterministic(problem):
        return None
    solver = CoverSolver(problem)
    return solver if solver.finished else None
