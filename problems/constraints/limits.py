"""Limits: linear rows on the slots that are bought. An item counts at its worst cost."""

from __future__ import annotations

import collections
import itertools
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ...engine.plan_space import PlanSpace
from ..derived import untouched
from .base import TINY, Constraint, Rows
from .budget import Budget

if TYPE_CHECKING:
    from ..problem import Problem
    from ..state import State

MOST_CHOICES = 20_000  # With more levels of elements than this, a bound does without the linear programme.
NO_LIMIT = 1e15  # What the solver is given for an infinite limit.


class Limits(Constraint):
    """A least or a most for the spend, the count or another measure of some elements.

    Parameters
    ----------
    rows : Rows
        One row for each limit.
    space : PlanSpace
        The plans that the budget allows.
    titles : list of str
        What the user calls each row.
    """

    name = "limits"

    def __init__(self, rows: Rows, space: PlanSpace, titles: list[str]) -> None:
        self.titles = titles
        self.table = rows
        self.space = space
        self.capped = np.isfinite(rows.high)  # By limit: whether it has a most.

    def rows(self) -> Rows:
        """Return one row for each limit."""
        return self.table

    def _next_use(self, levels: Array) -> Array:
        """Return what each purchase after `levels` would use of each limit, shape (purchases, limits)."""
        usage = self.table.usage
        if not self.space.nested:
            return usage[:, 1:].reshape(-1, usage.shape[2])
        elements = np.arange(len(levels))
        return np.asarray(usage[elements, self.space.held(levels + 1)] - usage[elements, levels])

    def allowed(self, state: State) -> Array:
        """Tell whether each purchase keeps below every most, shape (purchases,). No mask can enforce a least."""
        levels = self.space.held(state.levels)
        room = self.table.high - self.table.used(levels)
        return np.asarray((self._next_use(levels) <= room).all(axis=1))

    def feasible(self, purchases: list[int]) -> bool:
        """Tell whether a plan meets every least and every most."""
        levels: dict[int, int]
        if self.space.nested:
            levels = collections.Counter(purchases)
        else:
            n_types = self.table.usage.shape[1] - 1
            levels = {action // n_types: action % n_types + 1 for action in purchases}
        used = np.zeros(len(self.capped))
        for element, level in levels.items():
            used += self.table.usage[element, level]
        return bool(np.all((self.table.low <= used) & (used <= self.table.high)))

    def is_matroid(self) -> bool:
        """Tell whether the limits are a laminar matroid on first slots: caps on counts of disjoint or nested groups."""
        if self.table.low.any():
            return False
        first_uses = self.table.usage[:, 1].T  # Shape (limits, elements).
        for uses in first_uses:
            if len(set(uses[uses > 0].tolist())) > 1:  # The limit weighs its elements, and does not count them.
                return False
        groups = [set(np.flatnonzero(uses).tolist()) for uses in first_uses]
        pairs = itertools.combinations(groups, 2)
        return all(one.isdisjoint(other) or one <= other or other <= one for one, other in pairs)

    def observation(self, state: State) -> dict[str, tuple[Array, float]]:
        """Show what is left of each limit and what each purchase uses, as shares, so the space fits any instance."""
        levels = self.space.held(state.levels)
        high = self.table.high + TINY
        left = np.where(self.table.high > 0, 1 - self.table.used(levels) / high, 0.0)
        next_use = self._next_use(levels) / high
        parts = {"limits": left, "limit_use": next_use.ravel()}
        return {name: (np.clip(part, 0, 1).astype(np.float32), 1.0) for name, part in parts.items()}

    def _multipliers(self, rows: Rows, offered: Array, values: Array) -> tuple[Array, Array] | None:
        """Maximise the sum of `values` over shares of levels that keep to `rows`, as a linear programme.

        Returns the limits' Lagrange multipliers, shape (limits,), and the shares, shape (elements, levels), or None if
        the solver fails. A multiplier is positive where a most binds, and negative where a least does.
        """
        from scipy import optimize, sparse

        # Each row gives two inequalities, usage <= high and -usage <= -low, which are scaled to a right side of 1.
        n_elements, n_levels = offered.shape
        usage = rows.usage[:, 1:].reshape(offered.size, -1).T
        left_sides = np.concatenate([usage, -usage])
        right_sides = np.concatenate([rows.high, -rows.low])
        row_scales = np.where(np.isfinite(right_sides) & (right_sides != 0), np.abs(right_sides), 1.0)
        value_scale = np.abs(values).max() + TINY
        one_level_each = sparse.kron(sparse.eye_array(n_elements), np.ones((1, n_levels)))
        solution = optimize.linprog(
            -values.ravel() / value_scale,
            A_ub=sparse.vstack([sparse.csr_array(left_sides / row_scales[:, None]), one_level_each]),
            b_ub=np.append(np.minimum(right_sides / row_scales, NO_LIMIT), np.ones(n_elements)),
            bounds=np.outer(offered, [0, 1]),
        )
        if solution.status:
            return None

        duals = -solution.ineqlin.marginals[: len(right_sides)] * value_scale / row_scales
        own_rows = rows.names.index(self.table.names[0]) + np.arange(len(self.capped))
        of_most, of_least = duals.reshape(2, -1)[:, own_rows]
        multipliers = np.maximum(of_most, 0) * self.capped - np.maximum(of_least, 0)
        return multipliers, solution.x.reshape(offered.shape)

    def tighten(
        self, problem: Problem, budget: Budget, rows: Rows, values: Array, whole: bool, found: tuple[float, Array]
    ) -> tuple[float, Array]:
        """Return the lesser of `found`, which `budget.best_sum(values, whole)` gave, and a bound within the limits.

        The bound is Lagrangian: each limit is dropped, and its use is charged at a multiplier. A plan that keeps to the
        limits loses nothing by that, so any multipliers give a valid bound. With `whole` they are solved for. Other
        bounds are asked for in every sampled world, so they reuse the multipliers of the start.
        """
        if values.size > MOST_CHOICES:
            return found
        found_bound, _ = found
        offered = budget.space.offered()
        usage = self.table.usage[:, 1:]
        fits_alone = (usage <= self.table.high).all(axis=2)
        values = values * fits_alone

        def relative_multipliers() -> Array:
            """Return the multipliers at the start, for each unit of the budget's bound there."""
            gains = untouched(problem).plan().all_gains() * fits_alone
            at_start = self._multipliers(rows, offered, gains)
            if at_start is None:
                return np.zeros(len(self.capped))
            return np.asarray(at_start[0] / (budget.best_sum(gains)[0] + TINY))

        solved = self._multipliers(rows, offered, values) if whole else None
        if solved is None:
            multipliers = problem.cached("multipliers", relative_multipliers) * found_bound
            bound, shares = budget.best_sum(values - usage @ multipliers)
        else:
            multipliers, shares = solved
            bound, _ = budget.best_sum(values - usage @ multipliers)
        bound += float(multipliers @ np.where(multipliers > 0, self.table.high, self.table.low))
        if bound < found_bound:
            return bound, shares
        return found
