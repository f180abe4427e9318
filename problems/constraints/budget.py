"""The budget, with its caps and quotas. `slots`, `item_costs` and `quotas` are its compiled forms, by family."""

from __future__ import annotations

import collections
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array, highest
from ...engine.ledger import TOLERANCE
from ...engine.plan_space import PlanSpace
from ..knapsack import fractional_knapsack, whole_knapsack
from .base import Constraint, Narrowing, Rows

if TYPE_CHECKING:
    from ..state import State


class Budget(Constraint):
    name = "budget"

    def __init__(self, space: PlanSpace, overdraft: float = 0.0) -> None:
        """`overdraft` is what a soft budget allows on top."""
        self.space, self.most = space, space.budget + overdraft

    def allowed(self, state: State) -> Array:
        return self.fits(state, 0.0)

    def fits(self, state: State, added_costs: Array | float) -> Array:
        """Whether each purchase fits in what is left, at its price and so much more."""
        return np.asarray(self.space.next_prices(state.levels) + added_costs <= self.most - state.spent)

    def feasible(self, purchases: list[int]) -> bool:
        space, width = self.space, 1 if self.space.nested else self.space.prices.shape[1] - 1
        counts = collections.Counter(action // width for action in purchases)
        if any(count > min(space.tops[element], count if space.nested else 1) for element, count in counts.items()):
            return False
        return space._replace(budget=self.most).allow(space.levels_after(0 * space.floor, purchases))

    def rows(self) -> Rows:
        """The spend, and the quotas that can bind."""
        space = self.space
        kinds = 1 + np.flatnonzero(space.quotas[1:] < len(space.tops))
        counts = np.broadcast_to(np.arange(len(space.quotas))[:, None] == kinds, (*space.prices.shape, len(kinds)))
        usage, high = np.dstack([space.prices, counts]), np.append(space.budget, space.quotas[kinds])
        return Rows(["the budget"] * len(high), usage, np.zeros(len(high)), high)

    def best_sum(self, values: Array, whole: bool = False) -> tuple[float, Array]:
        """A bound on a plan's sum of `values`, shape (elements, levels), and the share of each that gives it.

        Without `whole` it also bounds a mixture of plans that keeps to the budget on average.
        """
        space, prices = self.space, self.space.prices[:, 1:]
        values = np.where(space.offered(), np.maximum(values, 0), 0.0)
        bound, _, shares = fractional_knapsack(values, prices, space.budget)
        options = [(bound, shares)]
        if whole and (np.minimum(shares, 1 - shares) > 1e-4).any():
            options.append(whole_knapsack(values, prices, space.budget))
        if (space.quotas[1:] < len(values)).any():  # Each type takes its best elements, even those of another.
            apart = np.zeros(values.shape)
            for kind, quota in enumerate(np.minimum(space.quotas[1:], len(values)).tolist()):
                apart[highest(values[:, kind], quota), kind] = 1
            options.append((float((apart * values).sum()), apart))
        return min(options, key=lambda option: option[0])


class Ceiling(Narrowing):
    """A lower budget on the same instance."""

    name = "target"

    def __init__(self, space: PlanSpace, budget: float) -> None:
        self.budget = Budget(space._replace(budget=budget * (1 + TOLERANCE)))

    def feasible(self, purchases: list[int]) -> bool:
        return self.budget.feasible(purchases)

    def narrow(self, space: PlanSpace) -> PlanSpace:
        return space._replace(budget=min(space.budget, self.budget.most))
