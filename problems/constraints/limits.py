"""Limits: linear rows on the slots that are bought. An item counts at its worst cost."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...arrays import TINY, Array
from ...engine.highs import Programme
from ...engine.plan_space import PlanSpace
from ...errors import InputError
from ..derived import untouched
from .base import Constraint, Rows, actions_per_element
from .budget import Budget

if TYPE_CHECKING:
    from ..problem import Problem
    from ..state import State

MOST_CHOICES = 20_000  # With more levels of elements than this, a bound does without the linear programme.
MOST_RESOLVED = 200_000  # With more figures in the rows than this, the programme is solved only once.
MOST_OBSERVED = 25_000_000  # Entries of `limit_use`, which is dense. That is 100 MB in every observation.
MOST_USE = 1e9  # In multiples of a limit. The solver is told of no greater use, which it might refuse.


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
        """Return what the purchases after `levels` would use, shape (entries, actions of an element)."""
        if not self.space.nested:
            return self.table.usage[:, 1:]
        added = self.table.usage_at(self.space.held(levels + 1)) - self.table.usage_at(levels)
        return np.asarray(added[:, None])

    def _fits(self, uses: Array, room: Array) -> Array:
        """Tell whether `uses`, shape (entries, choices), fit in each limit's `room`, shape (elements, choices)."""
        entries, choices = np.nonzero(uses > room[self.table.entry_rows, None])
        fits = np.full((self.table.n_elements, uses.shape[1]), room.min() >= 0)
        fits[self.table.entry_elements[entries], choices] = False
        return fits

    def allowed(self, state: State) -> Array:
        """Tell whether each purchase keeps below every most, shape (purchases,). No mask can enforce a least."""
        levels = self.space.held(state.levels)
        room = self.table.high - self.table.used(levels)
        return self._fits(self._next_use(levels), room).ravel()

    def feasible(self, purchases: list[int]) -> bool:
        """Tell whether a plan meets every least and every most."""
        levels = np.zeros(self.table.n_elements, int)
        n_types = actions_per_element(self.space)
        for action in purchases:
            if self.space.nested:
                levels[action] += 1
            else:
                levels[action // n_types] = action % n_types + 1
        return self.table.hold(levels)

    def is_matroid(self) -> bool:
        """Tell whether the limits are a laminar matroid on first slots: caps on counts of disjoint or nested groups."""
        if self.table.low.any():
            return False
        groups = []
        for elements, usage in self.table.each_row():
            first_uses = usage[:, 1]
            if len(np.unique(first_uses[first_uses > 0])) > 1:  # The limit weighs its elements, and does not count.
                return False
            groups.append(elements[first_uses > 0])
        # From the largest down, a group must lie wholly within the last group that held any of its elements.
        last_group = np.full(self.table.n_elements, -1)
        for index, group in enumerate(sorted(groups, key=len, reverse=True)):
            if len(np.unique(last_group[group])) > 1:
                return False
            last_group[group] = index
        return True

    def observation(self, state: State) -> dict[str, tuple[Array, float]]:
        """Show what is left of each limit and what each purchase uses, as shares, so the space fits any instance."""
        table = self.table
        n_purchases = state.problem.n_purchases
        if n_purchases * len(table.high) > MOST_OBSERVED:
            raise InputError(
                f"an observation would show {len(table.high):,} limits for each of {n_purchases:,} purchases, and may "
                f"have {MOST_OBSERVED:,} such entries: give fewer limits, or use plan or advise, which observe nothing"
            )
        levels = self.space.held(state.levels)
        high = table.high + TINY
        left = np.where(table.high > 0, 1 - table.used(levels) / high, 0.0)
        shares = self._next_use(levels) / high[table.entry_rows, None]
        next_use = np.zeros((table.n_elements, shares.shape[1], len(high)), np.float32)
        next_use[table.entry_elements, :, table.entry_rows] = np.clip(shares, 0, 1)
        return {"limits": (np.clip(left, 0, 1).astype(np.float32), 1.0), "limit_use": (next_use.ravel(), 1.0)}

    def _charges(self, multipliers: Array) -> Array:
        """Return what each level's use of the limits costs at these multipliers, shape (elements, levels)."""
        table = self.table
        charges = np.zeros((table.n_elements, table.usage.shape[1] - 1))
        np.add.at(charges, table.entry_elements, table.usage[:, 1:] * multipliers[table.entry_rows, None])
        return charges

    def _multipliers(self, rows: Rows, offered: Array, values: Array) -> tuple[Array, Array] | None:
        """Maximise the sum of `values` over shares of levels that keep to `rows`, as a linear programme.

        Returns the limits' Lagrange multipliers, shape (limits,), and the shares, shape (elements, levels), or None if
        the solver fails. A multiplier is positive where a most binds, and negative where a least does.
        """
        from scipy import sparse

        n_elements, n_levels = offered.shape
        sides = np.where(np.isfinite(rows.high), rows.high, rows.low)
        row_scales = np.where(sides > 0, sides, 1.0)  # Each row is scaled to a side of 1.
        value_scale = np.abs(values).max() + TINY
        usage = sparse.diags_array(1 / row_scales) @ rows.by_purchase(nested=False)
        one_level_each = sparse.kron(sparse.eye_array(n_elements), np.ones((1, n_levels)))
        programme = Programme()
        programme.add_columns(values.ravel() / value_scale, 0, offered.ravel())
        programme.add_rows(usage.minimum(MOST_USE), rows.low / row_scales, rows.high / row_scales)
        programme.add_rows(one_level_each, -np.inf, 1)
        solved = programme.solve()
        if solved.values is None:
            return None

        duals = solved.duals[: len(row_scales)] * value_scale / row_scales
        multipliers = duals[rows.names.index(self.table.names[0]) + np.arange(len(self.capped))]
        return np.where(self.capped, multipliers, np.minimum(multipliers, 0)), solved.values.reshape(offered.shape)

    def tighten(
        self, problem: Problem, budget: Budget, rows: Rows, values: Array, whole: bool, found: tuple[float, Array]
    ) -> tuple[float, Array]:
        """Return the lesser of `found`, which `budget.best_sum(values, whole)` gave, and a bound within the limits.

        The bound is Lagrangian: each limit is dropped, and its use is charged at a multiplier. A plan that keeps to the
        limits loses nothing by that, so any multipliers give a valid bound. With `whole` they are solved for, if
        that is quick. Other bounds are asked for in every sampled world, so they reuse the multipliers of the start.
        """
        if values.size > MOST_CHOICES:
            return found
        found_bound, _ = found
        offered = budget.space.offered()
        fits_alone = self._fits(self.table.usage[:, 1:], self.table.high)
        values = values * fits_alone

        def relative_multipliers() -> Array:
            """Return the multipliers at the start, for each unit of the budget's bound there."""
            gains = untouched(problem).plan().all_gains() * fits_alone
            at_start = self._multipliers(rows, offered, gains)
            if at_start is None:
                return np.zeros(len(self.capped))
            return np.asarray(at_start[0] / (budget.best_sum(gains)[0] + TINY))

        solved = self._multipliers(rows, offered, values) if whole and rows.usage.size <= MOST_RESOLVED else None
        if solved is None:
            multipliers = problem.cached("multipliers", relative_multipliers) * found_bound
            bound, shares = budget.best_sum(values - self._charges(multipliers))
        else:
            multipliers, shares = solved
            bound, _ = budget.best_sum(values - self._charges(multipliers))
        bound += float(multipliers @ np.where(multipliers > 0, self.table.high, self.table.low))
        if bound < found_bound:
            return bound, shares
        return found
