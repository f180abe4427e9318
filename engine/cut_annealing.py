"""Simulated annealing for cuts: Metropolis sweeps over the nodes, as the temperature falls."""

import numpy as np

from ..arrays import Array
from .annealing import BATCHES
from .arcs import row_of_each
from .jit import kernel
from .streams import derive

USUAL_SWEEPS, USUAL_WORK = 20_000, 4e8  # Fewer sweeps where their visits to nodes and arcs would pass this.
HOT, COLD = 0.45, 0.12  # Shares of the spread of a node's gain, and of a usual edge's weight.
N_WAITS = 2**16


@kernel
def _sweep(
    arcs: tuple[Array, Array, Array],
    free: Array,
    types: Array,
    alike: Array,
    heats: Array,
    first: int,
    waits: Array,
    key: int,
) -> None:
    """`alike` has, by (node, type), the weight to its neighbours of that type."""
    starts, heads, weights = arcs
    k = alike.shape[1]
    for sweep in range(first, first + len(heats)):
        # A logarithm for each visit would cost more than the visit, so each sweep reads its own stretch of a table.
        offset, shift, heat = (
            derive(key, 2 * sweep) % N_WAITS,
            1 + derive(key, 2 * sweep + 1) % (k - 1),
            heats[sweep - first],
        )
        for place in range(len(free)):
            node = free[place]
            old = types[node]
            new = np.uint32(old + shift - k * (old + shift >= k))
            if alike[node, new] - alike[node, old] < heat * waits[np.uint64(offset + place)]:
                types[node] = new
                for arc in range(starts[node], starts[np.uint64(node + 1)]):
                    head, weight = heads[np.uint64(arc)], weights[np.uint64(arc)]
                    alike[head, old] -= weight
                    alike[head, new] += weight


def usual_sweeps(n_nodes: int, n_arcs: int) -> float:
    return min(USUAL_SWEEPS, USUAL_WORK / (n_nodes + n_arcs / 8))


def anneal_cut(arcs: tuple[Array, Array, Array], levels: Array, fixed: Array, k: int, sweeps: int, key: int) -> Array:
    """New types, from 1, for the nodes that are not `fixed`. Every node must have one in `levels`."""
    (starts, heads, weights), n = arcs, len(levels)
    types, tails = (levels - 1).astype(np.uint32), row_of_each(starts)
    alike = np.bincount(tails.astype(int) * k + types[heads], weights, n * k).reshape(n, k)
    sizes = np.abs(weights[weights != 0])
    if len(sizes) == 0:
        return levels
    hot = HOT * np.sqrt((sizes**2).sum() / np.count_nonzero(np.diff(starts)) * 2 / k)
    heats = np.append(np.linspace(hot, min(COLD * np.quantile(sizes, 0.25), hot / 4), sweeps), np.zeros(4 * k))
    waits = np.random.default_rng(key).exponential(size=N_WAITS + n).astype(np.float32)
    free = np.flatnonzero(~fixed).astype(np.uint32)
    arcs, batch = (starts, heads.astype(np.uint32), weights), int(usual_sweeps(n, len(heads)) / BATCHES) + 1
    for first in range(0, len(heats), batch):
        _sweep(arcs, free, types, alike, heats[first : first + batch], first, waits, key)
    return np.asarray(types + 1, int)
