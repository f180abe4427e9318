"""A set of items that is fixed in advance. It is sure to fit the budget if its worst costs do."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..engine.streams import Stream
from .plan import Plan

N_WORLDS = 32  # The imagined worlds over which a plan's value is averaged.


def _imagined_levels(chances: Array, n_worlds: int) -> Array:
    """Draw every item's level in each world, shape (worlds, items).

    The draws are a Latin hypercube: each item's are spread evenly over the worlds, in an order of its own.
    """
    midpoints = (np.arange(n_worlds)[:, None] + 0.5) / n_worlds
    draws = Stream.ESTIMATES.rng(0).permuted(np.tile(midpoints, len(chances)), axis=0)
    thresholds = np.cumsum(chances, axis=1)[:, :-1]
    levels: Array = 1 + (draws[..., None] > thresholds).sum(axis=2)
    return levels


class ItemPlan(Plan):
    """A set of items, valued by the mean over imagined levels. In the plan's own `levels`, 1 means picked.

    Parameters
    ----------
    known : array of shape (items,)
        The levels that were revealed, and 0 for the other items.
    chances : array of shape (items, levels)
        The probability of each level.
    objective, changes : callable
        The problem's methods of these names.
    """

    def __init__(
        self, known: Array, chances: Array, objective: Callable[[Array], float], changes: Callable[[Array], Array]
    ) -> None:
        super().__init__(np.minimum(known, 1))
        self.function = objective
        self.changes = changes
        self.picked_before = self.levels.copy()
        is_random = (chances % 1).any()
        n_worlds = N_WORLDS if is_random else 1
        self.evaluations_per_value = n_worlds
        self.worlds = np.where(known > 0, known, _imagined_levels(chances, n_worlds)).astype(np.int32)
        self.worlds.flags.writeable = False  # So copies of the plan share it.
        self.value_before = objective(known)

        # The worlds may miss a rare prize, so each item's own gain is corrected to its expectation.
        gains_alone = changes(known)
        expected = (gains_alone * chances).sum(axis=1)
        imagined = gains_alone[np.arange(len(known)), self.worlds - 1].mean(axis=0)
        self.corrections = expected - imagined
        self._table: Array | None = None  # Every item's gain, until the next purchase.

    def gains(self, first: int, last: int) -> Array:
        """Return the gains of items `first` to `last` - 1, shape (last - first, 1)."""
        if self._table is None:
            items = np.arange(len(self.levels))
            tables = [self.changes(world * self.levels)[items, world - 1] for world in self.worlds]
            self._table = np.mean(tables, axis=0) + self.corrections
        return self._table[first:last, None].copy()

    def _absorb(self, element: int, level: int) -> None:
        self._table = None

    def value_at(self, levels: Array) -> float:
        """Return the gain of picking the items that have 1 in `levels`."""
        values = [self.function((world * levels).astype(np.int32)) for world in self.worlds]
        correction = self.corrections @ (levels - self.picked_before)
        return float(np.mean(values) + correction) - self.value_before - self.value
