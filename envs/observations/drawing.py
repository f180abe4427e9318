"""The graph of any state."""

from typing import Any

from ...problems.state import State
from . import assignment_graph, item_graph, lattice_graph
from .graph import GraphObservation

_FAMILIES: dict[str, Any] = {"lattice": lattice_graph, "items": item_graph, "assignment": assignment_graph}


def graph_of(state: State) -> GraphObservation:
    problem, family = state.problem, _FAMILIES[state.problem.family.name]
    graph: GraphObservation = problem.cached(
        ("graph", problem.soft, problem.per_type), lambda: family.draw(problem)
    ).copy()
    graph.set("action", legal=state.ledger.mask)
    graph.set_context(budget=problem.budget, remaining=state.remaining)
    family.update(graph, state)
    return graph
