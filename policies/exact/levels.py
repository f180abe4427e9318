"""Every vector of levels that a budget pays for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array


class LevelVectors(NamedTuple):
    """A list of vectors, each coded as a number whose digits are its levels. A purchase leads to a higher code."""

    codes: Array  # In rising order, shape (vectors,).
    spent: Array  # Each vector's price.
    places: Array  # What each element's digit counts, shape (elements,).
    bases: Array  # The number of values that each element's digit can take.

    @staticmethod
    def within(prices: Array, budget: float, most: float) -> LevelVectors | None:
        """List the vectors within `budget`, or return None if there are over `most`.

        `prices` has the shape (elements, levels + 1), and is infinite where there is no such level.
        """
        bases = prices.shape[1] - np.argmax(prices[:, ::-1] <= budget, axis=1)
        if np.log2(bases).sum() > 62:  # The codes would overflow.
            return None
        codes = np.zeros(1, np.int64)
        spent = np.zeros(1)
        for element in np.flatnonzero(bases > 1):
            if len(codes) * bases[element] > 20 * most:  # Even trying them would take too much memory.
                return None
            before, level = np.nonzero(spent[:, None] + prices[element, : bases[element]] <= budget)
            if len(before) > most:
                return None
            codes = codes[before] * bases[element] + level
            spent = spent[before] + prices[element, level]
        places = np.append(np.cumprod(bases[:0:-1])[::-1], 1)  # The product of the later elements' bases.
        return LevelVectors(codes, spent, places, bases)

    def levels(self, element: int) -> Array:
        """Return the element's level in each vector, shape (vectors,)."""
        return np.asarray(self.codes // self.places[element] % self.bases[element])

    def find(self, levels: Array) -> int:
        """Return the place in the list of the vector `levels`."""
        return int(np.searchsorted(self.codes, levels @ self.places))
