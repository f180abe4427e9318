"""A problem in the programme's terms: the sites that may be tried, the places that they serve, and the networks.

Each place is credited to one site at most: the first that covers it or, where distances count, the nearest that opens.
So the objective is the start's value plus the gains of the pairs that are credited.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.arcs import row_chances
from ...engine.coverage import Cover
from ...problems.constraints.combined import has_links, plan_cover, plan_space, space_left
from ...problems.constraints.travel import travel_of
from ...problems.derived import structure_of, untouched
from ...problems.problem import Problem
from ...problems.structures.coverage import Coverage
from ...problems.structures.facilities import Facilities
from .networks import RouteNetwork, affordable_networks

# Past any of these sizes, the programme is left out.
MOST_SITES = 500  # The elements on offer.
MOST_PLACES = 2000  # Those that a site within reach can serve.
MOST_PAIRS = 20_000  # Of such a site and a place that it can serve.


class RouteInstance(NamedTuple):
    """What the programme is written from."""

    elements: Array  # By site: its element.
    prices: Array  # By site.
    room: float  # What may be spent.
    chances: Array  # By (place, site): the chance that trying the site lets it serve the place, or 0.
    gains: Array  # By (place, site): what the pair adds to the start's value if it is credited.
    networks: list[RouteNetwork]


class _Served(NamedTuple):
    """What one element can do for the places."""

    places: Array
    chances: Array
    gains: Array


def _served_by_facility(sites: Facilities, element: int) -> _Served:
    index, distances = sites.pairs.row(element)
    places = np.arange(len(sites.worth))[index]
    gains = sites.worth[places] * np.maximum(sites.unserved[places] - distances, 0)
    return _Served(places, np.full(len(places), sites.works[element], float), gains)


def _served_in_cover(cover: Cover, element: int) -> _Served:
    row = element * cover.n_layers
    places = cover.members[cover.starts[row] : cover.starts[row + 1]]
    return _Served(places, np.ones(len(places)), cover.weights[places])


def _served(problem: Problem, elements: Array) -> list[_Served] | None:
    """Return what each of the elements serves, or None unless they serve a place independently of each other."""
    structure = structure_of(problem)
    if isinstance(structure, Facilities):
        return [_served_by_facility(structure, element) for element in elements.tolist()]
    if isinstance(structure, Coverage) and structure.arcs_in is None:
        rows = (row_chances(structure.arcs, element, 0) for element in elements.tolist())
        return [_Served(places, chances, structure.worth[places]) for places, chances in rows]
    cover = plan_cover(problem)
    if cover is None:
        return None
    return [_served_in_cover(cover, element) for element in elements.tolist()]


def _tables(opened: list[_Served], offered: list[_Served]) -> tuple[Array, Array] | None:
    """Return the chances and the gains by (place, site), beyond what the open starts give. None if it is too large."""
    n_places = 1 + max((int(each.places.max(initial=0)) for each in opened + offered), default=0)
    credited = np.zeros(n_places)
    for places, chances, gains in opened:
        np.maximum.at(credited, places, gains * (chances == 1))

    useful = []
    for places, chances, gains in offered:
        further = gains - credited[places]
        helps = (further > 0) & (chances > 0)
        useful.append(_Served(places[helps], chances[helps], further[helps]))
    paired = np.concatenate([np.zeros(0, int), *(each.places for each in useful)])
    kept = np.unique(paired)
    if len(paired) > MOST_PAIRS or len(kept) > MOST_PLACES:
        return None

    misses = np.ones((len(kept), len(useful)))
    gain_table = np.zeros(misses.shape)
    for site, (places, chances, gains) in enumerate(useful):
        rows = np.searchsorted(kept, places)
        np.multiply.at(misses[:, site], rows, 1 - chances)  # A pair may be listed twice.
        np.maximum.at(gain_table[:, site], rows, gains)
    return 1 - misses, gain_table


def _instance(problem: Problem) -> RouteInstance | None:
    if not (has_links(problem) or travel_of(problem)) or problem.sampled:
        return None
    if problem.n_purchases != len(problem.labels) or plan_space(problem).tops.max() > 1:
        return None
    start = untouched(problem)
    space = space_left(start)
    held = space.held(start.levels)
    on_offer = np.flatnonzero(space.tops > held)
    opened = _served(problem, np.flatnonzero(held))
    if opened is None or not 0 < len(on_offer) <= MOST_SITES:
        return None

    room = space.budget - space.price(held)
    elements, networks = affordable_networks(start, on_offer, space.prices[on_offer, 1], room)
    offered = _served(problem, elements) or []
    if any(each.gains.min(initial=0) < 0 for each in opened + offered):
        return None
    tables = _tables(opened, offered)
    if tables is None:
        return None
    return RouteInstance(elements, space.prices[elements, 1], room, *tables, networks)


def route_instance(problem: Problem) -> RouteInstance | None:
    """Return the instance, or None unless the problem is a coverage of one slot each under links or travel.

    It is None too past the limits on its size.
    """
    return problem.cached("route instance", lambda: _instance(problem))
