"""A layered graph, and cascades on it.

A *spot* `node * n_layers + layer` is one node in one layer. Layers are either the levels of one lane, where
holding a level means holding those below, or a lane each (topics). `held[node * n_lanes + lane]` is the level.
"""

from typing import NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array
from ..arcs import Arcs, build_arcs, next_live, row_key
from ..coverage import Cover, grown
from ..jit import inlined, kernel, threaded, wide
from ..ledger import Ledger
from ..streams import derive
from ..threads import in_parts
from . import threshold

MAX_HINDSIGHT_ENTRIES = 2**25


class LayeredGraph(NamedTuple):
    forward: Arcs
    backward: Arcs
    n_lanes: int
    n_layers: int
    worth: Array  # By node.
    summed_worth: Array  # Up to each node. Empty where each is worth 1.
    thresholds: Array | None  # As `threshold.summed_weights` gives them. None for the independent cascade.

    @property
    def total_worth(self) -> float:
        return float(self.summed_worth[-1] if len(self.summed_worth) else len(self.worth))


class Active(NamedTuple):
    held: Array
    reached: Array  # By node: whether any layer has reached it.


def build_network(
    n_nodes: int,
    tails: Array,
    heads: Array,
    by_row: Array,
    by_arc: Array | None,
    nested: bool,
    worth: Array | None = None,
    by_threshold: bool = False,
) -> LayeredGraph:
    n_layers = max(by_row.shape[1], 1 if by_arc is None else by_arc.shape[1])
    checks.room_for("the layered graph", n_nodes * n_layers, 64)
    forward = build_arcs(n_nodes, tails, heads, by_row, by_arc)
    if len(by_row) > 1:
        checks.room_for("a probability for every edge and level", len(tails) * n_layers, 32)
        by_row, by_arc = np.ones((1, 1)), by_row[tails] * (1 if by_arc is None else by_arc)
    backward = build_arcs(n_nodes, heads, tails, by_row, by_arc)
    worth = np.ones(n_nodes) if worth is None else worth
    summed = np.empty(0) if np.all(worth == 1) else np.cumsum(worth)
    thresholds = threshold.summed_weights(backward) if by_threshold else None
    return LayeredGraph(forward, backward, 1 if nested else n_layers, n_layers, worth, summed, thresholds)


def nothing_active(network: LayeredGraph) -> Active:
    n = len(network.forward.starts) - 1
    return Active(np.zeros(n * network.n_lanes, np.int16), np.zeros(n, np.int8))


@inlined
def locate(network: LayeredGraph, node: int, layer: int) -> tuple[int, int]:
    """A spot's index in `held`, and the level that it stands for."""
    return (node, layer + 1) if network.n_lanes == 1 else (node * network.n_lanes + layer, 1)


@inlined
def split_spot(network: LayeredGraph, spot: int) -> tuple[int, int]:
    node = wide(spot if network.n_layers == 1 else np.uint32(spot) // np.uint32(network.n_layers))
    return node, spot - node * network.n_layers


@inlined
def _give(network: LayeredGraph, held: Array, node: int, layer: int, queue: Array, count: int) -> int:
    index, level = locate(network, node, layer)
    while held[index] < level:
        held[index] += 1
        queue[count] = node * network.n_layers + layer - (level - held[index])
        count += 1
    return count


@inlined
def spread(network: LayeredGraph, held: Array, node: int, layer: int, key: int, queue: Array, count: int) -> int:
    """Seed a spot in the world `key`. The spots that this activates join `queue` and `held`."""
    return _spread(network, network.thresholds, held, node, layer, key, queue, count)


@inlined
def _spread(
    network: LayeredGraph, sums: Array | None, held: Array, node: int, layer: int, key: int, queue: Array, count: int
) -> int:
    if sums is not None:  # Numba leaves this out, since it is an argument.
        return threshold.spread(network.forward, network.backward, sums, held, node, key, queue, count)
    arcs, cursor = network.forward, count
    count = _give(network, held, node, layer, queue, count)
    while cursor < count:
        node, layer = split_spot(network, queue[cursor])
        cursor += 1
        tries = row_key(arcs, node, layer, key)
        arc = next_live(arcs, node, layer, tries, arcs.starts[node])
        while arc < arcs.starts[node + 1]:
            count = _give(network, held, wide(arcs.heads[arc]), layer, queue, count)
            arc = next_live(arcs, node, layer, tries, arc + 1)
    return count


@inlined
def retract(network: LayeredGraph, held: Array, queue: Array, count: int) -> None:
    for entry in range(count):
        node, layer = split_spot(network, queue[entry])
        held[locate(network, node, layer)[0]] -= 1


@inlined
def activate(network: LayeredGraph, active: Active, ledger: Ledger, action: int, spots: Array) -> float:
    """Record a cascade, and return the worth of the nodes that it was first to reach."""
    total = 0.0
    for spot in spots:
        node, layer = split_spot(network, spot)
        active.held[locate(network, node, layer)[0]] += 1
        total += (1 - active.reached[node]) * network.worth[node]
        active.reached[node] = 1
    return total


def cascade_sizes(network: LayeredGraph, active: Active, seeds: Array, key: int, n_worlds: int) -> Array:
    """In each of `n_worlds` worlds, the worth of the new nodes that the spots `seeds` reach."""
    parts = in_parts(lambda first, last: _sizes(network, active, seeds, key, first, last - first), n_worlds, 200)
    return np.concatenate(parts)


@threaded
def _sizes(network: LayeredGraph, active: Active, seeds: Array, key: int, first: int, n_worlds: int) -> Array:
    held, stamps = active.held.copy(), np.where(active.reached, n_worlds, -1)
    queue = np.empty(len(stamps) * network.n_layers, np.int32)
    sizes = np.zeros(n_worlds)
    for world in range(n_worlds):
        count = wide(0)
        for seed in seeds:
            node, layer = split_spot(network, seed)
            count = spread(network, held, node, layer, derive(key, first + world), queue, count)
        for entry in range(count):
            node = split_spot(network, queue[entry])[0]
            sizes[world] += (stamps[node] < world) * network.worth[node]
            stamps[node] = max(stamps[node], world)
        retract(network, held, queue, count)
    return sizes


@kernel
def _reaches(network: LayeredGraph, held: Array, depths: Array, key: int) -> tuple[Array, Array]:
    n_layers, nested = network.n_layers, network.n_lanes == 1
    queue = np.empty((len(network.forward.starts) - 1) * n_layers, np.int32)
    starts, members = np.zeros(len(depths) * n_layers + 1, np.int64), np.empty(1024, np.int32)
    used = 0
    for element in range(len(depths)):
        count = wide(0)
        for layer in range(n_layers):
            before = count
            if layer < depths[element]:
                count = spread(network, held, element, layer, key, queue, count)
            if used + count - before > len(members):
                members = grown(members, used, count - before)
            for entry in range(before, count):
                node, reached_layer = split_spot(network, queue[entry])
                if reached_layer == 0 or not nested:
                    members[used] = node
                    used += 1
            starts[element * n_layers + layer + 1] = used
            if not nested or layer == n_layers - 1:
                retract(network, held, queue, count)
                count = wide(0)
        if used > MAX_HINDSIGHT_ENTRIES:
            return starts[:0], members[:0]
    return starts, members[:used]


def hindsight(network: LayeredGraph, depths: Array, key: int) -> Cover | None:
    """Whom each of the first `depths[element]` layers reaches in one world. None if that is too much."""
    active = nothing_active(network)
    starts, members = _reaches(network, active.held, depths, key)
    if len(starts) == 0:
        return None
    return Cover(starts, members, network.worth.copy(), network.n_layers, network.n_lanes == 1)
