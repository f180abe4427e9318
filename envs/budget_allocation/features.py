"""What the graph observation shows of budget allocation."""

from ..observations.graph import GraphObservation
from ..observations.hooks import draw_objective, draw_revealed
from ..observations.lattice_graph import add_coverage
from .problem import BudgetAllocation, BudgetState
from .unknown_response import ResponseState


@draw_objective.register
def _draw_customers(problem: BudgetAllocation, graph: GraphObservation) -> None:
    add_coverage(graph, problem.structure(), problem.most_arcs)
    graph.is_whole = True


@draw_revealed.register
def _draw_won(state: BudgetState, graph: GraphObservation) -> None:
    graph.set("target", reached=state.live.won)


@draw_revealed.register
def _draw_beliefs(state: ResponseState, graph: GraphObservation) -> None:
    """Each medium's chance is believed to be Beta(a, b), and its slots show the chances that follow from that."""
    _draw_won(state, graph)
    belief = state.belief()
    graph.set("element", a=belief[:, 0], b=belief[:, 1])
    graph.set("slot", chance=state.believed_arcs().even)
