"""Gains estimated from reverse-reachable sets, on what is left of the graph.

Each sample has a world of its own, and a root from its own even share of the nodes' worth. It lists the spots from
which a cascade would reach the root. After a reveal, each sample that met a newly active spot is searched again in the
same world, without the active spots. Dropping it instead would bias the gains.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array
from ..arcs import next_live, row_key
from ..coverage import Cover, grown
from ..jit import inlined, kernel, wide
from ..streams import derive, uniform
from .network import Active, Network, locate, nothing_active, split_spot
from .threshold import walk_back

USUAL_PER_NODE = 64
FEWEST_SAMPLES, MOST_SAMPLES, MOST_ENTRIES = 2**14, 2**21, 2**25  # Of a pool whose size nobody chose.


class Search(NamedTuple):
    """Scratch space."""

    need: Array  # As `held`: the lowest level found so far that reaches the root, or 0.
    queue: Array


class Pool(NamedTuple):
    starts: Array  # By spot.
    samples: Array  # Those in which this spot is its lane's lowest to reach the root.
    n_samples: int
    key: int

    def per_unit(self, network: Network) -> float:
        return self.n_samples / network.total_worth

    def cover(self, network: Network) -> Cover:
        weights = np.full(self.n_samples, 1 / self.per_unit(network))
        return Cover(self.starts, self.samples, weights, network.n_layers, network.n_lanes == 1)


def new_search(network: Network) -> Search:
    active = nothing_active(network)
    return Search(active.held, np.empty(len(active.reached) * network.n_layers, np.int32))


@inlined
def _admit(network: Network, search: Search, node: int, layer: int, count: int) -> int:
    index, level = locate(network, node, layer)
    known = search.need[index]
    for higher in range(level, known if known else network.n_layers // network.n_lanes + 1):
        search.queue[count] = node * network.n_layers + layer + higher - level
        search.need[index] = level
        count += 1
    return count


@inlined
def _search(network: Network, active: Active, search: Search, root: int, key: int) -> int:
    """Put in `queue` each lane's lowest spot that reaches `root`, and return their number."""
    if active.reached[root]:
        return 0
    if len(network.thresholds):
        return walk_back(network.backward, network.thresholds, active.held, search.need, root, key, search.queue)
    arcs, count, cursor = network.backward, wide(0), 0
    for lane in range(network.n_lanes):
        count = _admit(network, search, root, lane, count)
    while cursor < count:
        node, layer = split_spot(network, search.queue[cursor])
        cursor += 1
        tries = row_key(arcs, node, layer, key)
        arc = next_live(arcs, node, layer, tries, arcs.starts[node])
        while arc < arcs.starts[node + 1]:
            tail = wide(arcs.heads[arc])
            index, level = locate(network, tail, layer)
            if active.held[index] < level:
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


@inlined
def _node_at(summed_worth: Array, share: float) -> int:
    """The node at which this share of all the worth is passed."""
    low, high, mark = 0, len(summed_worth) - 1, share * summed_worth[-1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if summed_worth[middle] < mark else (low, middle)
    return low


@inlined
def _sample(network: Network, active: Active, search: Search, sample: int, n_samples: int, key: int) -> int:
    n, world = len(active.reached), derive(key, sample)
    offset = derive(world, -1) % n if n_samples < n else 0  # A larger pool has whole samples per node.
    root = (sample * n + offset) // n_samples
    if len(network.summed_worth):
        root = _node_at(network.summed_worth, (sample + uniform(world, -1)) / n_samples)
    return _search(network, active, search, root, world)


@kernel
def _mean_size(network: Network, active: Active, search: Search, key: int, n_trials: int) -> float:
    total = 0
    for trial in range(n_trials):
        root = derive(key, 2 * trial) % len(active.reached)
        if len(network.summed_worth):
            root = _node_at(network.summed_worth, uniform(key, 2 * trial))
        total += _search(network, active, search, root, derive(key, 2 * trial + 1))
    return total / n_trials


@kernel
def _fill(network: Network, active: Active, search: Search, n_samples: int, key: int) -> tuple[Array, Array]:
    sizes, spots = np.empty(n_samples, np.int32), np.empty(2 * n_samples, np.int32)
    starts = np.zeros(len(search.queue) + 2, np.int64)
    used = 0
    for sample in range(n_samples):
        sizes[sample] = _sample(network, active, search, sample, n_samples, key)
        if used + sizes[sample] > len(spots):
            spots = grown(spots, used, sizes[sample])
        for entry in range(sizes[sample]):
            spots[used] = search.queue[entry]
            starts[search.queue[entry] + 2] += 1
            used += 1
    for spot in range(2, len(starts)):
        starts[spot] += starts[spot - 1]
    samples = np.empty(used, np.int32)
    used = 0
    for sample in range(n_samples):
        for _ in range(sizes[sample]):
            samples[starts[spots[used] + 1]] = sample
            starts[spots[used] + 1] += 1
            used += 1
    return starts[:-1], samples


def pool_size(network: Network, per_node: int | None) -> int:
    """The samples asked for, or as many as keep the pool at its usual size: fewer than the nodes, if need be."""
    active = nothing_active(network)
    n = len(active.reached)
    each = _mean_size(network, active, new_search(network), 0, 256)
    usual = min(max(USUAL_PER_NODE * n, FEWEST_SAMPLES), MOST_SAMPLES, MOST_ENTRIES // each)
    n_samples = per_node * n if per_node else int(usual // n * n or max(1, usual // 8))
    checks.room_for(f"estimating gains from {n_samples:,} samples", each * n_samples, 16)
    return n_samples


def draw_pool(network: Network, active: Active, n_samples: int, key: int) -> Pool:
    """`n_samples` is a multiple of the number of nodes, or less than it."""
    starts, samples = _fill(network, active, new_search(network), n_samples, key)
    return Pool(starts, samples, n_samples, key)


class Tally(NamedTuple):
    """A cache: by spot, the samples that it covers, as of `active`."""

    active: Active
    counts: Array

    @staticmethod
    def of(pool: Pool, active: Active, n_spots: int) -> Tally:
        """The first `n_spots` counts of a pool that was drawn under `active`."""
        return Tally(Active(active.held.copy(), active.reached.copy()), np.diff(pool.starts[: n_spots + 1]))


@inlined
def _count(search: Search, found: int, counts: Array, sign: int) -> None:
    for entry in range(found):
        if search.queue[entry] < len(counts):
            counts[search.queue[entry]] += sign


@inlined
def _recount(network: Network, tally: Tally, now: Active, search: Search, pool: Pool, sample: int) -> None:
    """A sample that earlier cascades have cut off from every newly active spot stays as it is."""
    found, touched = _sample(network, tally.active, search, sample, pool.n_samples, pool.key), False
    for entry in range(found):
        node, layer = split_spot(network, search.queue[entry])
        index, level = locate(network, node, layer)
        touched |= now.held[index] >= level
    if touched:
        _count(search, found, tally.counts, wide(-1))
        _count(search, _sample(network, now, search, sample, pool.n_samples, pool.key), tally.counts, wide(1))


@kernel
def catch_up(tally: Tally, network: Network, pool: Pool, now: Active, search: Search, marks: Array) -> bool:
    """Returns False if a spot is no longer active, as after a reset. `marks` is left all zero."""
    before, depth = tally.active, network.n_layers // network.n_lanes
    changed = np.nonzero(now.held != before.held)[0]
    for index in changed:
        if now.held[index] < before.held[index]:
            return False
    for mark in (1, 0):
        for index in changed:
            for entry in range(pool.starts[index * depth], pool.starts[index * depth + now.held[index]]):
                sample = wide(pool.samples[entry])
                if marks[sample] != mark:
                    marks[sample] = mark
                    if mark:
                        _recount(network, tally, now, search, pool, sample)
    for index in changed:
        before.held[index] = now.held[index]
        before.reached[index // network.n_lanes] = 1
    return True
