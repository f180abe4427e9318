"""Simulated annealing for cuts: Metropolis sweeps over the nodes, as the temperature falls."""

import numpy as np

from ..arrays import Array
from .annealing import BATCHES
from .arcs import row_of_each
from .jit import kernel
from .streams import derive

USUAL_SWEEPS = 20_000
USUAL_WORK = 4e8  # There are fewer sweeps where their visits to nodes would pass this.
ARCS_PER_VISIT = 8  # So many arcs cost about what one visit to a node does.
HOT = 0.45  # The first temperature, as a share of the standard deviation of a node's gain.
COLD = 0.12  # The last, as a share of the lower quartile of the edges' weights.
N_WAITS = 2**16  # The places in the table of exponential draws at which a sweep may start.


@kernel
def _sweep(
    arcs: tuple[Array, Array, Array],
    free: Array,
    types: Array,
    alike: Array,
    temperatures: Array,
    first: int,
    waits: Array,
    key: int,
) -> None:
    """Make a sweep over the `free` nodes at each temperature. The first has the number `first`.

    `alike` has, by (node, type), the weight to its neighbours of that type. `waits` is a table of exponential draws.
    """
    starts, heads, weights = arcs
    k = alike.shape[1]
    for sweep in range(first, first + len(temperatures)):
        # A logarithm for each visit would cost more than the visit, so each sweep reads its own stretch of the table.
        offset = derive(key, 2 * sweep) % N_WAITS
        shift = 1 + derive(key, 2 * sweep + 1) % (k - 1)
        temperature = temperatures[sweep - first]
        for place in range(len(free)):
            node = free[place]
            old = types[node]
            new = np.uint32(old + shift - k * (old + shift >= k))  # (old + shift) % k, without a division.
            loss = alike[node, new] - alike[node, old]
            if loss < temperature * waits[np.uint64(offset + place)]:
                types[node] = new
                for arc in range(starts[node], starts[np.uint64(node + 1)]):
                    head = heads[np.uint64(arc)]
                    weight = weights[np.uint64(arc)]
                    alike[head, old] -= weight
                    alike[head, new] += weight


def usual_sweeps(n_nodes: int, n_arcs: int) -> float:
    """Return how many sweeps the usual effort pays for."""
    return min(USUAL_SWEEPS, USUAL_WORK / (n_nodes + n_arcs / ARCS_PER_VISIT))


def _temperatures(starts: Array, weights: Array, k: int, sweeps: int) -> Array:
    """Return each sweep's temperature. They fall evenly, and a few more sweeps at 0 take the gains that are left."""
    sizes = np.abs(weights[weights != 0])
    n_joined_nodes = np.count_nonzero(np.diff(starts))
    hot = HOT * np.sqrt((sizes**2).sum() / n_joined_nodes * 2 / k)
    cold = min(COLD * np.quantile(sizes, 0.25), hot / 4)
    return np.append(np.linspace(hot, cold, sweeps), np.zeros(4 * k))


def anneal_cut(arcs: tuple[Array, Array, Array], levels: Array, fixed: Array, k: int, sweeps: int, key: int) -> Array:
    """Return a type from 1 to `k` for each node, starting from those in `levels`. The `fixed` nodes keep theirs.

    `arcs` holds the starts, heads and weights of the graph in CSR form. Every node must have a type in `levels`.
    """
    starts, heads, weights = arcs
    if not weights.any():
        return levels
    n_nodes = len(levels)
    types = (levels - 1).astype(np.uint32)
    tails = row_of_each(starts).astype(int)
    alike = np.bincount(tails * k + types[heads], weights, n_nodes * k).reshape(n_nodes, k)
    temperatures = _temperatures(starts, weights, k, sweeps)
    waits = np.random.default_rng(key).exponential(size=N_WAITS + n_nodes).astype(np.float32)
    free = np.flatnonzero(~fixed).astype(np.uint32)
    unsigned_arcs = (starts, heads.astype(np.uint32), weights)
    batch = int(usual_sweeps(n_nodes, len(heads)) / BATCHES) + 1
    for first in range(0, len(temperatures), batch):
        _sweep(unsigned_arcs, free, types, alike, temperatures[first : first + batch], first, waits, key)
    return np.asarray(types + 1, int)
