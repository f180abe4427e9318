"""What learners see of recommendation: its graph, and the shortlist for a real reader."""

import numpy as np

from ...arrays import Array
from ..observations.graph import GraphObservation
from ..observations.hooks import (
    ShortlistForm,
    draw_objective,
    draw_revealed,
    own_shortlist_form,
    preferred_network,
    shortlist_kind,
    shortlist_rows,
)
from .problem import Recommendation, RecommendationState
from .real_readers import ReaderRecommendation, ReaderState
from .shortlist import FORM, shortlist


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


@preferred_network.register
def _network(problem: ReaderRecommendation) -> str:
    return "FilmRecommendation"


@shortlist_kind.register
def _shortlist_kind(problem: ReaderRecommendation) -> str:
    return "real readers"


@own_shortlist_form.register
def _shortlist_form(problem: ReaderRecommendation) -> ShortlistForm:
    return FORM


@shortlist_rows.register
def _shortlist_rows(state: ReaderState) -> tuple[Array, Array, Array]:
    return shortlist(state)
