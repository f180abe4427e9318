"""Probabilistic coverage: each slot of an element covers each target with its own chance, independently."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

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

    from ..problem import Problem


class Coverage(Structure):
    """Declare that an objective is the summed worth of the targets that are covered.

    Each slot that is bought covers each target with its own chance, independently of all others. Return one from a
    `LatticeProblem`'s `structure` method, and bounds and searches will make use of it.

    Parameters
    ----------
    chances : array_like or sparse matrix
        The chance that a slot covers a target, with the shape (elements, targets, slots). With the shape
        (elements, targets), dense or sparse, it holds for every slot.
    worth : float or array_like, optional
        What each target is worth. The default is 1.
    slots : int, optional
        It has no effect, since the problem says how many slots there are.

    Raises
    ------
    InputError
        If `chances` does not have two or three axes, or holds a number that is no probability, or if `worth`
        does not fit the targets.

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
    _is_for_any_slot = False  # Whether `arcs` has one layer, which stands for all of a problem's slots.

    def __init__(
        self, chances: ArrayLike | sparray | spmatrix | Arcs, worth: ArrayLike | None = None, slots: int = 1
    ) -> None:
        if isinstance(chances, Arcs):
            self.arcs = chances
            self.worth = np.asarray(worth)
        else:
            table = _table_of_chances(chances)
            self.arcs = _arcs_of_table(table)
            self.worth = _worth_by_target(worth, table.shape[1])
            self._is_for_any_slot = table.ndim == 2
        self.varies = not all_sure(self.arcs)

    def fitted_to(self, problem: Problem) -> Self:
        """Return the coverage with a layer for each of the problem's slots, or raise InputError if it cannot fit."""
        name = f"{type(problem).__name__}.structure()"
        if problem.family.name != "lattice":
            raise InputError(f"{name} gives a Coverage, which only a LatticeProblem can be: remove the method")
        n_rows = len(self.arcs.starts) - 1
        if n_rows != problem.n_purchases:
            fix = f"give one for each of the {problem.n_purchases:,} elements"
            raise InputError(f"{name} gives {n_rows:,} rows of chances: {fix}")
        n_layers = self.arcs.even.shape[1]
        if n_layers == problem.n_levels:
            return self
        if not self._is_for_any_slot:
            fix = f"give a chance for each of the {problem.n_levels:,} slots, or leave that axis out"
            raise InputError(f"{name} gives chances whose third axis has the length {n_layers:,}: {fix}")
        fitted = copy.copy(self)  # Problems with other slots may share this one.
        fitted.arcs = _for_every_slot(self.arcs, problem.n_levels)
        return fitted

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


def _table_of_chances(chances: ArrayLike | sparray | spmatrix) -> Any:
    """Return a user's chances as an array or a CSR matrix, or raise InputError."""
    try:
        table: Any = chances.tocsr() if hasattr(chances, "tocsr") else np.asarray(chances, float)
        is_valid = table.ndim in (2, 3) and 0 <= table.min() <= table.max() <= 1
    except (TypeError, ValueError):  # It is ragged, empty, or not of numbers.
        is_valid = False
    if not is_valid:
        raise InputError("chances is no table of probabilities by element and target: give one")
    return table


def _worth_by_target(worth: ArrayLike | None, n_targets: int) -> Array:
    """Return a user's worth with the shape (targets,), or raise InputError."""
    try:
        by_target = np.array(np.broadcast_to(1.0 if worth is None else worth, n_targets), float)
        is_valid = bool(np.all(np.isfinite(by_target) & (by_target >= 0)))
    except (TypeError, ValueError):
        is_valid = False
    if not is_valid:
        raise InputError(f"worth does not fit the {n_targets:,} targets: give a number of 0 or more, for all or each")
    return by_target


def _arcs_of_table(table: Any) -> Arcs:
    """Return the arcs of a table of chances. With two axes, they have one layer."""
    if table.ndim == 3:
        elements, targets = np.nonzero(table.any(axis=2))
        by_arc = table[elements, targets]
    else:
        elements, targets = table.nonzero()
        by_arc = np.asarray(table[elements, targets]).reshape(-1, 1) if len(elements) else np.empty((0, 1))
    return build_arcs(table.shape[0], elements, targets, np.ones((1, 1)), by_arc)


def _for_every_slot(arcs: Arcs, n_slots: int) -> Arcs:
    """Repeat the only layer of some arcs."""
    rows = row_of_each(arcs.starts)
    by_arc = arcs.uneven if len(arcs.uneven) else arcs.even[rows]
    return build_arcs(len(arcs.starts) - 1, rows, arcs.heads, np.ones((1, n_slots)), by_arc)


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
