"""The graph of any state."""

from types import ModuleType

from ...problems.family_traits import is_per_type, is_soft
from ...problems.problem import Problem
from ...problems.state import State
from . import assignment_graph, item_graph, lattice_graph
from .graph import GraphObservation
from .hooks import draw_objective, draw_revealed

_FAMILIES: dict[str, ModuleType] = {"lattice": lattice_graph, "items": item_graph, "assignment": assignment_graph}


def graph_of(state: State) -> GraphObservation:
    """Draw the instance, with what was bought and revealed."""
    problem = state.problem
    graph = instance_graph(problem).copy()
    graph.set("action", legal=state.ledger.mask)
    graph.set_context(budget=problem.budget, remaining=state.remaining)
    draw_revealed(state, graph)  # The family's part reads the chances that this may change.
    _FAMILIES[problem.family.name].update(graph, state)
    return graph


def instance_graph(problem: Problem) -> GraphObservation:
    """Return the graph before anything is bought or revealed. All callers share it, so none may write to it."""
    key = ("graph", is_soft(problem), is_per_type(problem))  # Copies with another kind of budget share the cache.
    return problem.cached(key, lambda: _draw_instance(problem))


def _draw_instance(problem: Problem) -> GraphObservation:
    graph: GraphObservation = _FAMILIES[problem.family.name].draw(problem)
    draw_objective(problem, graph)
    return graph
