"""The assignment family's graph observation."""

import numpy as np

from ...arrays import Array
from ...engine.arcs import row_of_each
from ...problems.assignment import AssignmentProblem, AssignmentState
from ...problems.columns import ASSIGNMENT_GRAPH
from .graph import GraphObservation


def draw(problem: AssignmentProblem) -> GraphObservation:
    """Draw each pair of an element and a type, joined to a node for each of the two."""
    n_types = problem.n_levels
    graph = GraphObservation(ASSIGNMENT_GRAPH, "pair", problem.n_purchases)
    pairs = graph.groups["pair"]
    elements, types = np.divmod(pairs, n_types)
    graph.set("pair", level=types + 1)
    graph.set_context(per_type=problem.per_type, feedback=problem.informative)
    graph.add_edges(graph.add_nodes("element", len(problem.labels))[elements], pairs)
    graph.add_edges(graph.add_nodes("type", n_types, level=np.arange(n_types) + 1)[types], pairs)
    return graph


def update(graph: GraphObservation, state: AssignmentState) -> None:
    """Write the types that were given, and what is left of each type's budget."""
    graph.set("pair", chosen=state.levels[:, None] == np.arange(state.problem.n_levels) + 1)
    graph.set("element", level=state.levels)
    graph.set("type", remaining=state.ledger.remaining)


def join_pairs(graph: GraphObservation, starts: Array, heads: Array, weights: Array, most_arcs: int) -> None:
    """Join the pairs of each type as a network joins their elements.

    Parameters
    ----------
    graph
        The graph that `draw` gave.
    starts, heads
        The network's arcs, in CSR form.
    weights
        They broadcast to (arcs, types). A weight of 0 gets no edge.
    most_arcs
        How many arcs another instance with the same options can have, or 0 where the network is given.
    """
    n_types = len(graph.groups["type"])
    room = max(len(heads), most_arcs) * n_types
    graph.check_room(edges=room)
    weights = np.broadcast_to(weights, (len(heads), n_types))
    arcs, types = np.nonzero(weights)
    tail_pairs = row_of_each(starts)[arcs].astype(np.int64) * n_types + types
    head_pairs = heads[arcs].astype(np.int64) * n_types + types
    graph.add_edges(tail_pairs, head_pairs, room, weight=weights[arcs, types])
