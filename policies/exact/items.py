"""Items: a table by the levels revealed, filled from the most picks down. It asks for each objective once."""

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

MOST_VECTORS, MOST_ENTRIES = 300_000, 5e6


class ItemSolver(Solver):
    def __init__(self, problem: BaseItemProblem, vectors: LevelVectors, levels: Array, objectives: Array) -> None:
        rules, self.vectors, self.objectives = problem.rules, vectors, objectives
        self.chances, self.met_chance = rules.chances, bool((rules.chances[problem.fits] % 1).any())
        self.ends = objectives.copy()  # The best policy's expected objective at the end.
        picks, room = np.count_nonzero(levels, axis=1), rules.limit + rules.slack - vectors.spent
        for count in range(picks.max() - 1, -1, -1):
            layer = np.flatnonzero(picks == count)
            for item in np.flatnonzero(plan_space(problem).tops).tolist():
                rows = layer[(levels[layer, item] == 0) & (room[layer] >= rules.costs[item, -1])]
                self.ends[rows] = np.maximum(self.ends[rows], self._after(vectors.codes[rows], item))
        self.work = len(levels) * (0.05 * levels.shape[1] + problem.objective_work())

    def _after(self, codes: Array, item: int) -> Array:
        levels = np.flatnonzero(self.chances[item])
        later = np.searchsorted(self.vectors.codes, (levels[:, None] + 1) * self.vectors.places[item] + codes)
        return np.asarray(self.chances[item, levels] @ self.ends[later])

    def action_values(self, state: State) -> dict[int, float]:
        row = self.vectors.find(state.levels)
        items, code = np.flatnonzero(state.legal()).tolist(), self.vectors.codes[row : row + 1]
        return {item: float(self._after(code, item)[0] - self.objectives[row]) for item in items}

    def most_loss(self, start: State) -> float:
        return float(self.objectives[0] - self.objectives.min())


def solve(problem: Problem) -> Solver | None:
    """A state of the user's own may earn other than the objective says, so it is left to the search."""
    start = untouched(problem)
    if not isinstance(problem, BaseItemProblem) or not (
        type(start) is ItemState or isinstance(start, CompiledItemState)
    ):
        return None
    rules, n = problem.rules, len(problem.labels)
    prices = np.where((rules.chances > 0) & plan_space(problem).offered(), rules.costs, np.inf)
    most = min(MOST_VECTORS, MOST_ENTRIES / n, 1e7 / (1 + problem.objective_work()))
    vectors = LevelVectors.within(np.column_stack([np.zeros(n), prices]), rules.limit + rules.slack, most)
    if vectors is None:
        return None
    levels = np.column_stack([vectors.levels(item).astype(np.int32) for item in range(n)])
    objectives = problem.objectives(levels)
    return ItemSolver(problem, vectors, levels, objectives) if np.isfinite(objectives).all() else None
