"""What the graph observation shows of max-k-cut."""

from ..observations.assignment_graph import join_pairs
from ..observations.graph import GraphObservation
from ..observations.hooks import draw_objective
from .problem import MaxKCut


@draw_objective.register
def _draw_edges(problem: MaxKCut, graph: GraphObservation) -> None:
    arcs = problem.data
    graph.set_context(cut=True)
    join_pairs(graph, arcs.starts, arcs.heads, arcs.weights[:, None], problem.most_arcs)
    graph.is_whole = True
