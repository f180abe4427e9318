"""The items family's polytope, with one variable per item.

Item i starts at t(i) = C - its worst cost. For every t > 0, the sum over items with t(i) <= t of
E[min(c(i), t)] d(i) is at most 2t. Both sides are linear between the starts and the costs, so only those
times need checking, and costs need not be whole numbers.
"""

import numpy as np

from ..arrays import Array
from ..problems.knapsack import simple_knapsack

FEW_ITEMS = 200  # Up to this many, every item is in the programme from the start.
JOINING, STRETCHES = 60, 12  # Among more: the items that join in a round, and the spans of time that each give a row.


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

    def _join(self, index: int) -> Array:
        """Put this time's constraint in the programme, and return its row."""
        if index not in self._rows:
            time, row = self.times[index], np.zeros(len(self.starts))
            begun = np.flatnonzero(self.starts <= time)
            row[begun] = (self.chances.take(begun, 0) * np.minimum(self.costs.take(begun, 0) / time, 1)).sum(axis=1) / 2
            self._rows[index] = row
        return self._rows[index]

    def _violated(self, loads: Array, count: int) -> list[int]:
        """The worst new row in each of `count` spans of the times that are overloaded. Neighbours are much alike."""
        over = np.flatnonzero(loads > 1 + 1e-9)
        worst = (int(span[loads[span].argmax()]) for span in np.array_split(over, count) if len(span))
        return [time for time in worst if time not in self._rows]

    def maximise(self, weights: Array) -> Array:
        """The best d. Constraints join as they are violated and, among many items, items as they would gain."""
        weights = np.where(self.offered, np.maximum(weights, 0), 0)
        weights = weights / (weights.max() or 1)  # HiGHS fails on tiny weights.
        d = simple_knapsack(weights, self._join(len(self.times) - 1), 1)[1]
        if (loads := self.loads(d)).max() <= 1 + 1e-9:
            return d
        self._join(int(loads.argmax()))
        few = len(weights) <= FEW_ITEMS
        active = self._support | (d > 0) | few
        while True:
            d, items = np.zeros(len(weights)), np.flatnonzero(active)
            d[items], prices = _solve(weights[items], np.array([row[items] for row in self._rows.values()]))
            binding = {time: price for time, price in zip(self._rows, prices, strict=True) if price > 0}
            profits = np.where(active, 0, weights - sum(price * self._rows[time] for time, price in binding.items()))
            gaining = np.flatnonzero(profits > 1e-9)
            joining = gaining[np.argsort(-profits[gaining], kind="stable")[:JOINING]]
            violated = self._violated(loads := self.loads(d), 1 if few else STRETCHES)
            if not (violated or len(joining)):
                break
            for time in violated:
                self._join(time)
            active[joining] = True
        if not few:
            self._rows = {time: self._rows[time] for time in binding}
        self._support, worst = d > 0, int(loads.argmax())
        return np.asarray(d / loads[worst]) if loads[worst] > 1 + 1e-9 else d  # Only the solver's tolerance is left.


def _solve(weights: Array, rows: Array) -> tuple[Array, Array]:
    """The best shares, and each row's price."""
    from scipy.optimize import linprog

    result = linprog(-weights, rows, np.ones(len(rows)), bounds=(0, 1), method="highs-ds", options={"presolve": False})
    if result.status != 0:
        raise ArithmeticError(f"the continuous phase's programme failed: {result.message}")
    return np.clip(result.x, 0, 1) * (weights > 0), -result.ineqlin.marginals
