"""Reverse-reachable (RR) sets (Borgs, Brautbar, Chayes and Lucier, 2014), on the part of the graph that is inactive.

Each sample has a world and a root of its own. Its RR set lists the spots from which a cascade would reach the root.
So the share of the RR sets that hold a spot estimates the share of the worth that seeding it would gain.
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

# How many RR sets are drawn where the user did not choose.
USUAL_PER_NODE = 64
FEWEST_SAMPLES = 2**14
MOST_SAMPLES = 2**21
MOST_ENTRIES = 2**25  # The spots in all of them together.

N_TRIALS = 256  # The RR sets from which their mean size is estimated.


class BackwardSearch(NamedTuple):
    """Scratch space for `search_back`."""

    need: Array  # Shaped as `held`: the lowest level found so far that reaches the root. It is left all zero.
    queue: Array  # The spots found.


class RRSets(NamedTuple):
    """RR sets, listed by spot in CSR form."""

    starts: Array  # By spot.
    samples: Array  # Those in which the spot is the lowest of its node and lane to reach the root.
    n_samples: int
    key: int  # Each sample's world and root are derived from it.

    def per_unit(self, network: LayeredGraph) -> float:
        """Return how many samples make one unit of the objective."""
        return self.n_samples / network.total_worth

    def cover(self, network: LayeredGraph) -> Cover:
        """Return the estimated objective as a coverage of the samples."""
        weights = np.full(self.n_samples, 1 / self.per_unit(network))
        return Cover(self.starts, self.samples, weights, network.n_layers, network.n_lanes == 1)


def new_search(network: LayeredGraph) -> BackwardSearch:
    """Make the scratch space that one thread needs."""
    active = nothing_active(network)
    n_spots = len(active.reached) * network.n_layers
    return BackwardSearch(need=active.held, queue=np.empty(n_spots + 1, np.int32))


@inlined
def _admit(network: LayeredGraph, search: BackwardSearch, node: int, layer: int, count: int) -> int:
    """Queue a spot and those above it in its lane, unless they were found before, and return the queue's length."""
    index, level = locate(network, node, layer)
    known = search.need[index]
    end = known if known else network.n_layers // network.n_lanes + 1
    for higher in range(level, end):
        search.queue[count] = node * network.n_layers + layer + higher - level
        search.need[index] = level
        count += 1
    return count


@inlined
def _search_one_layer(arcs: Arcs, held: Array, search: BackwardSearch, root: int, key: int) -> int:
    """`search_back` on a graph of one layer, which has no levels to compare."""
    need = search.need
    queue = search.queue
    need[np.uint64(root)] = 1
    queue[0] = root
    count = wide(1)
    cursor = 0
    while cursor < count:
        node = wide(np.uint32(queue[np.uint64(cursor)]))
        cursor += 1
        arcs_key = row_key(arcs, node, wide(0), key)
        arc = next_live(arcs, node, wide(0), arcs_key, arcs.starts[node])
        while arc < arcs.starts[node + 1]:
            tail = np.uint32(arcs.heads[np.uint64(arc)])
            # The tail is always written, and counted only if it is new. A branch would be mispredicted.
            queue[np.uint64(count)] = tail
            count += (held[tail] | need[tail]) == 0
            need[tail] = held[tail] == 0
            arc = next_live(arcs, node, wide(0), arcs_key, arc + 1)
    for entry in range(count):
        need[np.uint32(queue[entry])] = 0
    return count


@inlined
def _keep_lowest(network: LayeredGraph, search: BackwardSearch, count: int) -> int:
    """Keep in the queue only the lowest spot of each node and lane, clear `need`, and return the queue's length."""
    kept = 0
    for entry in range(count):
        node, layer = split_spot(network, search.queue[entry])
        index, level = locate(network, node, layer)
        if search.need[index] == level:
            search.need[index] = 0
            search.queue[kept] = search.queue[entry]
            kept += 1
    return kept


@inlined
def search_back(
    network: LayeredGraph, held: Array, search: BackwardSearch, root: int, key: int, first: int, last: int
) -> int:
    """Put in `search.queue` the RR set of `root` in the world `key`, and return its size.

    It has the lowest inactive spots that reach the root, in the lanes `first` to `last` - 1.
    """
    return _search_back(network, network.thresholds, held, search, root, key, first, last)


@inlined
def _search_back(
    network: LayeredGraph,
    sums: Array | None,
    held: Array,
    search: BackwardSearch,
    root: int,
    key: int,
    first: int,
    last: int,
) -> int:
    """`search_back`, with the thresholds as an argument: only then does Numba leave out the model that is not used."""
    if sums is not None:
        return walk_back(network.backward, sums, held, search.need, root, key, search.queue)
    if network.n_layers == 1:
        return _search_one_layer(network.backward, held, search, root, key)
    arcs = network.backward
    count = wide(0)
    for lane in range(first, last):
        count = _admit(network, search, root, lane, count)
    cursor = 0
    while cursor < count:
        node, layer = split_spot(network, search.queue[cursor])
        cursor += 1
        arcs_key = row_key(arcs, node, layer, key)
        arc = next_live(arcs, node, layer, arcs_key, arcs.starts[node])
        while arc < arcs.starts[node + 1]:
            tail = wide(arcs.heads[arc])
            index, level = locate(network, tail, layer)
            if held[index] < level:
                count = _admit(network, search, tail, layer, count)
            arc = next_live(arcs, node, layer, arcs_key, arc + 1)
    return _keep_lowest(network, search, count)


@kernel
def _mean_size(network: LayeredGraph, held: Array, search: BackwardSearch, key: int, n_trials: int) -> float:
    """Return the mean size of `n_trials` RR sets with independent roots."""
    total = 0
    for trial in range(n_trials):
        if len(network.summed_worth):
            root = node_at(network.summed_worth, uniform(key, 2 * trial))
        else:
            root = derive(key, 2 * trial) % len(network.worth)
        total += search_back(network, held, search, root, derive(key, 2 * trial + 1), wide(0), network.n_lanes)
    return total / n_trials


@threaded
def _draw(
    network: LayeredGraph, active: Active, search: BackwardSearch, n_samples: int, key: int, first: int, last: int
) -> tuple[Array, Array]:
    """Return the sizes of the RR sets `first` to `last` - 1, and their spots end to end."""
    sizes = np.empty(last - first, np.int32)
    spots = np.empty(4 * (last - first), np.int32)
    used = 0
    for sample in range(first, last):
        root = root_of(network, sample, n_samples, key)
        size = wide(0)
        if not active.reached[root]:  # Reaching it again would gain nothing.
            size = search_back(network, active.held, search, root, derive(key, sample), wide(0), network.n_lanes)
        if used + size > len(spots):
            spots = grown(spots, used, size)
        for entry in range(size):
            spots[np.uint64(used + entry)] = search.queue[entry]
        sizes[sample - first] = size
        used += size
    return sizes, spots[:used]


def rr_set_count(network: LayeredGraph, per_node: int | None) -> int:
    """Return how many RR sets to draw: `per_node` for each node, or else the usual number.

    That is a multiple of the number of nodes. Where memory does not allow one for each node, it is far fewer.
    """
    active = nothing_active(network)
    n_nodes = len(active.reached)
    mean_size = _mean_size(network, active.held, new_search(network), 0, N_TRIALS)
    usual = min(max(USUAL_PER_NODE * n_nodes, FEWEST_SAMPLES), MOST_SAMPLES, MOST_ENTRIES // mean_size)
    if per_node:
        n_samples = per_node * n_nodes
    elif usual >= n_nodes:
        n_samples = int(usual // n_nodes * n_nodes)
    else:
        n_samples = int(max(1, usual // 8))
    checks.room_for(f"estimating gains from {n_samples:,} samples", mean_size * n_samples, 16)
    return n_samples


def draw_rr_sets(network: LayeredGraph, active: Active, n_samples: int, key: int) -> RRSets:
    """Draw RR sets that avoid the active spots. `n_samples` is a multiple of the number of nodes, or less than it."""

    def draw(first: int, last: int) -> tuple[Array, Array]:
        return _draw(network, active, new_search(network), n_samples, key, first, last)

    parts = in_parts(draw, n_samples, FEWEST_SAMPLES)
    if len(parts) == 1:
        sizes, spots = parts[0]
    else:
        sizes, spots = map(np.concatenate, zip(*parts, strict=True))
    del parts  # They are as large as the table that comes next.
    starts, samples = transposed(sizes, spots, len(network.worth) * network.n_layers)
    return RRSets(starts, samples, n_samples, key)


class SampleLists(NamedTuple):
    """The same RR sets, listed by `sample * n_lanes + lane` in CSR form.

    They spare a search wherever no cascade has come yet. `NO_LISTS` does without them.
    """

    roots: Array  # By sample, in rising order.
    starts: Array
    spots: Array


NO_LISTS = SampleLists(np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0, np.int32))


@kernel
def _roots(network: LayeredGraph, rr_sets: RRSets) -> Array:
    roots = np.empty(rr_sets.n_samples, np.int32)
    for sample in range(rr_sets.n_samples):
        roots[sample] = root_of(network, sample, rr_sets.n_samples, rr_sets.key)
    return roots


def lists_of(network: LayeredGraph, rr_sets: RRSets) -> SampleLists:
    """List the spots of each sample and lane."""
    n_lanes = network.n_lanes
    rows = rr_sets.samples
    if n_lanes > 1:
        rows = rows * np.int64(n_lanes) + row_of_each(rr_sets.starts) % n_lanes
    sizes = np.diff(rr_sets.starts).astype(np.int32)
    starts, spots = transposed(sizes, rows, rr_sets.n_samples * n_lanes)
    return SampleLists(_roots(network, rr_sets), starts, spots)
