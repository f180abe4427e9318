"""A set of items that is fixed in advance. It is sure to fit the budget if its worst costs do."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..engine.streams import Stream
from .plan import Plan

N_WORLDS = 32


class ItemPlan(Plan):
    """Level 1 stands for picked. Values are means over imagined levels."""

    def __init__(
        self, known: Array, chances: Array, objective: Callable[[Array], float], changes: Callable[[Array], Array]
    ) -> None:
        super().__init__(np.minimum(known, 1))
        self.function, self.changes, self.known = objective, changes, self.levels.copy()
        count = N_WORLDS if (chances % 1).any() else 1
        # Each item's levels are spread evenly over the worlds, in an order of its own.
        strata = np.tile((np.arange(count)[:, None] + 0.5) / count, len(known))
        draws = Stream.ESTIMATES.rng(0).permuted(strata, axis=0)
        imagined = 1 + (draws[..., None] > np.cumsum(chances, axis=1)[:, :-1]).sum(axis=2)
        self.worlds = np.where(known > 0, known, imagined).astype(np.int32)
        self.worlds.flags.writeable = False
        self.evaluations_per_value, self.before = count, objective(known)
        # The worlds may miss a rare prize, so each item's own gain is corrected to its expectation.
        alone = changes(known)
        self.missed = (alone * chances).sum(axis=1) - alone[np.arange(len(known)), self.worlds - 1].mean(axis=0)
        self._table: Array | None = None

    def gains(self, first: int, last: int) -> Array:
        if self._table is None:
            items = np.arange(len(self.levels))
            tables = [self.changes(world * self.levels)[items, world - 1] for world in self.worlds]
            self._table = np.mean(tables, axis=0) + self.missed
        return self._table[first:last, None].copy()

    def _absorb(self, element: int, level: int) -> None:
        self._table = None

    def value_at(self, levels: Array) -> float:
        values = [self.function((world * levels).astype(np.int32)) for world in self.worlds]
        return float(np.mean(values) + self.missed @ (levels - self.known)) - self.before - self.value
