"""The exact optimum of the items family, from a table with a row for each vector of levels that can be revealed.

A row holds the best policy's expected objective at the end. That is the row's own objective, or the best mean over the
rows that one more pick leads to. So the table is filled from the most picks down, and asks for each objective once.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...problems.constraints.combined import plan_space
from ...problems.derived import untouched
from ...problems.items import BaseItemProblem, CompiledItemState, ItemState
from ...problems.problem import Problem
from ...problems.state import State
from .base import Solver
from .levels import LevelVectors

MOST_VECTORS = 300_000
MOST_ENTRIES = 5e6  # Vectors times items.
MOST_WORK = 1e7  # Vectors times the work of one objective.


class ItemSolver(Solver):
    """The filled table. `levels` has the shape (vectors, items), and `objectives` (vectors,)."""

    def __init__(self, problem: BaseItemProblem, vectors: LevelVectors, levels: Array, objectives: Array) -> None:
        rules = problem.rules
        self.vectors = vectors
        self.objectives = objectives
        self.chances = rules.chances
        self.met_chance = bool((rules.chances[problem.fits] % 1).any())
        self.work = len(levels) * (0.05 * levels.shape[1] + problem.objective_work())
        self.ends = objectives.copy()  # The best policy's expected objective at the end.
        n_picks = np.count_nonzero(levels, axis=1)
        room = rules.limit + rules.slack - vectors.spent
        for count in range(n_picks.max() - 1, -1, -1):
            layer = np.flatnonzero(n_picks == count)
            for item in np.flatnonzero(plan_space(problem).tops).tolist():
                rows = layer[(levels[layer, item] == 0) & (room[layer] >= rules.costs[item, -1])]
                self.ends[rows] = np.maximum(self.ends[rows], self._after(vectors.codes[rows], item))

    def _after(self, codes: Array, item: int) -> Array:
        """Return the expected objective at the end if `item` is picked next, for each of the vectors `codes`."""
        levels = np.flatnonzero(self.chances[item])
        later = np.searchsorted(self.vectors.codes, (levels[:, None] + 1) * self.vectors.places[item] + codes)
        return np.asarray(self.chances[item, levels] @ self.ends[later])

    def action_values(self, state: State) -> dict[int, float]:
        """Read from the table what each legal pick, and the best policy after it, add to the objective."""
        row = self.vectors.find(state.levels)
        code = self.vectors.codes[row : row + 1]
        items = np.flatnonzero(state.legal()).tolist()
        return {item: float(self._after(code, item)[0] - self.objectives[row]) for item in items}

    def most_loss(self, start: State) -> float:
        """Return how far the table's lowest objective lies below that of no picks."""
        return float(self.objectives[0] - self.objectives.min())


def solve(problem: Problem) -> Solver | None:
    """Fill the table. Returns None if it would be too large, or the problem is not of the items family."""
    start = untouched(problem)
    # A state of the user's own may earn other than the objective says, so it is left to the general search.
    has_our_state = type(start) is ItemState or isinstance(start, CompiledItemState)
    if not isinstance(problem, BaseItemProblem) or not has_our_state:
        return None
    rules = problem.rules
    n = len(problem.labels)
    prices = np.where((rules.chances > 0) & plan_space(problem).offered(), rules.costs, np.inf)
    most = min(MOST_VECTORS, MOST_ENTRIES / n, MOST_WORK / (1 + problem.objective_work()))
    vectors = LevelVectors.within(np.column_stack([np.zeros(n), prices]), rules.limit + rules.slack, most)
    if vectors is None:
        return None
    levels = np.column_stack([vectors.levels(item).astype(np.int32) for item in range(n)])
    objectives = problem.objectives(levels)
    return ItemSolver(problem, vectors, levels, objectives) if np.isfinite(objectives).all() else None
