"""The budget, with its caps and quotas. `slots`, `item_costs` and `quotas` are its compiled forms, by family."""

import collections

import numpy as np

from ...arrays import Array
from ...engine.plan_space import PlanSpace
from ..knapsack import fractional_knapsack, whole_knapsack
from .base import Constraint, Rows, State


class Budget(Constraint):
    name = "budget"

    def __init__(self, space: PlanSpace, overdraft: float = 0.0) -> None:
        """`overdraft` is what a soft budget allows on top."""
        self.space, self.most = space, space.budget + overdraft

    def allowed(self, state: State) -> Array:
        return np.asarray(self.space.next_prices(state.levels) <= self.most - state.spent)

    def feasible(self, purchases: list[int]) -> bool:
        space, width = self.space, 1 if self.space.nested else self.space.prices.shape[1] - 1
        counts = collections.Counter(action // width for action in purchases)
        if any(count > min(space.tops[element], count if space.nested else 1) for element, count in counts.items()):
            return False
        return space._replace(budget=self.most).allow(space.levels_after(0 * space.floor, purchases))

    def rows(self) -> Rows:
        """The order of slots, or one type each and the quotas. The last row is the spend."""
        from scipy import sparse

        space, (n, k) = self.space, self.space.offered().shape
        if space.nested:
            parts, high = [sparse.kron(sparse.eye_array(n), np.diff(np.eye(k), axis=0))], np.zeros(n * (k - 1))
        else:
            parts = [sparse.kron(sparse.eye_array(n), np.ones((1, k))), sparse.kron(np.ones((1, n)), np.eye(k))]
            high = np.append(np.ones(n), space.quotas[1:])
        spend = (np.diff(space.prices, axis=1) if space.nested else space.prices[:, 1:]) * space.offered()
        usage = sparse.vstack([*parts, sparse.coo_array(spend.reshape(1, -1))], format="csr")
        return Rows(usage, np.full(len(high) + 1, -np.inf), np.append(high, space.budget))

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
                apart[np.argpartition(-values[:, kind], quota - 1)[:quota], kind] = 1
            options.append((float((apart * values).sum()), apart))
        return min(options, key=lambda option: option[0])
