"""Probabilistic coverage: each slot of an element covers each target with its own chance, independently."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array
from ...engine.annealing import Objective
from ...engine.arcs import Arcs, all_sure, build_arcs, next_live, row_key, row_of_each
from ...engine.coverage import Cover, grown
from ...engine.jit import inlined, kernel
from ...errors import InputError
from ..plan import Plan
from . import coverage_search
from .base import Structure

if TYPE_CHECKING:
    from scipy.sparse import sparray, spmatrix


class Coverage(Structure):
    """Declare that an objective is the summed worth of the targets that are covered.

    Each slot that is bought covers each target with its own chance, independently of all others. Return one from a
    problem's `structure` method, and bounds and searches will make use of it.

    Parameters
    ----------
    chances : array_like or sparse matrix
        The chance that a slot covers a target, with the shape (elements, targets, slots). With the shape
        (elements, targets), dense or sparse, it holds for every slot.
    worth : float or array_like, optional
        What each target is worth. The default is 1.
    slots : int, default 1
        The number of slots of each element, where `chances` has two axes.

    Raises
    ------
    InputError
        If `chances` does not have two or three axes, or holds a number that is no probability.

    Examples
    --------
    Two elements cover three targets, and both may cover the second:

    >>> import submodgym
    >>> coverage = submodgym.Coverage([[0.5, 0.2, 0.0], [0.0, 0.9, 0.4]], worth=[1, 2, 5])
    >>> coverage.worth_by_element().tolist()
    [3.0, 7.0]
    """

    arcs: Arcs  # From elements to targets, with a layer for each slot.
    worth: Array  # By target.
    arcs_in: Callable[[int], Arcs] | None = None  # Where the chances are unknown: those of a world, from its key.

    def __init__(
        self, chances: ArrayLike | sparray | spmatrix | Arcs, worth: ArrayLike | None = None, slots: int = 1
    ) -> None:
        if isinstance(chances, Arcs):
            self.arcs = chances
            self.worth = np.asarray(worth)
        else:
            self.arcs, n_targets = _arcs_of_table(chances, slots)
            self.worth = np.array(np.broadcast_to(1.0 if worth is None else worth, n_targets), float)
        self.varies = not all_sure(self.arcs)

    def hindsight(self, tops: Array, key: int) -> Cover:
        """Return the targets that each element's slots, up to its level in `tops`, cover in the world `key`."""
        arcs = self.arcs_in(key) if self.arcs_in else self.arcs
        n_slots = self.arcs.even.shape[1]
        starts, members = _first_hits(arcs, tops, n_slots, len(self.worth), key)
        return Cover(starts, members, self.worth.copy(), n_slots, nested=True)

    def worth_by_element(self) -> Array:
        """Return the summed worth of the targets that each element may cover, shape (elements,)."""
        n_elements = len(self.arcs.starts) - 1
        return np.bincount(row_of_each(self.arcs.starts), self.worth[self.arcs.heads], n_elements)


def _arcs_of_table(chances: ArrayLike | sparray | spmatrix, slots: int) -> tuple[Arcs, int]:
    """Return the arcs of a user's table of chances, and its number of targets."""
    table: Any = chances.tocsr() if hasattr(chances, "tocsr") else np.asarray(chances, float)
    if table.ndim not in (2, 3) or not 0 <= table.min() <= table.max() <= 1:
        raise InputError("chances is no table of probabilities by element and target: give one")
    if table.ndim == 3:
        elements, targets = np.nonzero(table.any(axis=2))
        by_row = np.ones((1, 1))
    else:
        elements, targets = table.nonzero()
        by_row = np.ones((1, slots))
    by_arc = np.asarray(table[elements, targets]).reshape(len(elements), -1)
    return build_arcs(table.shape[0], elements, targets, by_row, by_arc), table.shape[1]


@kernel
def _first_hits(arcs: Arcs, tops: Array, n_slots: int, n_targets: int, key: int) -> tuple[Array, Array]:
    """List, in CSR form by (element, slot), the targets that a slot covers and the element's earlier ones do not."""
    starts = np.zeros(len(tops) * n_slots + 1, np.int64)
    members = np.empty(1024, np.int32)
    last_coverer = np.full(n_targets, -1, np.int32)
    count = 0
    for element in range(len(tops)):
        # One spare place, since a target is written before it is known to be new.
        members = grown(members, count, arcs.starts[element + 1] - arcs.starts[element] + 1)
        for slot in range(n_slots):
            if slot < tops[element]:
                slot_key = row_key(arcs, element, slot, key)
                arc = next_live(arcs, element, slot, slot_key, arcs.starts[element])
                while arc < arcs.starts[element + 1]:
                    target = np.uint32(arcs.heads[np.uint64(arc)])
                    members[np.uint64(count)] = target
                    count += last_coverer[target] != element
                    last_coverer[target] = element
                    arc = next_live(arcs, element, slot, slot_key, arc + 1)
            starts[element * n_slots + slot + 1] = count
    return starts, members[:count]


@inlined
def fill_hits(chances: Array, bought: int, hits: Array) -> None:
    """Write to `hits[slot]` the chance that any slot from `bought` up to and with that one succeeds."""
    hit = 0.0
    for slot in range(len(hits)):
        if slot >= bought:
            hit += (1 - hit) * chances[slot]
        hits[slot] = hit


@kernel
def even_gains(chances: Array, levels: Array, waiting: Array, first: int) -> Array:
    """Return the gain of each level of the elements from `first` on, shape (len(waiting), slots).

    It is for elements whose slots have one chance for all their targets. `waiting` has the worth that those have left.
    """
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
        for element in range(first, last):
            for arc in range(arcs.starts[element], arcs.starts[element + 1]):
                waiting[element - first] += missed[arcs.heads[arc]]
        return even_gains(arcs.even, levels, waiting, first)
    gains = np.zeros((last - first, arcs.uneven.shape[1]))
    for element in range(first, last):
        for arc in range(arcs.starts[element], arcs.starts[element + 1]):
            hit = 0.0
            for slot in range(levels[element], gains.shape[1]):
                hit += (1 - hit) * arcs.uneven[arc, slot]
                gains[element - first, slot] += hit * missed[arcs.heads[arc]]
    return gains


class CoveragePlan(Plan):
    """A plan for a probabilistic coverage. `missed` has each target's worth times its chance of being missed."""

    def __init__(self, levels: Array, arcs: Arcs, missed: Array) -> None:
        super().__init__(levels)
        self.arcs = arcs
        self.missed = missed

    def gains(self, first: int, last: int) -> Array:
        """Return the gain of each level of the elements `first` to `last` - 1, shape (elements, levels)."""
        return _plan_gains(self.arcs, self.levels, self.missed, first, last)

    def _absorb(self, element: int, level: int) -> None:
        arcs = self.arcs
        new_slots = slice(self.levels[element], level)
        span = slice(arcs.starts[element], arcs.starts[element + 1])
        chances = arcs.uneven[span, new_slots] if len(arcs.uneven) else arcs.even[element, new_slots]
        self.missed[arcs.heads[span]] *= np.prod(1 - chances, axis=-1)

    def objective(self, levels: Array) -> Objective:
        """Return the compiled objective for a search near the plan `levels`."""
        return coverage_search.objective(self.arcs, self.levels, self.missed, levels)
