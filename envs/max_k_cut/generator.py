"""A random graph whose best cut is known. The usual generated graph is the scale-free one of `random_graphs`."""

import numpy as np

from ...arrays import Array
from ...problems.digraph import Digraph
from ..random_graphs import both_ways


def planted_graph(rng: np.random.Generator, n_nodes: int, n_edges: int, n_types: int) -> tuple[Digraph, Array]:
    """Give the nodes hidden types in equal shares, and draw distinct edges between nodes of unlike types.

    Returns the graph, which has each edge as two arcs, and each node's type from 0. Those types cut every edge.
    """
    types = rng.permutation(n_nodes) % n_types
    ends = np.sort(rng.integers(n_nodes, size=(4 * n_edges, 2)), axis=1)
    unlike = ends[types[ends[:, 0]] != types[ends[:, 1]]]
    distinct = np.unique(unlike[:, 0] * n_nodes + unlike[:, 1])
    tails, heads = np.divmod(rng.choice(distinct, n_edges, replace=False), n_nodes)
    return both_ways(Digraph(range(n_nodes), range(n_nodes), tails, heads, most_arcs=n_edges)), types
