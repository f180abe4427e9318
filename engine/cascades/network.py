"""A layered graph, and the independent cascade on it (Kempe, Kleinberg and Tardos, 2003).

The words of this folder:

- A *layer* is a copy of the graph with probabilities of its own: an influence level, or a topic.
- A *spot* is one node in one layer, numbered `node * n_layers + layer`. A cascade activates spots.
- A *lane* is a group of layers in which holding one means holding those below. Influence levels make one lane, and
  each topic is a lane of its own. `held[node * n_lanes + lane]` is the node's level in a lane, and 0 is none.
- A *world* is a key, from which it is derived which arcs are live.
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

MAX_HINDSIGHT_ENTRIES = 2**25  # A world's cover with more members than this is given up.
FEWEST_WORLDS = 200  # That are worth a thread's while.


class LayeredGraph(NamedTuple):
    """A directed graph whose arcs have a probability in each layer."""

    forward: Arcs  # By tail.
    backward: Arcs  # By head.
    n_lanes: int
    n_layers: int
    worth: Array  # By node.
    summed_worth: Array  # The worth up to and with each node. It is empty where each is worth 1.
    thresholds: Array | None  # As `threshold.summed_weights` gives them. None for the independent cascade.

    @property
    def total_worth(self) -> float:
        """The worth of all the nodes at which an RR set may be rooted."""
        return float(self.summed_worth[-1] if len(self.summed_worth) else len(self.worth))


class Active(NamedTuple):
    """What the cascades so far have activated."""

    held: Array  # The levels, shape (nodes * lanes,).
    reached: Array  # By node: whether it is active in any layer.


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
    """Build the graph whose arcs have the probability `by_row[tail, layer] * by_arc[arc, layer]`.

    Either table may broadcast. If `nested`, the layers are the levels of one lane. `by_threshold` chooses the linear
    threshold model, whose weights the probabilities then are.
    """
    n_layers = max(by_row.shape[1], 1 if by_arc is None else by_arc.shape[1])
    checks.room_for("the layered graph", n_nodes * n_layers, 64)
    forward = build_arcs(n_nodes, tails, heads, by_row, by_arc)
    if len(by_row) > 1:  # The backward rows are the heads, so the tails' factors must go with the arcs.
        checks.room_for("a probability for every edge and level", len(tails) * n_layers, 32)
        by_arc = by_row[tails] * (1 if by_arc is None else by_arc)
        by_row = np.ones((1, 1))
    backward = build_arcs(n_nodes, heads, tails, by_row, by_arc)
    if worth is None:
        worth = np.ones(n_nodes)
    return LayeredGraph(
        forward=forward,
        backward=backward,
        n_lanes=1 if nested else n_layers,
        n_layers=n_layers,
        worth=worth,
        summed_worth=np.empty(0) if np.all(worth == 1) else np.cumsum(worth),
        thresholds=threshold.summed_weights(backward) if by_threshold else None,
    )


def nothing_active(network: LayeredGraph) -> Active:
    """Return the state before any cascade."""
    n_nodes = len(network.forward.starts) - 1
    return Active(np.zeros(n_nodes * network.n_lanes, np.int16), np.zeros(n_nodes, np.int8))


@inlined
def locate(network: LayeredGraph, node: int, layer: int) -> tuple[int, int]:
    """Return a spot's index in `held`, and the level that it stands for."""
    if network.n_lanes == 1:
        return node, layer + 1
    return node * network.n_lanes + layer, 1


@inlined
def split_spot(network: LayeredGraph, spot: int) -> tuple[int, int]:
    """Return a spot's node and layer: `divmod`, with the quickest division that will do."""
    node = wide(spot if network.n_layers == 1 else np.uint32(spot) // np.uint32(network.n_layers))
    return node, spot - node * network.n_layers


@inlined
def _enqueue(network: LayeredGraph, held: Array, node: int, layer: int, queue: Array, count: int) -> int:
    """Activate a spot and those below it in its lane, queue the new ones, and return the queue's length."""
    index, level = locate(network, node, layer)
    while held[index] < level:
        held[index] += 1
        queue[count] = node * network.n_layers + layer - (level - held[index])
        count += 1
    return count


@inlined
def spread(network: LayeredGraph, held: Array, node: int, layer: int, key: int, queue: Array, count: int) -> int:
    """Seed a spot in the world `key`, and return the new length of `queue`, which was `count`.

    The spots that the cascade activates join `queue` and `held`.
    """
    return _spread(network, network.thresholds, held, node, layer, key, queue, count)


@inlined
def _spread(
    network: LayeredGraph, sums: Array | None, held: Array, node: int, layer: int, key: int, queue: Array, count: int
) -> int:
    """`spread`, with the thresholds as an argument: only then does Numba leave out the model that is not used."""
    if sums is not None:
        return threshold.spread(network.forward, network.backward, sums, held, node, key, queue, count)
    arcs = network.forward
    cursor = count
    count = _enqueue(network, held, node, layer, queue, count)
    while cursor < count:
        node, layer = split_spot(network, queue[cursor])
        cursor += 1
        arcs_key = row_key(arcs, node, layer, key)
        arc = next_live(arcs, node, layer, arcs_key, arcs.starts[node])
        while arc < arcs.starts[node + 1]:
            count = _enqueue(network, held, wide(arcs.heads[arc]), layer, queue, count)
            arc = next_live(arcs, node, layer, arcs_key, arc + 1)
    return count


@inlined
def retract(network: LayeredGraph, held: Array, queue: Array, count: int) -> None:
    """Undo `spread`: take the first `count` spots of `queue` out of `held`."""
    for entry in range(count):
        node, layer = split_spot(network, queue[entry])
        index, _ = locate(network, node, layer)
        held[index] -= 1


@inlined
def activate(network: LayeredGraph, active: Active, ledger: Ledger, action: int, spots: Array) -> float:
    """Record a cascade, and return the worth of the nodes that it was first to reach. It serves as a `reveal`."""
    total = 0.0
    for spot in spots:
        node, layer = split_spot(network, spot)
        index, _ = locate(network, node, layer)
        active.held[index] += 1
        total += (1 - active.reached[node]) * network.worth[node]
        active.reached[node] = 1
    return total


def cascade_sizes(network: LayeredGraph, active: Active, seeds: Array, key: int, n_worlds: int) -> Array:
    """Return the worth of the new nodes that the spots `seeds` reach in each world, shape (n_worlds,)."""

    def simulate(first: int, last: int) -> Array:
        return _sizes(network, active, seeds, key, first, last - first)

    return np.concatenate(in_parts(simulate, n_worlds, FEWEST_WORLDS))


@threaded
def _sizes(network: LayeredGraph, active: Active, seeds: Array, key: int, first: int, n_worlds: int) -> Array:
    """`cascade_sizes`, for the worlds from `first` on."""
    held = active.held.copy()
    # By node: the last world that counted it. One that was reached before is counted in none.
    stamps = np.where(active.reached, n_worlds, -1)
    queue = np.empty(len(stamps) * network.n_layers, np.int32)
    sizes = np.zeros(n_worlds)
    for world in range(n_worlds):
        count = wide(0)
        for seed in seeds:
            node, layer = split_spot(network, seed)
            count = spread(network, held, node, layer, derive(key, first + world), queue, count)
        for entry in range(count):
            node, _ = split_spot(network, queue[entry])
            sizes[world] += (stamps[node] < world) * network.worth[node]
            stamps[node] = max(stamps[node], world)
        retract(network, held, queue, count)
    return sizes


@kernel
def _reached_nodes(network: LayeredGraph, held: Array, depths: Array, key: int) -> tuple[Array, Array]:
    """Return the `starts` and `members` of the cover in `hindsight`. Both are empty if it is too large."""
    n_layers = network.n_layers
    nested = network.n_lanes == 1
    queue = np.empty((len(network.forward.starts) - 1) * n_layers, np.int32)
    starts = np.zeros(len(depths) * n_layers + 1, np.int64)
    members = np.empty(1024, np.int32)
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
                if reached_layer == 0 or not nested:  # A node is new only with its lowest level.
                    members[used] = node
                    used += 1
            starts[element * n_layers + layer + 1] = used
            if not nested or layer == n_layers - 1:  # A higher level goes on from the cascade of the one below.
                retract(network, held, queue, count)
                count = wide(0)
        if used > MAX_HINDSIGHT_ENTRIES:
            return starts[:0], members[:0]
    return starts, members[:used]


def hindsight(network: LayeredGraph, depths: Array, key: int) -> Cover | None:
    """Return the nodes that each element's first `depths[element]` layers reach in the world `key`.

    It is None if they are too many to list.
    """
    starts, members = _reached_nodes(network, nothing_active(network).held, depths, key)
    if len(starts) == 0:
        return None
    return Cover(starts, members, network.worth.copy(), network.n_layers, network.n_lanes == 1)
