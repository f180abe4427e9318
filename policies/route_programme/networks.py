"""Links and travel as networks, along which an episode moves out from a root. The root is the last node.

Under travel, an episode uses the ways of its tour. Under links, each site that it tries uses one arc: from the root if
the site is linked at the outset, and else from the first neighbour that opened.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...problems.constraints.links import Links
from ...problems.constraints.opening import open_chances
from ...problems.constraints.travel import START, travel_of
from ...problems.state import State

ROUNDING = 1e-9  # The share of the budget by which sums in another order may differ.


class RouteNetwork(NamedTuple):
    """The arcs that an episode may use, with the shape (arcs,)."""

    tails: Array
    heads: Array
    lengths: Array  # What using each costs.
    passes: Array  # By node: the chance that an episode can go on from it, once it is tried.
    is_tour: bool = False
    is_two_way: bool = False  # Whether an arc stands for both directions. A use then counts half for each.

    @property
    def root(self) -> int:
        """The node at which every episode begins."""
        return len(self.passes) - 1

    def most_uses(self) -> Array:
        """Return how often an episode can use each arc. A tour of one stop goes there and back on a two-way arc."""
        return np.where(self.is_two_way & (self.heads == self.root), 2.0, 1.0)

    def directed(self, uses: Array) -> tuple[Array, Array, Array]:
        """Return the tails, the heads and the uses of the arcs that are used, with each direction apart."""
        used = np.flatnonzero(uses > 0)
        tails = self.tails[used]
        heads = self.heads[used]
        if not self.is_two_way:
            return tails, heads, uses[used]
        return np.append(tails, heads), np.append(heads, tails), np.tile(uses[used] / 2, 2)


class _Table(NamedTuple):
    """A network in full, before what cannot be afforded is left out."""

    lengths: Array  # Shape (nodes, nodes). It is infinite where there is no arc.
    passes: Array
    is_tour: bool


def _tables(state: State, sites: Array) -> list[_Table]:
    """Return the links and then the ways between these elements and the root, as far as the problem has them."""
    problem = state.problem
    n_elements = len(problem.labels)
    tables = []
    for links in problem.constraints:
        if isinstance(links, Links):
            nodes = np.full(n_elements, -1)
            nodes[sites] = np.arange(len(sites))
            ends = nodes[np.array([links.tails, links.heads])]
            tails, heads = ends[:, (ends >= 0).all(axis=0)]
            lengths = np.full((len(sites) + 1, len(sites) + 1), np.inf)
            lengths[tails, heads] = 0
            linked = np.flatnonzero(links.linked(state)[sites])
            lengths[:, linked] = np.inf
            lengths[-1, linked] = 0
            tables.append(_Table(lengths, np.append(open_chances(problem)[sites], 1.0), is_tour=False))
    travel = travel_of(problem)
    if travel is not None:
        lengths = travel.ways[np.ix_(np.append(sites, state.last_element), np.append(sites, START))].astype(float)
        tables.append(_Table(lengths, np.ones(len(sites) + 1), is_tour=True))
    return tables


def _least_spends(table: _Table, prices: Array) -> Array:
    """Return a lower limit on the spend of any episode that uses each arc, shape (nodes, nodes).

    It rests on shortest paths, so it holds where ways break the triangle inequality too.
    """
    from scipy.sparse import csgraph

    steps = table.lengths + np.append(prices, 0.0)
    np.fill_diagonal(steps, np.inf)
    graph = csgraph.csgraph_from_dense(steps, null_value=np.inf)
    root = len(prices)
    there = csgraph.dijkstra(graph, indices=root)
    back = csgraph.dijkstra(graph.T, indices=root) if table.is_tour else 0.0
    return np.asarray(there[:, None] + steps + back)


def _network(table: _Table, is_usable: Array, nodes: Array) -> RouteNetwork:
    """Return the network of the usable arcs between `nodes`."""
    lengths = table.lengths[np.ix_(nodes, nodes)]
    is_usable = is_usable[np.ix_(nodes, nodes)]
    is_two_way = table.is_tour and np.allclose(lengths, lengths.T, rtol=ROUNDING, atol=0)
    if is_two_way:
        lengths = np.minimum(lengths, lengths.T)
        is_usable = np.triu(is_usable | is_usable.T)
    tails, heads = np.nonzero(is_usable)
    return RouteNetwork(tails, heads, lengths[tails, heads], table.passes[nodes], table.is_tour, is_two_way)


def affordable_networks(state: State, sites: Array, prices: Array, room: float) -> tuple[Array, list[RouteNetwork]]:
    """Return those of the elements `sites` that `room` may pay to reach, and the networks between them."""
    tables = _tables(state, sites)
    usable = [_least_spends(table, prices) <= room * (1 + ROUNDING) for table in tables]
    is_reached = np.all([is_usable[:, :-1].any(axis=0) for is_usable in usable], axis=0)
    nodes = np.append(np.flatnonzero(is_reached), len(sites))
    networks = [_network(table, is_usable, nodes) for table, is_usable in zip(tables, usable, strict=True)]
    return sites[is_reached], networks
