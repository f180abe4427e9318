"""The items family's polytope, with one variable per item.

Item i starts at t(i) = C - its worst cost. For every t > 0, the sum over items with t(i) <= t of
E[min(c(i), t)] d(i) is at most 2t. Both sides are linear between the starts and the costs, so only those
times need checking, and costs need not be whole numbers.
"""

import numpy as np

from ..arrays import Array
from ..problems.knapsack import simple_knapsack

FEW_ITEMS = 200  # Up to this many, every item is in the programme from the start.
JOINING = 20


class Polytope:
    def __init__(self, chances: Array, costs: Array, budget: float, offered: Array) -> None:
        self.chances, self.costs, self.offered = chances, costs, offered
        self.starts = np.maximum(budget - costs[:, -1], 0)
        times = np.unique(np.concatenate([self.starts[offered], costs[offered].ravel(), [budget]]))
        self.times = times[times > 0] if budget > 0 else np.ones(1)
        self._began = np.repeat(np.searchsorted(self.times, self.starts), costs.shape[1])
        self._ended = np.maximum(self._began, np.searchsorted(self.times, costs.ravel()))
        self._rows: dict[int, Array] = {}  # Those that have been violated, by time's index.
        self._support = np.zeros(len(costs), bool)  # Of the last answer.

    def loads(self, d: Array) -> Array:
        """Each constraint's left side, as a share of its right side."""
        mass, size = (d[:, None] * self.chances).ravel(), len(self.times)

        def summed(indices: Array, weights: Array) -> Array:
            return np.cumsum(np.bincount(indices, weights, size)[:size])

        running = summed(self._began, mass) - summed(self._ended, mass)
        loads: Array = (running + summed(self._ended, mass * self.costs.ravel()) / self.times) / 2
        return loads

    def _row(self, index: int) -> Array:
        time = self.times[index]
        row: Array = (self.chances * np.minimum(self.costs / time, 1)).sum(axis=1) * (self.starts <= time) / 2
        return row

    def maximise(self, weights: Array) -> Array:
        """The best d. Constraints join as they are violated and, among many items, items as they would gain."""
        weights = np.where(self.offered, np.maximum(weights, 0), 0)
        weights = weights / (weights.max() or 1)  # HiGHS fails on tiny weights.
        last = len(self.times) - 1
        d = simple_knapsack(weights, self._rows.setdefault(last, self._row(last)), 1)[1]
        if (loads := self.loads(d)).max() <= 1 + 1e-9:
            return d
        self._rows.setdefault(int(loads.argmax()), self._row(int(loads.argmax())))
        few = len(weights) <= FEW_ITEMS
        active = self._support | (d > 0) | few
        while True:
            rows, d = np.array(list(self._rows.values())), np.zeros(len(weights))
            d[active], prices = _solve(weights[active], rows[:, active])
            worst = int((loads := self.loads(d)).argmax())
            if loads[worst] > 1 + 1e-9 and worst not in self._rows:
                self._rows[worst] = self._row(worst)
                continue
            profits = np.where(active, 0, weights - prices @ rows)
            if profits.max() <= 1e-9:
                break
            joining = np.argsort(-profits, kind="stable")[:JOINING]
            active[joining[profits[joining] > 1e-9]] = True
        if not few:
            self._rows = {time: row for (time, row), price in zip(self._rows.items(), prices, strict=True) if price > 0}
        self._support = d > 0
        return np.asarray(d / loads[worst]) if loads[worst] > 1 + 1e-9 else d  # Only the solver's tolerance is left.


def _solve(weights: Array, rows: Array) -> tuple[Array, Array]:
    """The best shares, and each row's price."""
    from scipy.optimize import linprog

    result = linprog(-weights, rows, np.ones(len(rows)), bounds=(0, 1), method="highs-ds", options={"presolve": False})
    if result.status != 0:
        raise ArithmeticError(f"the continuous phase's programme failed: {result.message}")
    return np.clip(result.x, 0, 1) * (weights > 0), -result.ineqlin.marginals
