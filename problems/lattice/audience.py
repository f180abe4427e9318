"""Budget allocation's expected gains, kept up to date from the customers won since the last question."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.annealing import Landscape
from ...engine.arcs import Arcs, order_by_row, row_of_each, row_starts
from ...engine.changes import next_change
from ...engine.frames import FRAME, load
from ...engine.jit import inlined, kernel, wide
from ..plan import Plan
from . import audience_search
from .offers import expire, is_wanted


class Market(NamedTuple):
    arcs: Arcs
    worth: Array  # By customer.
    prior: Array  # By medium: a and b of its chance's Beta law. Empty where the chances are known.


def worth_by_medium(market: Market) -> Array:
    starts = market.arcs.starts
    return np.bincount(row_of_each(starts), market.worth[market.arcs.heads], len(starts) - 1)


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
    unit = 2.0 ** (61 - math.frexp(max(worth_by_medium(market).max(), market.worth.max()))[1])
    worth, totals = np.ceil(market.worth * unit).astype(np.int64), np.zeros(len(arcs.starts) - 1, np.int64)
    np.add.at(totals, media, worth[arcs.heads])
    return Reach(starts, media[order], order if len(arcs.uneven) else order[:0].copy(), unit, worth, totals)


def media_touched(arcs: Arcs, reach: Reach) -> float:
    """About how many media have a customer that a first slot wins. It looks at 1,000 edges or fewer."""
    step = len(arcs.heads) // 1000 + 1
    edges = np.arange(0, len(arcs.heads), step)
    media, customers = np.searchsorted(arcs.starts, edges, "right") - 1, arcs.heads[edges]
    chances = arcs.uneven[edges, 0] if len(arcs.uneven) else arcs.even[media, 0]
    return float(chances @ (reach.starts[customers + 1] - reach.starts[customers])) * step / len(reach.totals)


class Audience(NamedTuple):
    """A cache: a function of `won` and `levels`, as they were when it last caught up."""

    won: Array
    levels: Array
    waiting: Array  # By medium: the worth not yet won, in multiples of 1 / unit.
    sums: Array  # By (medium, level - 1), where edges differ: the gain, in the same multiples.
    hits: Array  # By (medium, level - 1), where they do not: the chance that the block wins a customer.
    unit: float
    changes: Array  # By medium: how often its customers, or the belief about it, have changed.

    @staticmethod
    def new(market: Market, reach: Reach, n_levels: int) -> Audience:
        n = len(reach.totals)
        n_uneven = n if len(market.arcs.uneven) else 0
        sums, hits = np.zeros((n_uneven, n_levels), np.int64), np.zeros((n - n_uneven, n_levels))
        won, levels = np.zeros(len(market.worth), np.int8), np.full(n, -1, np.int32)
        return Audience(won, levels, reach.totals.copy(), sums, hits, reach.unit, np.zeros(n, np.int64))

    def waiting_worth(self) -> Array:
        return self.waiting / self.unit

    def summed_chances(self, market: Market) -> Array:
        """By block: q summed over its unbought slots and the worth not yet won."""
        arcs = market.arcs
        if len(arcs.uneven):
            by_slot, open_worth = np.zeros_like(self.sums, float), market.worth * (1 - self.won)
            np.add.at(by_slot, row_of_each(arcs.starts), arcs.uneven * open_worth[arcs.heads][:, None])
        else:
            by_slot = arcs.even * self.waiting_worth()[:, None]
        return np.cumsum(by_slot * (np.arange(len(by_slot.T)) >= self.levels[:, None]), axis=1)


@inlined
def _count_edge(known: Audience, arcs: Arcs, medium: int, arc: int, worth: int, sign: int) -> None:
    hit = 0.0
    for slot in range(known.levels[medium], arcs.uneven.shape[1]):
        hit += (1 - hit) * arcs.uneven[arc, slot]
        known.sums[medium, slot] += sign * int(np.ceil(hit * worth))


@inlined
def _take_in(known: Audience, arcs: Arcs, reach: Reach, won: Array, levels: Array) -> bool:
    """Count the customers newly won. Returns False if one is no longer won, as after a reset."""
    customer = next_change(won, known.won, wide(0))
    while customer < len(won):
        if known.won[customer]:
            return False
        known.won[customer], worth = 1, reach.worth[customer]
        for entry in range(np.uint64(reach.starts[customer]), np.uint64(reach.starts[customer + 1])):
            medium = wide(np.uint32(reach.media[entry]))
            known.waiting[medium] -= worth
            known.changes[medium] += 1
            if len(known.sums) and known.levels[medium] == levels[medium]:
                _count_edge(known, arcs, medium, reach.arcs[entry], worth, wide(-1))
        customer = next_change(won, known.won, customer + 1)
    return True


@inlined
def _hits(chances: Array, bought: int, hits: Array) -> None:
    """By level - 1: the chance that a slot from `bought` up to that level succeeds."""
    hit = 0.0
    for slot in range(len(hits)):
        if slot >= bought:
            hit += (1 - hit) * chances[slot]
        hits[slot] = hit


@inlined
def _raise(known: Audience, arcs: Arcs, reach: Reach, won: Array, medium: int) -> None:
    """Work out a medium's row anew, at its known level."""
    if len(known.hits):
        return _hits(arcs.even[medium], known.levels[medium], known.hits[medium])
    for slot in range(known.sums.shape[1]):
        known.sums[medium, slot] = 0
    for arc in range(arcs.starts[medium], arcs.starts[medium + 1]):
        if not won[arcs.heads[arc]]:
            _count_edge(known, arcs, medium, arc, reach.worth[arcs.heads[arc]], wide(1))


@inlined
def count_waiting(known: Audience, arcs: Arcs, reach: Reach, won: Array, levels: Array) -> None:
    """Bring `waiting` up to date, with the rows of the media whose level is unchanged."""
    while not _take_in(known, arcs, reach, won, levels):
        for customer in range(len(won)):
            known.won[customer] = 0
        for medium in range(len(levels)):
            known.waiting[medium], known.levels[medium] = reach.totals[medium], -1
            known.changes[medium] += 1


def catch_up(address: int, gains: Array) -> None:
    """Bring the audience up to date, and fill the wanted rows that `gains` has, by (medium, level - 1)."""
    known, arcs, reach, won, levels, watch = load(address, FRAME)
    count_waiting(known, arcs, reach, won, levels)
    expire(watch, levels, known.changes)
    for medium in range(len(levels)):
        if known.levels[medium] != levels[medium]:
            known.levels[medium] = levels[medium]
            _raise(known, arcs, reach, won, medium)
    for medium in range(len(gains)):
        if not is_wanted(watch, medium):
            continue
        if len(known.sums):
            for slot in range(gains.shape[1]):
                gains[medium, slot] = known.sums[medium, slot] / known.unit
        else:
            waiting = known.waiting[medium] / known.unit
            for slot in range(gains.shape[1]):
                gains[medium, slot] = known.hits[medium, slot] * waiting


@kernel
def even_gains(chances: Array, levels: Array, waiting: Array, first: int) -> Array:
    gains = np.empty((len(waiting), chances.shape[1]))
    for row in range(len(waiting)):
        _hits(chances[first + row], levels[first + row], gains[row])
        for slot in range(chances.shape[1]):
            gains[row, slot] *= waiting[row]
    return gains


@kernel
def _plan_gains(arcs: Arcs, levels: Array, missed: Array, first: int, last: int) -> Array:
    if len(arcs.uneven) == 0:
        waiting = np.zeros(last - first)
        for medium in range(first, last):
            for arc in range(arcs.starts[medium], arcs.starts[medium + 1]):
                waiting[medium - first] += missed[arcs.heads[arc]]
        return even_gains(arcs.even, levels, waiting, first)
    gains = np.zeros((last - first, arcs.uneven.shape[1]))
    for medium in range(first, last):
        for arc in range(arcs.starts[medium], arcs.starts[medium + 1]):
            hit = 0.0
            for slot in range(levels[medium], gains.shape[1]):
                hit += (1 - hit) * arcs.uneven[arc, slot]
                gains[medium - first, slot] += hit * missed[arcs.heads[arc]]
    return gains


class AudiencePlan(Plan):
    """Tracks each customer's worth times its chance of being missed by the whole plan."""

    def __init__(self, levels: Array, arcs: Arcs, missed: Array) -> None:
        super().__init__(levels)
        self.arcs, self.missed = arcs, missed

    def gains(self, first: int, last: int) -> Array:
        return _plan_gains(self.arcs, self.levels, self.missed, first, last)

    def _absorb(self, element: int, level: int) -> None:
        arcs, slots = self.arcs, slice(self.levels[element], level)
        span = slice(arcs.starts[element], arcs.starts[element + 1])
        chances = arcs.uneven[span, slots] if len(arcs.uneven) else arcs.even[element, slots]
        self.missed[arcs.heads[span]] *= np.prod(1 - chances, axis=-1)

    def landscape(self, levels: Array) -> Landscape:
        return audience_search.landscape(self.arcs, self.levels, self.missed, levels)
