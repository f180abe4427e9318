"""Where reverse-reachable sets start: each sample has a root from its own even share of the nodes' worth."""

import numpy as np

from ...arrays import Array
from ..arcs import row_of_each
from ..jit import inlined, wide
from ..streams import derive, uniform
from .network import LayeredGraph


@inlined
def node_at(summed_worth: Array, share: float) -> int:
    """The node at which this share of all the worth is passed."""
    low, high, mark = 0, len(summed_worth) - 1, share * summed_worth[-1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if summed_worth[middle] < mark else (low, middle)
    return low


@inlined
def root_of(network: LayeredGraph, sample: int, n_samples: int, key: int) -> int:
    n, world = len(network.worth), derive(key, sample)
    if len(network.summed_worth):
        return node_at(network.summed_worth, (sample + uniform(world, -1)) / n_samples)
    offset = derive(world, -1) % n if n_samples < n else 0  # A larger pool has whole samples per node.
    return wide(np.uint64(sample * n + offset) // np.uint64(n_samples))


def rooted_in_reach(network: LayeredGraph, seeds: Array) -> LayeredGraph:
    """The network with no roots among the nodes that no cascade from `seeds` can reach, whatever they are worth."""
    n, arcs = len(network.worth), network.forward
    if len(network.summed_worth) == 0 or len(seeds) == n:
        return network
    from scipy import sparse
    from scipy.sparse.csgraph import breadth_first_order

    tails = row_of_each(arcs.starts)
    live = arcs.uneven.any(axis=1) if len(arcs.uneven) else arcs.even[tails].any(axis=1)
    ends = np.append(tails[live], np.full(len(seeds), n)), np.append(arcs.heads[live], seeds)
    graph = sparse.csr_matrix((np.ones(len(ends[0])), ends), (n + 1, n + 1))
    in_reach = np.isin(np.arange(n), breadth_first_order(graph, n, return_predecessors=False))
    summed = np.cumsum(network.worth * in_reach)
    return network._replace(summed_worth=summed) if summed[-1] > 0 else network
