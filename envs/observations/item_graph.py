"""The items family's graph observation."""

import numpy as np

from ...problems.columns import ITEM_GRAPH
from ...problems.items import ItemProblem, ItemState
from ..active_learning.problem import GAMMA, ActiveLearning, LearningState
from ..recommendation.problem import Recommendation, RecommendationState
from ..stochastic_knapsack.problem import StochasticKnapsack
from .graph import GraphObservation
from .ways import ways_there


def draw(problem: ItemProblem) -> GraphObservation:
    graph, rules = GraphObservation(ITEM_GRAPH, "item", problem.n_purchases), problem.rules
    items, levels = np.divmod(np.arange(rules.costs.size), problem.n_levels)
    outcomes = graph.add_nodes("outcome", len(items), level=levels + 1, chance=rules.chances, cost=rules.costs)
    graph.add_edges(items, outcomes, weight=rules.chances)
    graph.is_whole = isinstance(problem, (StochasticKnapsack, Recommendation, ActiveLearning))
    if isinstance(problem, StochasticKnapsack):
        graph.set("outcome", worth=problem.data.values)
    elif isinstance(problem, Recommendation):
        items, topics = np.nonzero(problem.data.shares)
        nodes = graph.add_nodes("topic", len(problem.data.preference), worth=problem.data.preference)
        graph.add_edges(items, nodes[topics], problem.size, weight=problem.data.shares[items, topics])
    elif isinstance(problem, ActiveLearning):
        graph.check_room(n := len(problem.pool), n * n)
        points = graph.add_nodes("point", n, worth=problem.data.doubt / GAMMA)
        graph.add_edges(outcomes, points[: len(outcomes)])
        graph.add_edges(np.repeat(points, n), np.tile(points, n), weight=problem.data.lessons / GAMMA)
    return graph


def update(graph: GraphObservation, state: ItemState) -> None:
    graph.set("item", level=state.levels, cost=state.problem.rules.costs[:, -1] + ways_there(state))
    if isinstance(state, RecommendationState):
        graph.set("topic", left=state.live.weights)
    elif isinstance(state, LearningState):
        labels, information = state.live
        graph.set("point", left=(labels == 0) * state.data.doubt / information, label=labels)
