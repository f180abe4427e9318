"""What the graph observation shows of influence."""

import numpy as np

from ..observations.graph import GraphObservation
from ..observations.hooks import draw_objective, draw_revealed
from ..observations.lattice_graph import add_slots, add_tries
from .problem import Influence, InfluenceState

CASCADE_MODEL = 1  # The context's `spreads`, under each model.
THRESHOLD_MODEL = 2


@draw_objective.register
def _draw_network(problem: Influence, graph: GraphObservation) -> None:
    """Every node of the network is a target, and the candidates among them are the elements too."""
    network = problem.data
    elements = graph.groups["element"]
    others = graph.add_nodes("target", len(problem.nodes) - len(elements))
    nodes = np.append(elements, others)
    graph.groups["target"] = nodes
    graph.set(nodes, target=1, worth=network.worth)
    graph.set_context(spreads=CASCADE_MODEL if network.thresholds is None else THRESHOLD_MODEL)
    add_slots(graph, others, problem.n_levels, 0.0)
    add_tries(graph, network.forward, nodes, nodes, problem.most_arcs)
    graph.is_whole = True


@draw_revealed.register
def _draw_reached(state: InfluenceState, graph: GraphObservation) -> None:
    graph.set("target", reached=state.live.held)
