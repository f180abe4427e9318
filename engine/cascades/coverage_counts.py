"""Gains estimated from RR sets, kept up to date as cascades are revealed.

Each RR set that holds a newly active spot is searched again in the same world, without the active spots. Dropping it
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
from .rr_sets import BackwardSearch, RRSets, SampleLists, search_back

# The two passes of `_recount_all`, as the marks that they leave.
RECOUNTED = 1
CLEARED = 0


class CoverageCounts(NamedTuple):
    """How many RR sets each spot covers, as of `active`."""

    active: Active
    counts: Array  # By spot that can be seeded.
    struck: Array | None = None  # `Pruning.struck`, where the counts are kept by pruning.

    @staticmethod
    def of(rr_sets: RRSets, active: Active, n_spots: int) -> CoverageCounts:
        """Count, for the first `n_spots` spots, RR sets that were drawn under `active`."""
        snapshot = Active(active.held.copy(), active.reached.copy())
        return CoverageCounts(snapshot, np.diff(rr_sets.starts[: n_spots + 1]))


@inlined
def _any_held(network: LayeredGraph, held: Array, spots: Array) -> bool:
    for spot in spots:
        node, layer = split_spot(network, spot)
        index, level = locate(network, node, layer)
        if held[np.uint64(index)] >= level:
            return True
    return False


@inlined
def _add_to_counts(spots: Array, counts: Array, change: int) -> None:
    for spot in spots:
        discount(counts, np.uint32(spot), -change)


@inlined
def _discount_listed(network: LayeredGraph, lists: SampleLists, counted: CoverageCounts, row: int) -> bool:
    """Take an RR set off the counts if it is still as `lists` has it, and return whether it is."""
    if len(lists.roots) == 0:
        return False
    spots = lists.spots[lists.starts[np.uint64(row)] : lists.starts[np.uint64(row + 1)]]
    if _any_held(network, counted.active.held, spots):
        return False
    _add_to_counts(spots, counted.counts, wide(-1))
    return True


@inlined
def _recount(
    network: LayeredGraph,
    rr_sets: RRSets,
    lists: SampleLists,
    counted: CoverageCounts,
    now: Active,
    search: BackwardSearch,
    root: int,
    sample: int,
    lane: int,
) -> None:
    """Take one RR set off the counts as it was, and add it as it is now."""
    world = derive(rr_sets.key, sample)
    if not _discount_listed(network, lists, counted, sample * network.n_lanes + lane):
        size = search_back(network, counted.active.held, search, root, world, lane, lane + 1)
        old_spots = search.queue[:size]
        if not (now.reached[root] or _any_held(network, now.held, old_spots)):
            return  # Earlier cascades have cut it off from every newly active spot, so it stays as it is.
        _add_to_counts(old_spots, counted.counts, wide(-1))
    if not now.reached[root]:
        size = search_back(network, now.held, search, root, world, lane, lane + 1)
        _add_to_counts(search.queue[:size], counted.counts, wide(1))


@inlined
def _root(network: LayeredGraph, rr_sets: RRSets, lists: SampleLists, sample: int) -> int:
    """Return a sample's root, from the lists if there are any."""
    if len(lists.roots):
        return wide(np.uint32(lists.roots[sample]))
    return root_of(network, sample, rr_sets.n_samples, rr_sets.key)


@inlined
def _recount_all(
    network: LayeredGraph,
    rr_sets: RRSets,
    lists: SampleLists,
    counted: CoverageCounts,
    now: Active,
    search: BackwardSearch,
    marks: Array,
) -> None:
    """Recount every RR set that may hold a newly active spot.

    `marks`, by (sample, lane), sees to it that each is recounted once. A second pass leaves it all zero again.
    """
    before = counted.active
    n_lanes = network.n_lanes
    n_levels = network.n_layers // n_lanes
    # Under the threshold model, an RR set that was searched again may hold nodes that it is not listed under. So those
    # of every active node are looked at, and not only those of the newly active ones.
    may_have_moved = network.thresholds is not None
    for mark in (RECOUNTED, CLEARED):
        for index in range(len(now.held)):
            if now.held[index] == (0 if may_have_moved else before.held[index]):
                continue
            own_lane = index % n_lanes
            lowest_spot = index * n_levels
            for entry in range(rr_sets.starts[lowest_spot], rr_sets.starts[lowest_spot + now.held[index]]):
                sample = wide(np.uint32(rr_sets.samples[entry]))
                root = _root(network, rr_sets, lists, sample)
                if before.reached[root]:
                    continue
                # A root that is reached ends its RR sets in every lane.
                first_lane = 0 if now.reached[root] else own_lane
                end_lane = n_lanes if now.reached[root] else own_lane + 1
                for lane in range(first_lane, end_lane):
                    row = np.uint64(sample * n_lanes + lane)
                    if marks[row] != mark:
                        marks[row] = mark
                        if mark == RECOUNTED:
                            _recount(network, rr_sets, lists, counted, now, search, root, sample, lane)


@inlined
def _update_counts(
    network: LayeredGraph,
    rr_sets: RRSets,
    lists: SampleLists,
    counted: CoverageCounts,
    now: Active,
    search: BackwardSearch,
    marks: Array | None,
    pruning: Pruning | None,
) -> None:
    before = counted.active
    has_changed = False
    for index in range(len(now.held)):
        has_changed |= now.held[index] != before.held[index]
    if not has_changed:
        return
    if pruning is not None:
        prune(network, rr_sets, lists, pruning, counted.counts, before, now, search)
    if marks is not None:
        _recount_all(network, rr_sets, lists, counted, now, search, marks)
    for index in range(len(now.held)):
        before.held[index] = now.held[index]
    for node in range(len(now.reached)):
        before.reached[node] = now.reached[node]


@threaded
def update_gains(
    network: LayeredGraph,
    rr_sets: RRSets,
    lists: SampleLists,
    counted: CoverageCounts,
    now: Active,
    search: BackwardSearch,
    marks: Array | None,
    pruning: Pruning | None,
    per_unit: float,
) -> Array:
    """Bring `counted` up to `now`, and return the gains, shape (elements, layers). A level's includes those below it.

    Give `marks` to search again, or `pruning` to prune. The other is None, so that Numba compiles one way only.
    """
    _update_counts(network, rr_sets, lists, counted, now, search, marks, pruning)
    nested = network.n_lanes == 1
    gains = np.empty((len(counted.counts) // network.n_layers, network.n_layers))
    for element in range(len(gains)):
        total = 0.0
        for layer in range(network.n_layers):
            gain = counted.counts[element * network.n_layers + layer] / per_unit
            total = total + gain if nested else gain
            gains[element, layer] = total
    return gains
