"""What learners see of an active search. Changing a column needs a new feature version."""

import numpy as np

from ...arrays import Array
from ..observations.graph import GraphObservation
from ..observations.hooks import (
    ShortlistForm,
    draw_objective,
    draw_revealed,
    own_shortlist_form,
    shortlist_kind,
    shortlist_rows,
)
from ..observations.versions import WITH_RULES, version_read
from . import rule_shortlist, shortlist
from .problem import TARGET, ActiveSearch, SearchState


@draw_objective.register
def _draw_neighbours(problem: ActiveSearch, graph: GraphObservation) -> None:
    """An edge leads from a point to each that it informs, with 1 / its rank there as the weight."""
    n_points, n_neighbours = problem.graph.neighbours.shape
    informed = np.repeat(np.arange(n_points), n_neighbours)
    closeness = np.tile(1 / np.arange(1, n_neighbours + 1), n_points)
    graph.add_edges(problem.graph.neighbours.ravel(), informed, weight=closeness)
    graph.set("element", a=problem.prior[0], b=problem.prior[1])
    graph.is_whole = True


@draw_revealed.register
def _draw_labels(state: SearchState, graph: GraphObservation) -> None:
    graph.set("slot", chance=state.chances())
    graph.set("element", reached=state.seen > 0, found=state.seen == TARGET)


@shortlist_kind.register
def _shortlist_kind(problem: ActiveSearch) -> str:
    return "search"


@own_shortlist_form.register
def _shortlist_form(problem: ActiveSearch) -> ShortlistForm:
    return rule_shortlist.FORM if version_read() >= WITH_RULES else shortlist.FORM


@shortlist_rows.register
def _shortlist_rows(state: SearchState) -> tuple[Array, Array, Array]:
    if version_read() >= WITH_RULES:
        return rule_shortlist.shortlist(state)
    return shortlist.shortlist(state)
