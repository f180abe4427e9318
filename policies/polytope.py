"""The directions d in which continuous greedy may move: the polytope of Fukunaga et al., Section 4.1.

Item i starts at t(i) = C - its worst cost. For every t > 0, the sum over items with t(i) <= t of
E[min(c(i), t)] d(i) is at most 2t. Both sides are linear between the starts and the costs, so only those
times need checking, and costs need not be whole numbers.
"""

import numpy as np

from ..arrays import Array
from ..engine.highs import Programme
from ..problems.knapsack import simple_knapsack

FEW_ITEMS = 200  # Up to this many, every item is in the programme from the start.
NEW_ITEMS = 60  # The items that may join the programme in one round.
NEW_ROWS = 12  # The constraints that may.
FULL_LOAD = 1 + 1e-9  # A constraint is violated where its load passes this.


class Polytope:
    """The polytope for one budget. `chances` and `costs` have the shape (items, levels), and `offered` (items,).

    Few of its constraints ever bind, so the linear programme holds only those that were seen to be violated.
    """

    def __init__(self, chances: Array, costs: Array, budget: float, offered: Array) -> None:
        self.chances = chances
        self.costs = costs
        self.offered = offered
        self.starts = np.maximum(budget - costs[:, -1], 0)
        times = np.unique(np.concatenate([self.starts[offered], costs[offered].ravel(), [budget]]))
        self.times = times[times > 0] if budget > 0 else np.ones(1)
        # By (item, level), as indices of `times`: when the item starts to count, and when its cost stops growing.
        self._began = np.repeat(np.searchsorted(self.times, self.starts)[:, None], costs.shape[1], axis=1)
        self._ended = np.maximum(self._began, np.searchsorted(self.times, costs))
        self._rows: dict[int, Array] = {}  # Those that have been violated, by time's index.
        self._support = np.zeros(len(costs), bool)  # The items that the last answer used.

    def loads(self, d: Array) -> Array:
        """Each constraint's left side, as a share of its right side, shape (times,)."""
        items = np.flatnonzero(d != 0)
        size = len(self.times)
        mass = d[items, None] * self.chances[items]
        began = self._began[items]
        ended = self._ended[items]

        def summed(indices: Array, weights: Array) -> Array:
            return np.cumsum(np.bincount(indices.ravel(), weights.ravel(), size)[:size])

        running = summed(began, mass) - summed(ended, mass)
        loads: Array = (running + summed(ended, mass * self.costs[items]) / self.times) / 2
        return loads

    def _join(self, index: int) -> Array:
        """Put this time's constraint in the programme, and return its row."""
        if index not in self._rows:
            time = self.times[index]
            row = np.zeros(len(self.starts))
            begun = np.flatnonzero(self.starts <= time)
            row[begun] = (self.chances.take(begun, 0) * np.minimum(self.costs.take(begun, 0) / time, 1)).sum(axis=1) / 2
            self._rows[index] = row
        return self._rows[index]

    def maximise(self, weights: Array) -> Array:
        """Return the d in the polytope with the highest `weights @ d`, shape (items,)."""
        weights = np.where(self.offered, np.maximum(weights, 0), 0)
        weights = weights / (weights.max() or 1)  # HiGHS fails on tiny weights.
        # Often only the last time's constraint binds, and that alone is a fractional knapsack.
        _, d = simple_knapsack(weights, self._join(len(self.times) - 1), 1)
        loads = self.loads(d)
        if loads.max() <= FULL_LOAD:
            return d
        self._join(int(loads.argmax()))
        return self._solve_in_rounds(weights, self._support | (d > 0))

    def _solve_in_rounds(self, weights: Array, active: Array) -> Array:
        """Start from the `active` items. Constraints join as they are violated, and other items as they would gain."""
        has_many_items = len(weights) > FEW_ITEMS
        if not has_many_items:
            active = np.ones(len(weights), bool)
        items = np.flatnonzero(active)  # In the order of the programme's variables.
        programme = Programme()
        programme.add_columns(weights[items], 0, 1)
        programme.add_rows(self._entries(items), -np.inf, 1)
        while True:
            solved = programme.solve()
            if solved.values is None:
                raise ArithmeticError("the continuous phase's programme could not be solved")
            prices = solved.duals
            d = np.zeros(len(weights))
            d[items] = np.clip(solved.values, 0, 1) * (weights[items] > 0)
            loads = self.loads(d)
            violated = self._violated(loads)
            gaining = self._gaining(weights, prices, active)
            if not (violated or len(gaining)):
                break
            if violated:
                programme.add_rows(np.array([self._join(index)[items] for index in violated]), -np.inf, 1)
            if len(gaining):
                programme.add_columns(weights[gaining], 0, 1, self._entries(gaining))
                active[gaining] = True
                items = np.append(items, gaining)
        if has_many_items:  # Only the rows that bind are kept for the next call.
            self._rows = {time: row for (time, row), price in zip(self._rows.items(), prices, strict=True) if price > 0}
        self._support = d > 0
        if loads.max() > FULL_LOAD:  # By no more than the solver's tolerance.
            return np.asarray(d / loads.max())
        return d

    def _violated(self, loads: Array) -> list[int]:
        """The worst row of each span of overloaded times, if it is new. Neighbouring rows are much alike."""
        over = np.flatnonzero(loads > FULL_LOAD)
        spans = np.array_split(over, NEW_ROWS)
        worst = (int(span[loads[span].argmax()]) for span in spans if len(span))
        return [index for index in worst if index not in self._rows]

    def _gaining(self, weights: Array, prices: Array, active: Array) -> Array:
        """The other items that would gain most at the rows' prices."""
        charges = sum(price * row for price, row in zip(prices, self._rows.values(), strict=True) if price)
        profits = np.where(active, 0, weights - charges)
        gaining = np.flatnonzero(profits > 1e-9)
        return gaining[np.argsort(-profits[gaining], kind="stable")[:NEW_ITEMS]]

    def _entries(self, items: Array) -> Array:
        """These items' part of each row, shape (rows, items)."""
        return np.array([row[items] for row in self._rows.values()])
