"""The roots of RR sets, by stratified sampling: each sample has a root from its own equal share of the nodes' worth."""

import numpy as np

from ...arrays import Array
from ..arcs import first_at_least, row_of_each
from ..jit import inlined, wide
from ..streams import derive, uniform
from .network import LayeredGraph

ROOT_DRAW = -1  # An index of a sample's world that no arc reads.


@inlined
def node_at(summed_worth: Array, share: float) -> int:
    """Return the node at which this share of all the worth is passed."""
    return first_at_least(summed_worth, share * summed_worth[-1], wide(0), len(summed_worth) - 1)


@inlined
def root_of(network: LayeredGraph, sample: int, n_samples: int, key: int) -> int:
    """Return the root of one of `n_samples` samples. A later sample never has a lower root."""
    world = derive(key, sample)
    if len(network.summed_worth):
        return node_at(network.summed_worth, (sample + uniform(world, ROOT_DRAW)) / n_samples)
    n_nodes = len(network.worth)
    # More samples than nodes are a multiple of them, so a sample's share lies within one node and needs no draw.
    offset = derive(world, ROOT_DRAW) % n_nodes if n_samples < n_nodes else 0
    return wide(np.uint64(sample * n_nodes + offset) // np.uint64(n_samples))


def rooted_in_reach(network: LayeredGraph, seeds: Array) -> LayeredGraph:
    """Return the network with no roots among the nodes that no cascade from `seeds` can reach.

    Otherwise, such nodes of great worth would take most of the samples.
    """
    if len(network.summed_worth) == 0 or len(seeds) == len(network.worth):
        return network
    summed_worth = np.cumsum(network.worth * _in_reach(network, seeds))
    return network._replace(summed_worth=summed_worth) if summed_worth[-1] > 0 else network


def _in_reach(network: LayeredGraph, seeds: Array) -> Array:
    """Return, by node, whether a path of arcs that may be live leads to it from `seeds`."""
    from scipy import sparse
    from scipy.sparse.csgraph import breadth_first_order

    arcs = network.forward
    n_nodes = len(network.worth)
    all_tails = row_of_each(arcs.starts)
    may_be_live = arcs.uneven.any(axis=1) if len(arcs.uneven) else arcs.even[all_tails].any(axis=1)
    source = n_nodes  # One more node, with an arc to each seed.
    tails = np.append(all_tails[may_be_live], np.full(len(seeds), source))
    heads = np.append(arcs.heads[may_be_live], seeds)
    graph = sparse.csr_matrix((np.ones(len(tails)), (tails, heads)), (n_nodes + 1, n_nodes + 1))
    return np.isin(np.arange(n_nodes), breadth_first_order(graph, source, return_predecessors=False))
