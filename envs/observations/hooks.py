"""What an application can add to what learners see.

Each function dispatches on the class of its first argument. An application registers its own in its `features.py`.
The `__init__.py` of its folder imports that module, so no problem of its class exists before they are registered.

The three functions of a shortlist answer for the feature version that `versions.version_read` gives.
"""

from collections.abc import Callable
from functools import singledispatch
from typing import Any, NamedTuple

from ...arrays import Array
from ...problems.problem import Problem
from ...problems.state import State
from .graph import GraphObservation


class ShortlistForm(NamedTuple):
    """The names and the length of a shortlist."""

    columns: tuple[str, ...]
    context: tuple[str, ...]
    size: int  # The most purchases shown.
    merits: Callable[[Any], Array] | None = None  # Rates a state's purchases, unless the rows come best first.


@singledispatch
def draw_objective(problem: Problem, graph: GraphObservation) -> None:
    """Add the nodes and edges that show the objective, and set `graph.is_whole` if they show all of it.

    Parameters
    ----------
    problem
        The instance.
    graph
        It already has what the family shows: the elements, their levels and their costs.
    """


@singledispatch
def draw_revealed(state: State, graph: GraphObservation) -> None:
    """Write what the purchases have revealed into the nodes.

    Parameters
    ----------
    state
        The episode so far.
    graph
        A copy of the instance's graph, with all that `draw_objective` added.
    """


@singledispatch
def shortlist_kind(problem: Problem) -> str | None:
    """Name the columns that `shortlist_rows` gives on this instance, or give None if it has no shortlist.

    A network that was trained on a shortlist stores this name, and plays only where the name is the same.
    """
    return None


@singledispatch
def own_shortlist_form(problem: Problem) -> ShortlistForm | None:
    """Describe what `shortlist_rows` gives on this instance, or give None if the application has no shortlist there."""
    return None


@singledispatch
def shortlist_rows(state: State) -> tuple[Array, Array, Array]:
    """Describe the few legal purchases that can matter, for a network.

    Returns
    -------
    actions
        The purchases, with shape (rows,).
    rows
        Their features, with shape (rows, columns).
    context
        The features of the state as a whole.
    """
    raise NotImplementedError(f"{type(state.problem).__name__} has no shortlist")


@singledispatch
def preferred_network(problem: Problem) -> str | None:
    """Name the shipped network that suits this instance, where that is not the one named after its class."""
    return None
