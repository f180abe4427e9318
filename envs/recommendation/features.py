"""What the graph observation shows of recommendation."""

import numpy as np

from ..observations.graph import GraphObservation
from ..observations.hooks import draw_objective, draw_revealed
from .problem import Recommendation, RecommendationState


@draw_objective.register
def _draw_topics(problem: Recommendation, graph: GraphObservation) -> None:
    """An edge leads from an item to each of its topics, with the topic's share of the item as its weight."""
    shares = problem.data.shares
    preference = problem.data.preference
    nodes = graph.add_nodes("topic", len(preference), worth=preference)
    items, topics = np.nonzero(shares)
    graph.add_edges(items, nodes[topics], problem.size, weight=shares[items, topics])
    graph.is_whole = True


@draw_revealed.register
def _draw_uncovered(state: RecommendationState, graph: GraphObservation) -> None:
    graph.set("topic", left=state.live.weights)
