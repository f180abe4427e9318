"""The assignment family's graph observation."""

import numpy as np

from ...arrays import Array
from ...engine.arcs import row_of_each
from ...problems.assignment import AssignmentProblem, AssignmentState
from ...problems.columns import ASSIGNMENT_GRAPH
from ..max_k_cut.problem import MaxKCut
from ..sensor_placement.problem import SensorPlacement, SensorState
from ..topic_influence.problem import TopicInfluence, TopicState
from .graph import GraphObservation


def draw(problem: AssignmentProblem) -> GraphObservation:
    graph, k = GraphObservation(ASSIGNMENT_GRAPH, "pair", problem.n_purchases), problem.n_levels
    elements, types = np.divmod(pairs := graph.groups["pair"], k)
    graph.set("pair", level=types + 1)
    graph.set_context(per_type=problem.per_type, feedback=problem.informative, cut=isinstance(problem, MaxKCut))
    graph.add_edges(graph.add_nodes("element", len(problem.labels))[elements], pairs)
    graph.add_edges(graph.add_nodes("type", k, level=np.arange(k) + 1)[types], pairs)
    graph.is_whole = isinstance(problem, (MaxKCut, TopicInfluence, SensorPlacement))
    if isinstance(problem, MaxKCut):
        _join_pairs(graph, problem, problem.data.starts, problem.data.heads, problem.data.weights[:, None])
    elif isinstance(problem, TopicInfluence):
        arcs = problem.data.forward
        graph.check_room(edges=len(arcs.heads) * k)
        chances = arcs.uneven if len(arcs.uneven) else arcs.even[row_of_each(arcs.starts)]
        _join_pairs(graph, problem, arcs.starts, arcs.heads, chances)
    elif isinstance(problem, SensorPlacement):
        table = problem.data.codes.table
        graph.check_room(table.shape[1], table.size)
        moments = graph.add_nodes("moment", table.shape[1])
        graph.add_edges(np.repeat(pairs, len(moments)), np.tile(moments, len(pairs)), weight=table + 1.0)
    return graph


def _join_pairs(
    graph: GraphObservation, problem: AssignmentProblem, starts: Array, heads: Array, weights: Array
) -> None:
    """Join the pairs of each type as the graph joins their elements. `weights` broadcasts to (arcs, types)."""
    k = problem.n_levels
    graph.check_room(edges=(room := max(len(heads), problem._most_arcs) * k))
    weights = np.broadcast_to(weights, (len(heads), k))
    arcs, types = np.nonzero(weights)
    ends = (nodes[arcs].astype(np.int64) * k + types for nodes in (row_of_each(starts), heads))
    graph.add_edges(next(ends), next(ends), room, weight=weights[arcs, types])


def update(graph: GraphObservation, state: AssignmentState) -> None:
    graph.set("pair", chosen=state.levels[:, None] == np.arange(state.problem.n_levels) + 1)
    graph.set("element", level=state.levels)
    graph.set("type", remaining=state.ledger.remaining)
    if isinstance(state, TopicState):
        graph.set("pair", reached=state.live.held)
        graph.set("element", reached=state.live.reached)
    elif isinstance(state, SensorState) and state.problem.informative:
        graph.set(graph.groups["moment"][state.moments()], reached=1)
        graph.set("element", reading=state.live.readings)
