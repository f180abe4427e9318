"""Gains estimated from RR sets, kept up to date as cascades are revealed.

Each sample that met a newly active spot is searched again in the same world, without the active spots. Dropping it
instead would bias the gains. Lanes do not meet, so each is searched on its own. `pruning.py` has a quicker way to the
same counts, where it applies.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..jit import inlined, threaded, wide
from ..streams import derive
from .network import Active, LayeredGraph, locate, split_spot
from .pruning import Pruning, discount, prune
from .roots import root_of
from .rr_sets import Lists, RRSets, Scratch, search_back


class CoverageCounts(NamedTuple):
    """A cache: by spot, the samples that it covers, as of `active`."""

    active: Active
    counts: Array
    struck: Array | None = None  # `Pruning.struck`, where the counts are kept by pruning.

    @staticmethod
    def of(rr_sets: RRSets, active: Active, n_spots: int) -> CoverageCounts:
        """The first `n_spots` counts of RR sets that were drawn under `active`."""
        return CoverageCounts(Active(active.held.copy(), active.reached.copy()), np.diff(rr_sets.starts[: n_spots + 1]))


@inlined
def _any_held(network: LayeredGraph, held: Array, spots: Array) -> bool:
    for spot in spots:
        node, layer = split_spot(network, spot)
        index, level = locate(network, node, layer)
        if held[np.uint64(index)] >= level:
            return True
    return False


@inlined
def _count(spots: Array, counts: Array, sign: int) -> None:
    for spot in spots:
        discount(counts, np.uint32(spot), -sign)


@inlined
def _recount(
    network: LayeredGraph,
    rr_sets: RRSets,
    lists: Lists,
    counted: CoverageCounts,
    now: Active,
    search: Scratch,
    root: int,
    sample: int,
    lane: int,
) -> None:
    """One that earlier cascades have cut off from every newly active spot stays as it is."""
    searched = len(lists.roots) == 0
    if not searched:
        row = np.uint64(sample * network.n_lanes + lane)
        spots = lists.spots[lists.starts[row] : lists.starts[row + np.uint64(1)]]
        searched = _any_held(network, counted.active.held, spots)
        if not searched:
            _count(spots, counted.counts, wide(-1))
    for turn in range(0 if searched else 1, 1 if now.reached[root] else 2):
        held = now.held if turn else counted.active.held
        found = search.queue[: search_back(network, held, search, root, derive(rr_sets.key, sample), lane, lane + 1)]
        if not (turn or now.reached[root] or _any_held(network, now.held, found)):
            return
        _count(found, counted.counts, 2 * turn - 1)


@inlined
def _take_in(
    network: LayeredGraph,
    rr_sets: RRSets,
    lists: Lists,
    counted: CoverageCounts,
    now: Active,
    search: Scratch,
    marks: Array,
) -> None:
    """`marks`, by (sample, lane), is left all zero."""
    before, lanes, depth = counted.active, network.n_lanes, network.n_layers // network.n_lanes
    # Under the threshold model, a sample that was searched again may hold nodes that it is not listed under.
    redraws = network.thresholds is not None
    for mark in range(1, -1, -1):
        for index in range(len(now.held)):
            if now.held[index] == (0 if redraws else before.held[index]):
                continue
            own = index % lanes
            for entry in range(rr_sets.starts[index * depth], rr_sets.starts[index * depth + now.held[index]]):
                sample = wide(np.uint32(rr_sets.samples[entry]))
                root = wide(
                    np.uint32(lists.roots[sample])
                    if len(lists.roots)
                    else root_of(network, sample, rr_sets.n_samples, rr_sets.key)
                )
                if before.reached[root]:
                    continue
                for lane in range(0 if now.reached[root] else own, lanes if now.reached[root] else own + 1):
                    if marks[np.uint64(sample * lanes + lane)] != mark:
                        marks[np.uint64(sample * lanes + lane)] = mark
                        if mark:
                            _recount(network, rr_sets, lists, counted, now, search, root, sample, lane)


@inlined
def _update(
    network: LayeredGraph,
    rr_sets: RRSets,
    lists: Lists,
    counted: CoverageCounts,
    now: Active,
    search: Scratch,
    marks: Array | None,
    pruning: Pruning | None,
) -> None:
    """One of the last two is None, so that Numba compiles only the other's way."""
    before = counted.active
    has_changed = False
    for index in range(len(now.held)):
        has_changed |= now.held[index] != before.held[index]
    if not has_changed:
        return
    if pruning is not None:
        prune(network, rr_sets, lists, pruning, counted.counts, before, now, search)
    if marks is not None:
        _take_in(network, rr_sets, lists, counted, now, search, marks)
    for index in range(len(now.held)):
        before.held[index] = now.held[index]
    for node in range(len(now.reached)):
        before.reached[node] = now.reached[node]


@threaded
def update_gains(
    network: LayeredGraph,
    rr_sets: RRSets,
    lists: Lists,
    counted: CoverageCounts,
    now: Active,
    search: Scratch,
    marks: Array | None,
    pruning: Pruning | None,
    per_unit: float,
) -> Array:
    """Bring the counts up to date. Returns the gains, shape (elements, layers). A level's includes those below it."""
    _update(network, rr_sets, lists, counted, now, search, marks, pruning)
    gains = np.empty((len(counted.counts) // network.n_layers, network.n_layers))
    for element in range(len(gains)):
        total = 0.0
        for layer in range(network.n_layers):
            total = total * (network.n_lanes == 1) + counted.counts[element * network.n_layers + layer] / per_unit
            gains[element, layer] = total
    return gains
