"""Links and travel as further nodes and edges of a view, which version 2 of the schemas reads.

Only legal purchases are in play, but a route is chosen for the elements that it leads to. So each element gets a second
node that is always in play: a junction under links, and a waypoint under travel. That node has the columns and the
edges of the element's purchases, an edge to each of those, and edges to the other elements' nodes.
"""

from collections.abc import Mapping

import numpy as np

from ...arrays import Array
from .inputs import EDGE_WEIGHT, View
from .schemas import HEAD, JUNCTION, ROUTE_COLUMNS, TAIL, WAYPOINT, Schema

N_NEAREST = 8  # A waypoint has edges to so many others.
WAY_DISCOUNT = 20  # An edge's weight halves where its way takes 1 / this of the budget.


def has_routes(observation: Mapping[str, object]) -> bool:
    """Tell whether a graph observation, or its space, shows links or travel."""
    return "links" in observation or "travel" in observation


def with_routes(schema: Schema, view: View, observation: Mapping[str, Array]) -> View:
    """Add the links and the travel of a graph observation, if it has any, to its view."""
    view = view._replace(nodes=np.pad(view.nodes, [(0, 0), (0, len(ROUTE_COLUMNS))]))
    additions = []
    if "links" in observation:
        pairs = np.array(np.nonzero(observation["links"]))
        additions.append((JUNCTION, {"linked": observation["linked"]}, pairs, np.ones(pairs.shape[1])))
    if "travel" in observation:
        pairs, ways = _nearest(observation["travel"][:-1, :-1])  # The last row and column are the start's.
        columns = {"position": observation["position"][:-1]}
        columns["way"] = observation["way"]
        columns["way_back"] = observation["way_back"]
        additions.append((WAYPOINT, columns, pairs, 1 / (1 + WAY_DISCOUNT * ways)))
    n_own_nodes = len(view.nodes)
    for kind, columns, pairs, weights in additions:
        view = _with_kind(schema, view, n_own_nodes, kind, columns, pairs, weights)
    return view


def _nearest(ways: Array) -> tuple[Array, Array]:
    """Pair each element with its nearest others. Returns the pairs, with shape (2, pairs), and their ways."""
    n_elements = len(ways)
    count = min(N_NEAREST, n_elements - 1)
    to_others = np.where(np.eye(n_elements, dtype=bool), np.inf, ways)
    heads = np.argsort(to_others, axis=1, kind="stable")[:, :count].ravel()
    tails = np.repeat(np.arange(n_elements), count)
    return np.array([tails, heads]), ways[tails, heads]


def _with_kind(
    schema: Schema, view: View, n_own_nodes: int, kind: str, columns: dict[str, Array], pairs: Array, weights: Array
) -> View:
    """Add a node of this kind for each element, with these further `columns`, and join the `pairs` of them."""
    n_elements = len(next(iter(columns.values())))
    n_purchases = len(view.candidates) - 1
    width = n_purchases // n_elements  # The purchases of one element.
    first = len(view.nodes)

    nodes = view.nodes[:n_purchases:width].copy()
    nodes[:, [schema.column(other.name) for other in schema.kinds]] = 0
    nodes[:, schema.column(kind)] = 1
    for name, values in columns.items():
        nodes[:, schema.column(name)] = values

    tails = view.edge_index[TAIL]
    heads = view.edge_index[HEAD]
    is_copied = (tails < n_purchases) & (heads >= n_purchases) & (heads < n_own_nodes)
    purchases = np.arange(n_purchases)
    ends = [
        view.edge_index,
        np.array([first + tails[is_copied] // width, heads[is_copied]]),
        np.array([first + purchases // width, purchases]),
        first + pairs,
    ]
    new_edges = np.zeros((n_purchases + len(weights), view.edges.shape[1]), np.float32)
    new_edges[n_purchases:, EDGE_WEIGHT] = weights
    return view._replace(
        nodes=np.concatenate([view.nodes, nodes]),
        edge_index=np.concatenate(ends, axis=1),
        edges=np.concatenate([view.edges, view.edges[is_copied], new_edges]),
    )
