"""What learners and maps show of facility location. Changing a column needs a new feature version."""

import numpy as np

from ...arrays import Array
from ...engine.arcs import row_of_each
from ...problems.constraints.combined import is_ordered
from ...problems.constraints.travel import travel_of
from ...problems.structures.facilities import Covering
from ..maps import Served, served_places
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
from ..observations.lattice_graph import add_coverage
from .problem import FacilityLocation, FacilityState
from .shortlist import form_of, shortlist


@draw_objective.register
def _draw_places(problem: FacilityLocation, graph: GraphObservation) -> None:
    """Add the places. With a radius the graph is a coverage's, and without, an edge's weight is its distance."""
    sites = problem.sites
    graph.is_whole = True
    if isinstance(sites, Covering):
        add_coverage(graph, sites, problem.most_arcs)
        return
    pairs = sites.pairs
    targets = graph.add_nodes("target", len(sites.worth), worth=sites.worth)
    graph.check_room(edges=len(pairs.distances))
    heads = pairs.heads
    if len(heads) == 0:  # Every site serves every place, in order.
        heads = np.arange(len(pairs.distances)) % len(targets)
    graph.add_edges(row_of_each(pairs.starts), targets[heads], weight=pairs.distances)
    graph.set("slot", chance=sites.works)


@draw_revealed.register
def _draw_service(state: FacilityState, graph: GraphObservation) -> None:
    """Mark the open sites and the covered places. Without a radius, a place's `found` is its distance so far."""
    graph.set("element", reached=state.open)
    graph.set("target", reached=state.covered())
    if not state.problem.covers:
        graph.set("target", found=state.nearest)


@served_places.register
def _nearest_sites(problem: FacilityLocation, chosen: list[int]) -> Served:
    """Give each place to the nearest chosen site that serves it. Of two as near, the earlier takes it."""
    worth = problem.sites.worth
    nearest = np.full(len(worth), np.inf)
    owners = np.full(len(worth), -1)
    for site in chosen:
        places, distances = problem.served_by(site)
        is_nearer = distances < nearest[places]
        owners[places[is_nearer]] = site
        nearest[places[is_nearer]] = distances[is_nearer]
    nearest[owners < 0] = np.nan
    is_on_map = problem.places is not None and problem.places.points.shape[1] == 2
    return Served(problem.labels, problem.place_labels, owners, nearest, worth, problem.places if is_on_map else None)


@preferred_network.register
def _network(problem: FacilityLocation) -> str | None:
    """Name the shipped network for travel or for links, if the instance has either."""
    if shortlist_kind(problem) is None:
        return None
    if travel_of(problem) is not None:
        return "TownTour"
    return "TownNetwork"


@shortlist_kind.register
def _shortlist_kind(problem: FacilityLocation) -> str | None:
    """Only links and travel give a shortlist."""
    return "routes" if is_ordered(problem) else None


@own_shortlist_form.register
def _shortlist_form(problem: FacilityLocation) -> ShortlistForm | None:
    return None if shortlist_kind(problem) is None else form_of(problem)


@shortlist_rows.register
def _shortlist_rows(state: FacilityState) -> tuple[Array, Array, Array]:
    return shortlist(state)
