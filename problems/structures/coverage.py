"""Probabilistic coverage: each slot of an element covers each target with its own chance, independently."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...arrays import Array
from ...engine.annealing import Objective
from ...engine.arcs import Arcs, all_sure, build_arcs, next_live, row_key, row_of_each
from ...engine.coverage import Cover, grown
from ...engine.jit import inlined, kernel
from ...errors import InputError
from ..plan import Plan
from . import coverage_search
from .base import Structure


class Coverage(Structure):
    """The objective is the summed `worth` of the targets that are covered. It is 1 each unless given.

    `chances` has the shape (elements, targets, slots). With the shape (elements, targets), dense or sparse, it holds
    for each of `slots` slots.
    """

    arcs_in: Callable[[int], Arcs] | None = None  # Where the chances are unknown: those of a world.

    def __init__(self, chances: Any, worth: Any = None, slots: int = 1) -> None:
        if not isinstance(chances, Arcs):
            table = chances.tocsr() if hasattr(chances, "tocsr") else np.asarray(chances, float)
            if table.ndim not in (2, 3) or not 0 <= table.min() <= table.max() <= 1:
                raise InputError("chances is no table of probabilities by element and target: give one")
            tails, heads = np.nonzero(table.any(axis=2)) if table.ndim == 3 else table.nonzero()
            by_arc = np.asarray(table[tails, heads]).reshape(len(tails), -1)
            chances = build_arcs(table.shape[0], tails, heads, np.ones((1, slots if table.ndim == 2 else 1)), by_arc)
            worth = np.array(np.broadcast_to(1.0 if worth is None else worth, table.shape[1]), float)
        self.arcs: Arcs = chances
        self.worth: Array = worth
        self.varies = not all_sure(chances)

    def hindsight(self, tops: Array, key: int) -> Cover:
        arcs, depth = self.arcs_in(key) if self.arcs_in else self.arcs, self.arcs.even.shape[1]
        return Cover(*_first_wins(arcs, tops, depth, len(self.worth), key), self.worth.copy(), depth, True)

    def worth_by_element(self) -> Array:
        return np.bincount(row_of_each(self.arcs.starts), self.worth[self.arcs.heads], len(self.arcs.starts) - 1)


@kernel
def _first_wins(arcs: Arcs, slots: Array, n_levels: int, n_customers: int, key: int) -> tuple[Array, Array]:
    """By (medium, slot): the customers that this slot wins and the medium's earlier ones do not."""
    starts = np.zeros(len(slots) * n_levels + 1, np.int64)
    members = np.empty(1024, np.int32)
    winner = np.full(n_customers, -1, np.int32)
    count = 0
    for medium in range(len(slots)):
        # One spare place, since a customer is written before it is known to be new.
        members = grown(members, count, arcs.starts[medium + 1] - arcs.starts[medium] + 1)
        for slot in range(n_levels):
            if slot < slots[medium]:
                slot_key = row_key(arcs, medium, slot, key)
                arc = next_live(arcs, medium, slot, slot_key, arcs.starts[medium])
                while arc < arcs.starts[medium + 1]:
                    members[np.uint64(count)] = customer = np.uint32(arcs.heads[np.uint64(arc)])
                    count += winner[customer] != medium
                    winner[customer] = medium
                    arc = next_live(arcs, medium, slot, slot_key, arc + 1)
            starts[medium * n_levels + slot + 1] = count
    return starts, members[:count]


@inlined
def fill_hits(chances: Array, bought: int, hits: Array) -> None:
    """By level - 1: the chance that a slot from `bought` up to that level succeeds."""
    hit = 0.0
    for slot in range(len(hits)):
        if slot >= bought:
            hit += (1 - hit) * chances[slot]
        hits[slot] = hit


@kernel
def even_gains(chances: Array, levels: Array, waiting: Array, first: int) -> Array:
    gains = np.empty((len(waiting), chances.shape[1]))
    for row in range(len(waiting)):
        fill_hits(chances[first + row], levels[first + row], gains[row])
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


class CoveragePlan(Plan):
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

    def objective(self, levels: Array) -> Objective:
        return coverage_search.objective(self.arcs, self.levels, self.missed, levels)
