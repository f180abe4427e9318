"""What the graph observation shows of the stochastic knapsack."""

from ..observations.graph import GraphObservation
from ..observations.hooks import draw_objective
from .problem import StochasticKnapsack


@draw_objective.register
def _draw_values(problem: StochasticKnapsack, graph: GraphObservation) -> None:
    graph.set("outcome", worth=problem.data.values)
    graph.is_whole = True
