"""What the graph observation shows of topic influence."""

from ...engine.arcs import row_of_each
from ..observations.assignment_graph import join_pairs
from ..observations.graph import GraphObservation
from ..observations.hooks import draw_objective, draw_revealed
from .problem import TopicInfluence, TopicState


@draw_objective.register
def _draw_network(problem: TopicInfluence, graph: GraphObservation) -> None:
    """Each topic has its own copy of the network, whose weights are that topic's chances."""
    arcs = problem.data.forward
    graph.check_room(edges=len(arcs.heads) * problem.n_levels)
    chances = arcs.uneven if len(arcs.uneven) else arcs.even[row_of_each(arcs.starts)]
    join_pairs(graph, arcs.starts, arcs.heads, chances, problem.most_arcs)
    graph.is_whole = True


@draw_revealed.register
def _draw_reached(state: TopicState, graph: GraphObservation) -> None:
    graph.set("pair", reached=state.live.held)
    graph.set("element", reached=state.live.reached)
