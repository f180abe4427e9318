"""Gains estimated from reverse-reachable sets, on what is left of the graph.

Sample s has the root s // per_node and a world of its own. It lists the spots from which a cascade would
reach the root. After a reveal, each sample that met a newly active spot is searched again in the same world,
without the active spots. Dropping it instead would bias the gains.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import checks
from ..arcs import next_live, row_key
from ..cover import Cover, grown
from ..jit import inlined, kernel, wide
from ..ledger import Array
from ..luck import derive
from .network import Active, Network, locate, nothing_active, split_spot

USUAL_PER_NODE = 64
FEWEST_SAMPLES, MOST_SAMPLES, MOST_ENTRIES = 2**14, 2**21, 2**25  # Of a pool whose size nobody chose.


class Search(NamedTuple):
    """Scratch space."""

    need: Array  # As `held`: the lowest level found so far that reaches the root, or 0.
    queue: Array


class Pool(NamedTuple):
    starts: Array  # By spot.
    samples: Array  # Those in which this spot is its lane's lowest to reach the root.
    per_node: int
    key: int

    def cover(self, network: Network) -> Cover:
        weights = np.full((len(network.forward.starts) - 1) * self.per_node, 1 / self.per_node)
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


@kernel
def _mean_size(network: Network, active: Active, search: Search, key: int, n_trials: int) -> float:
    total = 0
    for trial in range(n_trials):
        root = derive(key, 2 * trial) % len(active.reached)
        total += _search(network, active, search, root, derive(key, 2 * trial + 1))
    return total / n_trials


@kernel
def _fill(network: Network, active: Active, search: Search, per_node: int, key: int) -> tuple[Array, Array]:
    n_samples = len(active.reached) * per_node
    sizes, spots = np.empty(n_samples, np.int32), np.empty(2 * n_samples, np.int32)
    starts = np.zeros(len(search.queue) + 2, np.int64)
    used = 0
    for sample in range(n_samples):
        sizes[sample] = _search(network, active, search, sample // per_node, derive(key, sample))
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


def samples_per_node(network: Network, asked: int | None) -> int:
    """`asked`, or as many as keep the pool at its usual size."""
    active = nothing_active(network)
    n = len(active.reached)
    entries = n * _mean_size(network, active, new_search(network), 0, 256)
    usual = min(max(USUAL_PER_NODE, FEWEST_SAMPLES // n), MOST_SAMPLES // n, MOST_ENTRIES // entries)
    per_node = asked or max(1, int(usual))
    checks.room_for(f"estimating gains with samples={per_node}", entries * per_node, 16)
    return per_node


def draw_pool(network: Network, active: Active, per_node: int, key: int) -> Pool:
    starts, samples = _fill(network, active, new_search(network), per_node, key)
    return Pool(starts, samples, per_node, key)


class Tally(NamedTuple):
    """A cache: by spot, the samples that it covers, as of `active`."""

    active: Active
    counts: Array

    @staticmethod
    def of(pool: Pool, active: Active, n_spots: int) -> Tally:
        """The first `n_spots` counts of a pool that was drawn under `active`."""
        return Tally(Active(active.held.copy(), active.reached.copy()), np.diff(pool.starts[: n_spots + 1]))


@inlined
def _count(network: Network, active: Active, search: Search, pool: Pool, sample: int, counts: Array, sign: int) -> None:
    found = _search(network, active, search, sample // pool.per_node, derive(pool.key, sample))
    for entry in range(found):
        if search.queue[entry] < len(counts):
            counts[search.queue[entry]] += sign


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
                        _count(network, before, search, pool, sample, tally.counts, wide(-1))
                        _count(network, now, search, pool, sample, tally.counts, wide(1))
    for index in changed:
        before.held[index] = now.held[index]
        before.reached[index // network.n_lanes] = 1
    return True
