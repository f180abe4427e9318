"""Budget allocation's expected gains, kept up to date from the customers won since the last question."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.arcs import Arcs, order_by_row, row_of_each, row_starts
from ...engine.jit import inlined, kernel, threaded, wide
from ...problems.structures.coverage import fill_hits


class Market(NamedTuple):
    arcs: Arcs
    worth: Array  # By customer.
    prior: Array  # By medium: a and b of its chance's Beta law. Empty where the chances are known.


class Reach(NamedTuple):
    """The edges by customer."""

    starts: Array
    media: Array
    arcs: Array  # Empty where every edge of a medium has the same probabilities.
    unit: float  # Gains are summed as whole multiples of 1 / unit, so that no order leaves a residue.
    worth: Array  # By customer, in those multiples.
    totals: Array  # By medium.


def reach_of(market: Market) -> Reach:
    arcs = market.arcs
    starts = row_starts(arcs.heads, len(market.worth))
    order, media = order_by_row(arcs.heads.copy(), starts), row_of_each(arcs.starts)
    unit = 2.0 ** (61 - math.frexp(max(np.bincount(media, market.worth[arcs.heads], 1).max(), market.worth.max()))[1])
    worth, totals = np.ceil(market.worth * unit).astype(np.int64), np.zeros(len(arcs.starts) - 1, np.int64)
    np.add.at(totals, media, worth[arcs.heads])
    return Reach(starts, media[order], order if len(arcs.uneven) else order[:0].copy(), unit, worth, totals)


class Audience(NamedTuple):
    """A cache: a function of `won` and `levels`, as they were when it last caught up."""

    won: Array
    levels: Array
    waiting: Array  # By medium: the worth not yet won, in multiples of 1 / unit.
    sums: Array  # By (medium, level - 1), where edges differ: the gain, in the same multiples.
    hits: Array  # By (medium, level - 1), where they do not: the chance that the block wins a customer.
    unit: float

    @staticmethod
    def new(market: Market, reach: Reach, n_levels: int) -> Audience:
        n = len(reach.totals)
        n_uneven = n if len(market.arcs.uneven) else 0
        sums, hits = np.zeros((n_uneven, n_levels), np.int64), np.zeros((n - n_uneven, n_levels))
        won, levels = np.zeros(len(market.worth), np.int8), np.full(n, -1, np.int32)
        return Audience(won, levels, reach.totals.copy(), sums, hits, reach.unit)

    def waiting_worth(self) -> Array:
        return self.waiting / self.unit

    def block_gains(self) -> Array:
        return self.sums / self.unit if len(self.sums) else _scaled(self.hits, self.waiting, self.unit)

    def summed_chances(self, market: Market) -> Array:
        """By block: q summed over its unbought slots and the worth not yet won."""
        arcs = market.arcs
        if len(arcs.uneven):
            by_slot, open_worth = np.zeros_like(self.sums, float), market.worth * (1 - self.won)
            np.add.at(by_slot, row_of_each(arcs.starts), arcs.uneven * open_worth[arcs.heads][:, None])
        else:
            by_slot = arcs.even * self.waiting_worth()[:, None]
        return np.cumsum(by_slot * (np.arange(len(by_slot.T)) >= self.levels[:, None]), axis=1)


@kernel
def _scaled(hits: Array, waiting: Array, unit: float) -> Array:
    gains = np.empty_like(hits)
    for medium in range(len(hits)):
        for slot in range(hits.shape[1]):
            gains[medium, slot] = hits[medium, slot] * (waiting[medium] / unit)
    return gains


@inlined
def _count_edge(known: Audience, arcs: Arcs, medium: int, arc: int, worth: int, sign: int) -> None:
    hit = 0.0
    for slot in range(known.levels[medium], arcs.uneven.shape[1]):
        hit += (1 - hit) * arcs.uneven[arc, slot]
        known.sums[medium, slot] += sign * int(np.ceil(hit * worth))


@inlined
def _take_in(known: Audience, arcs: Arcs, reach: Reach, changed: Array, levels: Array) -> None:
    """Count the customers newly won."""
    for customer in changed:
        known.won[customer], worth = 1, reach.worth[customer]
        for entry in range(reach.starts[customer], reach.starts[customer + 1]):
            medium = wide(reach.media[entry])
            known.waiting[medium] -= worth
            if len(known.sums) and known.levels[medium] == levels[medium]:
                _count_edge(known, arcs, medium, reach.arcs[entry], worth, wide(-1))


@inlined
def _raise(known: Audience, arcs: Arcs, reach: Reach, won: Array, medium: int) -> None:
    """Work out a medium's row anew, at its known level."""
    if len(known.hits):
        return fill_hits(arcs.even[medium], known.levels[medium], known.hits[medium])
    for slot in range(known.sums.shape[1]):
        known.sums[medium, slot] = 0
    for arc in range(arcs.starts[medium], arcs.starts[medium + 1]):
        if not won[arcs.heads[arc]]:
            _count_edge(known, arcs, medium, arc, reach.worth[arcs.heads[arc]], wide(1))


@threaded
def _update(known: Audience, arcs: Arcs, reach: Reach, won: Array, changed: Array, levels: Array) -> None:
    _take_in(known, arcs, reach, changed, levels)
    for medium in range(len(levels)):
        if known.levels[medium] != levels[medium]:
            known.levels[medium] = levels[medium]
            _raise(known, arcs, reach, won, medium)


def updated(known: Audience | None, market: Market, reach: Reach, won: Array, levels: Array) -> Audience:
    """The cache brought up to date, or a new one."""
    if known is None:
        known = Audience.new(market, reach, market.arcs.even.shape[1])
    newly_won = np.flatnonzero(won != known.won)
    _update(known, market.arcs, reach, won, newly_won, levels)
    return known
