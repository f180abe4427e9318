"""Limits: linear rows on the slots that are bought. An item counts at its worst cost."""

from __future__ import annotations

import collections
import itertools
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ...engine.plan_space import PlanSpace
from ..derived import untouched
from .base import Constraint, Rows
from .budget import Budget

if TYPE_CHECKING:
    from ..problem import Problem
    from ..state import State

MOST_CHOICES = 20_000  # Of a linear programme.


class Limits(Constraint):
    """A least or a most for the spend, the count or another measure of some elements."""

    name = "limits"

    def __init__(self, rows: Rows, space: PlanSpace, titles: list[str]) -> None:
        self.titles = titles  # What the user calls each row.
        self.table = rows
        self.space = space
        self.capped = np.isfinite(rows.high)

    def rows(self) -> Rows:
        return self.table

    def _next_use(self, levels: Array) -> Array:
        """Shape (purchases, limits)."""
        usage, rows = self.table.usage, np.arange(len(levels))
        if not self.space.nested:
            return usage[:, 1:].reshape(-1, usage.shape[2])
        return np.asarray(usage[rows, self.space.held(levels + 1)] - usage[rows, levels])

    def allowed(self, state: State) -> Array:
        levels = self.space.held(state.levels)
        return np.asarray((self._next_use(levels) <= self.table.high - self.table.used(levels)).all(axis=1))

    def feasible(self, purchases: list[int]) -> bool:
        width = self.table.usage.shape[1] - 1
        levels = collections.Counter(purchases) if self.space.nested else {a // width: a % width + 1 for a in purchases}
        used = sum((self.table.usage[element, level] for element, level in levels.items()), np.zeros(len(self.capped)))
        return bool(np.all((self.table.low <= used) & (used <= self.table.high)))

    def is_matroid(self) -> bool:
        """Whether each row counts the one slot of its elements, and any two groups are disjoint or nested."""
        columns = self.table.usage[:, 1].T
        groups = [set(np.flatnonzero(column).tolist()) for column in columns]
        nested = all(not a & b or a <= b or b <= a for a, b in itertools.combinations(groups, 2))
        return (
            nested
            and not self.table.low.any()
            and all(len(set(column[column > 0].tolist())) <= 1 for column in columns)
        )

    def observation(self, state: State) -> dict[str, tuple[Array, float]]:
        """As shares of each limit, so that the space holds for any instance."""
        levels, high = self.space.held(state.levels), self.table.high + 1e-200
        left, use = 1 - self.table.used(levels) / high, self._next_use(levels) / high
        parts = {"limits": left * (self.table.high > 0), "limit_use": use.ravel()}
        return {name: (np.clip(part, 0, 1).astype(np.float32), 1.0) for name, part in parts.items()}

    def _multipliers(self, rows: Rows, offered: Array, values: Array) -> tuple[Array, Array] | None:
        """Those of the limits in the linear programme of `best_sum`, and its shares."""
        from scipy import optimize, sparse

        usage, scale = rows.usage[:, 1:].reshape(offered.size, -1).T, np.abs(values).max() + 1e-200
        sides, ends = np.concatenate([usage, -usage]), np.concatenate([rows.high, -rows.low])
        sizes = np.where(np.isfinite(ends) & (ends != 0), np.abs(ends), 1.0)
        one_each = sparse.kron(sparse.eye_array(len(offered)), np.ones((1, offered.shape[1])))
        matrix = sparse.vstack([sparse.csr_array(sides / sizes[:, None]), one_each])
        tops, ranges = np.append(np.minimum(ends / sizes, 1e15), np.ones(len(offered))), np.outer(offered, [0, 1])
        found = optimize.linprog(-values.ravel() / scale, matrix, tops, bounds=ranges)
        if found.status:
            return None
        own = rows.names.index(self.table.names[0]) + np.arange(len(self.capped))
        upper, lower = (-found.ineqlin.marginals[: len(ends)] * scale / sizes).reshape(2, -1)[:, own]
        return np.maximum(upper, 0) * self.capped - np.maximum(lower, 0), found.x.reshape(offered.shape)

    def tighten(
        self, problem: Problem, budget: Budget, rows: Rows, values: Array, whole: bool, found: tuple[float, Array]
    ) -> tuple[float, Array]:
        """Any multipliers give a valid Lagrangian bound. A bound that is drawn in every world reuses the start's."""
        if values.size > MOST_CHOICES:
            return found
        shares = None
        offered = budget.space.offered()
        fits = (self.table.usage[:, 1:] <= self.table.high).all(axis=2)
        values = values * fits

        def at_start() -> Array:
            gains = untouched(problem).plan().all_gains() * fits
            solved = self._multipliers(rows, offered, gains)
            return np.asarray((solved[0] if solved else 0.0 * self.capped) / (budget.best_sum(gains)[0] + 1e-200))

        if whole and (solved := self._multipliers(rows, offered, values)):
            prices, shares = solved
        else:
            prices = problem.cached("multipliers", at_start) * found[0]
        bound, chosen = budget.best_sum(values - self.table.usage[:, 1:] @ prices)
        bound += float(prices @ np.where(prices > 0, self.table.high, self.table.low))
        return (bound, chosen if shares is None else shares) if bound < found[0] else found
