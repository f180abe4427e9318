"""The items family's graph observation."""

import numpy as np

from ...problems.columns import ITEM_GRAPH
from ...problems.items import BaseItemProblem, ItemState
from .graph import GraphObservation
from .ways import ways_there


def draw(problem: BaseItemProblem) -> GraphObservation:
    """Draw each item, joined to a node for each of its outcomes."""
    graph = GraphObservation(ITEM_GRAPH, "item", problem.n_purchases)
    rules = problem.rules
    items, levels = np.divmod(np.arange(rules.costs.size), problem.n_levels)
    outcomes = graph.add_nodes("outcome", len(items), level=levels + 1, chance=rules.chances, cost=rules.costs)
    graph.add_edges(items, outcomes, weight=rules.chances)
    return graph


def update(graph: GraphObservation, state: ItemState) -> None:
    """Write each item's level and its worst cost."""
    graph.set("item", level=state.levels, cost=state.problem.rules.costs[:, -1] + ways_there(state))
