"""What a plan may buy, in one form for every family."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array


class Limits(NamedTuple):
    """A plan gives each element a level, or 0."""

    prices: Array  # By (element, level), from level 0.
    tops: Array  # By element: its highest level.
    budget: float  # With its tolerance.
    quotas: Array  # By level, from 0: the most elements that may have it.
    nested: bool  # Whether a level includes those below, as slots do and types do not.

    def offered(self) -> Array:
        """By (element, level - 1)."""
        return np.arange(self.prices.shape[1] - 1) < self.tops[:, None]

    def price(self, levels: Array) -> float:
        return float(self.prices[np.arange(len(levels)), levels].sum())

    def allow(self, levels: Array) -> bool:
        counts = np.bincount(levels, minlength=len(self.quotas))
        return bool(self.price(levels) <= self.budget and np.all(levels <= self.tops) and np.all(counts <= self.quotas))


def by_price(prices: Array, tops: Array, budget: float) -> Limits:
    return Limits(prices, tops.astype(np.int32), float(budget), np.full(prices.shape[1], len(tops)), True)
