"""Budget allocation's expected gains, kept up to date from the customers won since they were last asked for.

A block is the slots of one medium from its present level up to a higher one. Its gain is the worth that it is expected
to win. Where all edges of a medium have the same probabilities ("even"), that is the block's chance of winning a
customer times the worth still waiting. Otherwise ("uneven") it is a sum over the medium's edges.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.arcs import Arcs, order_by_row, row_of_each, row_starts
from ...engine.jit import inlined, kernel, threaded, wide
from ...problems.structures.coverage import fill_hits

SUM_BITS = 61  # The largest sum of worth takes so many bits of a 64-bit integer.


class Market(NamedTuple):
    """The arrays of an instance that the compiled steps read."""

    arcs: Arcs
    worth: Array  # By customer.
    prior: Array  # By medium: a and b of its chance's Beta law. Empty where the chances are known.


class Reach(NamedTuple):
    """The edges in CSR form by customer, so that winning one updates only the media that reach them."""

    starts: Array
    media: Array
    arcs: Array  # Empty where every edge of a medium has the same probabilities.
    unit: float  # Gains are summed as whole multiples of 1 / unit, so that no order leaves a residue.
    worth: Array  # By customer, in those multiples.
    totals: Array  # By medium.


def reach_of(market: Market) -> Reach:
    """Sort the edges by customer, and turn the customers' worth into whole numbers."""
    arcs = market.arcs
    starts = row_starts(arcs.heads, len(market.worth))
    order = order_by_row(arcs.heads.copy(), starts)
    media = row_of_each(arcs.starts)

    worth_by_medium = np.bincount(media, market.worth[arcs.heads], minlength=1)
    _, exponent = math.frexp(max(worth_by_medium.max(), market.worth.max()))
    unit = 2.0 ** (SUM_BITS - exponent)
    worth = np.ceil(market.worth * unit).astype(np.int64)
    totals = np.zeros(len(arcs.starts) - 1, np.int64)
    np.add.at(totals, media, worth[arcs.heads])

    arc_numbers = order if len(arcs.uneven) else np.empty(0, order.dtype)
    return Reach(starts, media[order], arc_numbers, unit, worth, totals)


class Audience(NamedTuple):
    """A cache of the gains at `won` and `levels`, which are copies from the last update."""

    won: Array
    levels: Array
    waiting: Array  # By medium: the worth not yet won, in multiples of 1 / unit.
    sums: Array  # By (medium, level - 1), where edges differ: the gain, in the same multiples.
    hits: Array  # By (medium, level - 1), where they do not: the chance that the block wins a customer.
    unit: float

    @staticmethod
    def new(market: Market, reach: Reach, n_levels: int) -> Audience:
        """Return a cache in which nobody is won. Its levels are -1, so the first update fills every row."""
        n_media = len(reach.totals)
        n_uneven = n_media if len(market.arcs.uneven) else 0
        return Audience(
            won=np.zeros(len(market.worth), np.int8),
            levels=np.full(n_media, -1, np.int32),
            waiting=reach.totals.copy(),
            sums=np.zeros((n_uneven, n_levels), np.int64),
            hits=np.zeros((n_media - n_uneven, n_levels)),
            unit=reach.unit,
        )

    def waiting_worth(self) -> Array:
        """Return the worth of each medium's customers who are not yet won, with shape (media,)."""
        return self.waiting / self.unit

    def block_gains(self) -> Array:
        """Return the expected gain of raising each medium to each level, with shape (media, levels)."""
        if len(self.sums):
            return self.sums / self.unit
        return _even_gains(self.hits, self.waiting, self.unit)

    def summed_chances(self, market: Market) -> Array:
        """Return by (medium, level - 1) the waiting worth times its chance, summed over the block's slots."""
        arcs = market.arcs
        if len(arcs.uneven):
            open_worth = market.worth * (1 - self.won)
            by_slot = np.zeros_like(self.sums, float)
            np.add.at(by_slot, row_of_each(arcs.starts), arcs.uneven * open_worth[arcs.heads][:, None])
        else:
            by_slot = arcs.even * self.waiting_worth()[:, None]
        is_unbought = np.arange(by_slot.shape[1]) >= self.levels[:, None]
        return np.cumsum(by_slot * is_unbought, axis=1)


@kernel
def _even_gains(hits: Array, waiting: Array, unit: float) -> Array:
    gains = np.empty_like(hits)
    for medium in range(len(hits)):
        for slot in range(hits.shape[1]):
            gains[medium, slot] = hits[medium, slot] * (waiting[medium] / unit)
    return gains


@inlined
def _count_edge(cache: Audience, arcs: Arcs, medium: int, arc: int, worth: int, sign: int) -> None:
    """Add an edge's part to the gains of its medium's blocks, or with the sign -1 take it away."""
    hit = 0.0
    for slot in range(cache.levels[medium], arcs.uneven.shape[1]):
        hit += (1 - hit) * arcs.uneven[arc, slot]
        cache.sums[medium, slot] += sign * int(np.ceil(hit * worth))


@inlined
def _remove_won(cache: Audience, arcs: Arcs, reach: Reach, newly_won: Array, levels: Array) -> None:
    """Take the newly won customers out of the gains. A medium whose level changed is recounted afterwards."""
    for customer in newly_won:
        cache.won[customer] = 1
        worth = reach.worth[customer]
        for entry in range(reach.starts[customer], reach.starts[customer + 1]):
            medium = wide(reach.media[entry])
            cache.waiting[medium] -= worth
            if len(cache.sums) and cache.levels[medium] == levels[medium]:
                _count_edge(cache, arcs, medium, reach.arcs[entry], worth, wide(-1))


@inlined
def _recount_medium(cache: Audience, arcs: Arcs, reach: Reach, won: Array, medium: int) -> None:
    """Work out a medium's gains anew, at its level in the cache."""
    if len(cache.hits):
        fill_hits(arcs.even[medium], cache.levels[medium], cache.hits[medium])
        return
    for slot in range(cache.sums.shape[1]):
        cache.sums[medium, slot] = 0
    for arc in range(arcs.starts[medium], arcs.starts[medium + 1]):
        if not won[arcs.heads[arc]]:
            _count_edge(cache, arcs, medium, arc, reach.worth[arcs.heads[arc]], wide(1))


@threaded
def _update(cache: Audience, arcs: Arcs, reach: Reach, won: Array, newly_won: Array, levels: Array) -> None:
    _remove_won(cache, arcs, reach, newly_won, levels)
    for medium in range(len(levels)):
        if cache.levels[medium] != levels[medium]:
            cache.levels[medium] = levels[medium]
            _recount_medium(cache, arcs, reach, won, medium)


def updated(cache: Audience | None, market: Market, reach: Reach, won: Array, levels: Array) -> Audience:
    """Bring the cache up to date and return it. Without one, a new one is made."""
    if cache is None:
        cache = Audience.new(market, reach, market.arcs.even.shape[1])
    newly_won = np.flatnonzero(won != cache.won)
    _update(cache, market.arcs, reach, won, newly_won, levels)
    return cache
