"""The plans that a budget and caps allow, described in the same way for every family of problems."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .jit import helper


class PlanSpace(NamedTuple):
    """The legal plans. A plan gives each element a level, or 0. A picked item has the level 1, at its worst cost."""

    prices: Array  # By (element, level), from level 0.
    tops: Array  # By element: its highest level.
    floor: Array  # By element: the level that it must reach, or the type that it must have.
    budget: float  # With its tolerance.
    quotas: Array  # By level, from 0: the most elements that may have it.
    nested: bool  # Whether a level includes those below, as slots do and types do not.

    def offered(self) -> Array:
        """Return whether each level from 1 may be had, shape (elements, levels)."""
        return np.arange(self.prices.shape[1] - 1) < self.tops[:, None]

    def held(self, levels: Array) -> Array:
        """Return a state's levels as a plan's: an item has the level 1, whatever it revealed."""
        return np.asarray(np.minimum(levels, self.prices.shape[1] - 1))

    def price(self, levels: Array) -> float:
        """Return the total price of a plan."""
        return float(self.prices[np.arange(len(levels)), levels].sum())

    def next_prices(self, levels: Array) -> Array:
        """Return the price of each purchase after `levels`. It is infinite where a cap or a quota forbids it."""
        if self.nested:
            next_slot = np.empty(len(levels))
            _price_next_slots(self.prices, self.tops, levels, next_slot)
            return next_slot
        levels = self.held(levels)
        has_room = np.bincount(levels, minlength=len(self.quotas)) < self.quotas
        is_open = self.offered() & (levels == 0)[:, None] & has_room[1:]
        return np.where(is_open, self.prices[:, 1:], np.inf).ravel()

    def levels_after(self, levels: Array, purchases: list[int]) -> Array:
        """Return the plan that these actions make of a state's `levels`."""
        after = self.held(levels)
        if self.nested:
            np.add.at(after, np.array(purchases, int), 1)
        else:
            elements, types = np.divmod(np.array(purchases, int), self.prices.shape[1] - 1)
            after[elements] = types + 1
        return after

    def purchases(self, element: int, old: int, new: int) -> list[int]:
        """Return the actions that take an element from one level to another."""
        if self.nested:
            return [element] * (new - old)
        n_types = self.prices.shape[1] - 1
        return [element * n_types + new - 1]

    def allow(self, levels: Array) -> bool:
        """Return whether a plan keeps to the floors, the caps, the quotas and the budget."""
        has_floor = levels >= self.floor if self.nested else (self.floor == 0) | (levels == self.floor)
        if not (has_floor.all() and np.all(levels <= self.tops)):
            return False
        within_quotas = np.all(np.bincount(levels, minlength=len(self.quotas)) <= self.quotas)
        return bool(within_quotas and self.price(levels) <= self.budget)


@helper
def _price_next_slots(prices: Array, tops: Array, levels: Array, next_slot: Array) -> None:
    """Fill `next_slot` with the price of each element's next level, or infinity at its top."""
    for element in range(len(levels)):
        level = levels[element]
        if level < min(tops[element], prices.shape[1] - 1):
            next_slot[element] = prices[element, level + 1] - prices[element, level]
        else:
            next_slot[element] = np.inf


def by_price(prices: Array, tops: Array, budget: float) -> PlanSpace:
    """Return the space of nested levels that only a budget and each element's highest level restrict."""
    n_elements = len(tops)
    return PlanSpace(
        prices=prices,
        tops=tops.astype(np.int32),
        floor=np.zeros(n_elements, np.int32),
        budget=float(budget),
        quotas=np.full(prices.shape[1], n_elements),
        nested=True,
    )
