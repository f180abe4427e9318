"""The plans that a budget and caps allow, in one form for every family."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array


class PlanSpace(NamedTuple):
    """A plan gives each element a level, or 0. A picked item has the level 1, at its worst cost."""

    prices: Array  # By (element, level), from level 0.
    tops: Array  # By element: its highest level.
    floor: Array  # By element: the level that it must reach, or the type that it must have.
    budget: float  # With its tolerance.
    quotas: Array  # By level, from 0: the most elements that may have it.
    nested: bool  # Whether a level includes those below, as slots do and types do not.

    def offered(self) -> Array:
        """Whether each level may be had, shape (elements, levels)."""
        return np.arange(self.prices.shape[1] - 1) < self.tops[:, None]

    def held(self, levels: Array) -> Array:
        """A state's levels as a plan's."""
        return np.asarray(np.minimum(levels, self.prices.shape[1] - 1))

    def price(self, levels: Array) -> float:
        return float(self.prices[np.arange(len(levels)), levels].sum())

    def next_prices(self, levels: Array) -> Array:
        """The price of each purchase after `levels`. It is infinite where a cap or a quota forbids it."""
        levels, rows = self.held(levels), np.arange(len(levels))
        if self.nested:
            return np.where(
                levels < self.tops, self.prices[rows, self.held(levels + 1)] - self.prices[rows, levels], np.inf
            )
        has_room = (np.bincount(levels, minlength=len(self.quotas)) < self.quotas)[1:]
        return np.where(self.offered() & (levels == 0)[:, None] & has_room, self.prices[:, 1:], np.inf).ravel()

    def levels_after(self, levels: Array, purchases: list[int]) -> Array:
        after = self.held(levels)
        if self.nested:
            np.add.at(after, np.array(purchases, int), 1)
        else:
            elements, types = np.divmod(np.array(purchases, int), self.prices.shape[1] - 1)
            after[elements] = types + 1
        return after

    def purchases(self, element: int, old: int, new: int) -> list[int]:
        """The actions that take an element from one level to another."""
        return [element] * (new - old) if self.nested else [element * (self.prices.shape[1] - 1) + new - 1]

    def allow(self, levels: Array) -> bool:
        has_floor = levels >= self.floor if self.nested else (self.floor == 0) | (levels == self.floor)
        within = np.all(levels <= self.tops) and np.all(np.bincount(levels, minlength=len(self.quotas)) <= self.quotas)
        return bool(within and has_floor.all() and self.price(levels) <= self.budget)


def by_price(prices: Array, tops: Array, budget: float) -> PlanSpace:
    n = len(tops)
    return PlanSpace(
        prices, tops.astype(np.int32), np.zeros(n, np.int32), float(budget), np.full(prices.shape[1], n), True
    )
