"""Every vector of levels that a budget pays for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array


class LevelVectors(NamedTuple):
    """Each is a number whose digits are the levels, so a purchase leads to a later one."""

    codes: Array  # In rising order.
    spent: Array
    places: Array  # By element: what its digit counts.
    bases: Array

    @staticmethod
    def within(prices: Array, budget: float, most: float) -> LevelVectors | None:
        """`prices` is by (element, level), and infinite where there is no such level. None if there are over `most`."""
        bases = prices.shape[1] - np.argmax(prices[:, ::-1] <= budget, axis=1)
        if np.log2(bases).sum() > 62:
            return None
        codes, spent = np.zeros(1, np.int64), np.zeros(1)
        for element in np.flatnonzero(bases > 1):
            if len(codes) * bases[element] > 20 * most:
                return None
            before, level = np.nonzero(spent[:, None] + prices[element, : bases[element]] <= budget)
            if len(before) > most:
                return None
            codes, spent = codes[before] * bases[element] + level, spent[before] + prices[element, level]
        return LevelVectors(codes, spent, np.append(np.cumprod(bases[:0:-1])[::-1], 1), bases)

    def levels(self, element: int) -> Array:
        return np.asarray(self.codes // self.places[element] % self.bases[element])

    def find(self, levels: Array) -> int:
        return int(np.searchsorted(self.codes, levels @ self.places))
