"""The budget, with its caps and quotas. `slots`, `item_costs` and `quotas` are its compiled forms, by family."""

from __future__ import annotations

import collections
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array, highest
from ...engine.ledger import TOLERANCE
from ...engine.plan_space import PlanSpace
from ..knapsack import fractional_knapsack, whole_knapsack
from .base import Constraint, Narrowing, Rows, actions_per_element

if TYPE_CHECKING:
    from ..state import State


FRACTIONAL = 1e-4  # A share that is further than this from both 0 and 1 is a true fraction.


class Budget(Constraint):
    """The budget, the caps and the quotas, as a constraint like any other.

    Parameters
    ----------
    space : PlanSpace
        The plans that they allow.
    overdraft : float
        What a soft budget allows on top.
    """

    name = "budget"

    def __init__(self, space: PlanSpace, overdraft: float = 0.0) -> None:
        self.space = space
        self.most = space.budget + overdraft

    def allowed(self, state: State) -> Array:
        """Tell whether each purchase's price fits in what is left, shape (purchases,)."""
        return self.fits(state, 0.0)

    def fits(self, state: State, added_costs: Array | float) -> Array:
        """Tell whether each purchase's price and `added_costs` fit in what is left, shape (purchases,)."""
        return np.asarray(self.space.next_prices(state.levels) + added_costs <= self.most - state.spent)

    def feasible(self, purchases: list[int]) -> bool:
        """Tell whether a plan keeps to the caps, the quotas and the budget, and gives no element two types."""
        space = self.space
        width = actions_per_element(space)
        counts = collections.Counter(action // width for action in purchases)
        for element, count in counts.items():
            if count > space.tops[element] or (count > 1 and not space.nested):
                return False
        levels = space.levels_after(np.zeros_like(space.floor), purchases)
        return space._replace(budget=self.most).allow(levels)

    def rows(self) -> Rows:
        """Return a row for the spend, and then one for each type whose quota can bind."""
        space = self.space
        parts = [Rows.one("the budget", space.prices, 0, space.budget)]
        for kind in 1 + np.flatnonzero(space.quotas[1:] < len(space.tops)):
            is_type = np.broadcast_to(np.arange(len(space.quotas)) == kind, space.prices.shape)
            parts.append(Rows.one("the budget", is_type, 0, space.quotas[kind]))
        return Rows.joined(parts)

    def best_sum(self, values: Array, whole: bool = False) -> tuple[float, Array]:
        """Bound a plan's sum of `values`, shape (elements, levels). Return the bound and the shares that give it.

        Each relaxation allows every feasible plan, so the least of their optima is a bound. Without `whole` it also
        bounds a mixture of plans that keeps to the budget on average.
        """
        space = self.space
        prices = space.prices[:, 1:]
        values = np.where(space.offered(), np.maximum(values, 0), 0.0)
        bound, _, shares = fractional_knapsack(values, prices, space.budget)
        relaxations = [(bound, shares)]
        if whole and (np.minimum(shares, 1 - shares) > FRACTIONAL).any():
            relaxations.append(whole_knapsack(values, prices, space.budget))
        if (space.quotas[1:] < len(values)).any():
            relaxations.append(self._best_by_type(values))
        return min(relaxations, key=lambda relaxation: relaxation[0])

    def _best_by_type(self, values: Array) -> tuple[float, Array]:
        """Let each type fill its quota with its best elements, even those that another type takes too."""
        shares = np.zeros(values.shape)
        quotas = np.minimum(self.space.quotas[1:], len(values))
        for kind, quota in enumerate(quotas.tolist()):
            shares[highest(values[:, kind], quota), kind] = 1
        return float((shares * values).sum()), shares


class Ceiling(Narrowing):
    """A lower budget on the same instance."""

    name = "target"

    def __init__(self, space: PlanSpace, budget: float) -> None:
        self.budget = Budget(space._replace(budget=budget * (1 + TOLERANCE)))

    def feasible(self, purchases: list[int]) -> bool:
        """Tell whether a plan keeps to the lower budget."""
        return self.budget.feasible(purchases)

    def narrow(self, space: PlanSpace) -> PlanSpace:
        """Return the space with the lesser of the two budgets."""
        return space._replace(budget=min(space.budget, self.budget.most))
