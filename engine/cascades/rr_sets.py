"""Reverse-reachable sets, on what is left of the graph.

Each sample has a world and a root of its own. It lists the spots from which a cascade would reach the root.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array
from ..arcs import Arcs, next_live, row_key, row_of_each
from ..coverage import Cover, grown, transposed
from ..jit import inlined, kernel, threaded, wide
from ..streams import derive, uniform
from ..threads import in_parts
from .network import Active, LayeredGraph, locate, nothing_active, split_spot
from .roots import node_at, root_of
from .threshold import walk_back

USUAL_PER_NODE = 64
FEWEST_SAMPLES, MOST_SAMPLES, MOST_ENTRIES = 2**14, 2**21, 2**25  # Of a pool whose size nobody chose.


class Scratch(NamedTuple):
    """Scratch space."""

    need: Array  # As `held`: the lowest level found so far that reaches the root, or 0.
    queue: Array


class RRSets(NamedTuple):
    starts: Array  # By spot.
    samples: Array  # Those in which this spot is its lane's lowest to reach the root.
    n_samples: int
    key: int

    def per_unit(self, network: LayeredGraph) -> float:
        return self.n_samples / network.total_worth

    def cover(self, network: LayeredGraph) -> Cover:
        weights = np.full(self.n_samples, 1 / self.per_unit(network))
        return Cover(self.starts, self.samples, weights, network.n_layers, network.n_lanes == 1)


def new_scratch(network: LayeredGraph) -> Scratch:
    active = nothing_active(network)
    return Scratch(active.held, np.empty(len(active.reached) * network.n_layers + 1, np.int32))


@inlined
def _admit(network: LayeredGraph, search: Scratch, node: int, layer: int, count: int) -> int:
    index, level = locate(network, node, layer)
    known = search.need[index]
    for higher in range(level, known if known else network.n_layers // network.n_lanes + 1):
        search.queue[count] = node * network.n_layers + layer + higher - level
        search.need[index] = level
        count += 1
    return count


@inlined
def _search_one_layer(arcs: Arcs, held: Array, search: Scratch, root: int, key: int) -> int:
    """With no levels to compare, a tail joins without a branch. That takes a word to spare in `queue`."""
    need, queue, count, cursor = search.need, search.queue, wide(1), 0
    need[np.uint64(root)], queue[0] = 1, root
    while cursor < count:
        node = wide(np.uint32(queue[np.uint64(cursor)]))
        cursor += 1
        tries = row_key(arcs, node, wide(0), key)
        arc = next_live(arcs, node, wide(0), tries, arcs.starts[node])
        while arc < arcs.starts[node + 1]:
            queue[np.uint64(count)] = tail = np.uint32(arcs.heads[np.uint64(arc)])
            count += (held[tail] | need[tail]) == 0
            need[tail] = held[tail] == 0
            arc = next_live(arcs, node, wide(0), tries, arc + 1)
    for entry in range(count):
        need[np.uint32(queue[entry])] = 0
    return count


@inlined
def search_back(network: LayeredGraph, held: Array, search: Scratch, root: int, key: int, first: int, last: int) -> int:
    """For the lanes `first` to `last` - 1, put in `queue` the lowest spots that reach `root`. Returns their number."""
    return _search(network, network.thresholds, held, search, root, key, first, last)


@inlined
def _search(
    network: LayeredGraph, sums: Array | None, held: Array, search: Scratch, root: int, key: int, first: int, last: int
) -> int:
    if sums is not None:
        return walk_back(network.backward, sums, held, search.need, root, key, search.queue)
    if network.n_layers == 1:
        return _search_one_layer(network.backward, held, search, root, key)
    arcs, count, cursor = network.backward, wide(0), 0
    for lane in range(first, last):
        count = _admit(network, search, root, lane, count)
    while cursor < count:
        node, layer = split_spot(network, search.queue[cursor])
        cursor += 1
        tries = row_key(arcs, node, layer, key)
        arc = next_live(arcs, node, layer, tries, arcs.starts[node])
        while arc < arcs.starts[node + 1]:
            tail = wide(arcs.heads[arc])
            index, level = locate(network, tail, layer)
            if held[index] < level:
                count = _admit(network, search, tail, layer, count)
            arc = next_live(arcs, node, layer, tries, arc + 1)
    kept = 0
    for entry in range(count):
        node, layer = split_spot(network, search.queue[entry])
        index, level = locate(network, node, layer)
        if search.need[index] == level:
            search.need[index] = 0
            search.queue[kept] = search.queue[entry]
            kept += 1
    return kept


@kernel
def _mean_size(network: LayeredGraph, held: Array, search: Scratch, key: int, n_trials: int) -> float:
    total = 0
    for trial in range(n_trials):
        root = derive(key, 2 * trial) % len(network.worth)
        if len(network.summed_worth):
            root = node_at(network.summed_worth, uniform(key, 2 * trial))
        total += search_back(network, held, search, root, derive(key, 2 * trial + 1), wide(0), network.n_lanes)
    return total / n_trials


@threaded
def _draw(
    network: LayeredGraph, active: Active, search: Scratch, n_samples: int, key: int, first: int, last: int
) -> tuple[Array, Array]:
    """The sizes of these samples, and their spots."""
    sizes, spots, used = np.empty(last - first, np.int32), np.empty(4 * (last - first), np.int32), 0
    for sample in range(first, last):
        root, size = root_of(network, sample, n_samples, key), wide(0)
        if not active.reached[root]:
            size = search_back(network, active.held, search, root, derive(key, sample), wide(0), network.n_lanes)
        if used + size > len(spots):
            spots = grown(spots, used, size)
        for entry in range(size):
            spots[np.uint64(used + entry)] = search.queue[entry]
        sizes[sample - first], used = size, used + size
    return sizes, spots[:used]


def rr_set_count(network: LayeredGraph, per_node: int | None) -> int:
    """The samples asked for, or as many as keep the pool at its usual size: fewer than the nodes, if need be."""
    active = nothing_active(network)
    n = len(active.reached)
    each = _mean_size(network, active.held, new_scratch(network), 0, 256)
    usual = min(max(USUAL_PER_NODE * n, FEWEST_SAMPLES), MOST_SAMPLES, MOST_ENTRIES // each)
    n_samples = per_node * n if per_node else int(usual // n * n or max(1, usual // 8))
    checks.room_for(f"estimating gains from {n_samples:,} samples", each * n_samples, 16)
    return n_samples


def draw_rr_sets(network: LayeredGraph, active: Active, n_samples: int, key: int) -> RRSets:
    """`n_samples` is a multiple of the number of nodes, or less than it."""

    def draw(first: int, last: int) -> tuple[Array, Array]:
        return _draw(network, active, new_scratch(network), n_samples, key, first, last)

    parts = in_parts(draw, n_samples, FEWEST_SAMPLES)
    sizes, spots = map(np.concatenate, zip(*parts, strict=True)) if parts[1:] else parts[0]
    del parts
    return RRSets(*transposed(sizes, spots, len(network.worth) * network.n_layers), n_samples, key)


class Lists(NamedTuple):
    """A pool by (sample, lane), which spares a search wherever no cascade has come yet. It may be left empty."""

    roots: Array  # They never fall.
    starts: Array
    spots: Array


NO_LISTS = Lists(np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0, np.int32))


@kernel
def _roots(network: LayeredGraph, pool: RRSets) -> Array:
    roots = np.empty(pool.n_samples, np.int32)
    for sample in range(pool.n_samples):
        roots[sample] = root_of(network, sample, pool.n_samples, pool.key)
    return roots


def lists_of(network: LayeredGraph, pool: RRSets) -> Lists:
    lanes, sizes, rows = network.n_lanes, np.diff(pool.starts).astype(np.int32), pool.samples
    if lanes > 1:
        rows = rows * np.int64(lanes) + row_of_each(pool.starts) % lanes
    return Lists(_roots(network, pool), *transposed(sizes, rows, pool.n_samples * lanes))
