"""An instance of facility location, from a user's options."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError
from ...files import Numbers, name_elements, read_numbers
from ...files.aliases import NumbersLike, TableLike
from ...files.assumptions import assume
from ...files.distances import Distances, read_distances
from ...files.options import beside, optional_numbers, spread
from ...files.places import COORDINATES, Places, require_map
from ...problems.geometry import Locations
from ...problems.structures.facilities import Covering, Facilities, Pairs
from ..reading.origin import by_element, generates
from ..reading.places import asked_count, locations_of, optional_places
from ..reading.slots import read_slots
from ..reading.worth import worth_of
from .generator import USUAL_PLACES, USUAL_SITES, random_map, random_works
from .problem import FacilityLocation, listed_pairs, pairs_between


class _Service(NamedTuple):
    """Which sites can serve which places, and what else their tables said."""

    site_labels: Sequence[Any]
    place_labels: Sequence[Any]
    pairs: Pairs
    site_locations: Locations | None
    place_locations: Locations | None
    people: Array | None = None  # By place.
    notes: tuple[str, ...] = ()


def facility_location(
    rng: np.random.Generator,
    *,
    sites: int | TableLike | None = None,
    demand: int | TableLike | None = None,
    distances: TableLike | None = None,
    reverse: bool = False,
    worth: NumbersLike | None = None,
    radius: float | None = None,
    unserved: NumbersLike | None = None,
    works: NumbersLike | None = None,
    costs: NumbersLike | None = None,
    budget: float = 6,
    budget_mode: str = "hard",
) -> FacilityLocation:
    """Build the instance that the options describe. `FacilityLocationEnv` documents them."""
    radius = _checked_radius(radius, unserved)
    site_table = optional_places(sites, "sites", peopled=demand is None, features=True)
    place_table = optional_places(demand, "demand", peopled=worth is None, features=True)
    given_costs = _option_or_column("costs", costs, site_table, sites)
    given_works = _option_or_column("works", works, site_table, sites)
    given_worth = optional_numbers("worth", worth)
    given_unserved = optional_numbers("unserved", unserved)

    if place_table and not site_table and distances is None:
        raise InputError("sites is missing beside your demand: give their table, or give the demand as sites")
    counts = {"sites": asked_count(sites), "demand": asked_count(demand)}
    own_data = map(by_element, (given_costs, given_works, given_worth, given_unserved))
    is_generated = generates("sites", site_table or distances, counts, own_data)
    if checks.switch("reverse", reverse) and distances is None:
        raise InputError("reverse swaps the ends of distances: give those, or leave it out")
    if distances is not None:
        listed = _listed(distances, reverse, place_table, given_worth)
        service = _from_distances(listed, site_table, place_table, radius)
    elif site_table:
        service = _from_coordinates(site_table, place_table, radius)
    else:
        service = _generated(rng, counts["sites"], counts["demand"], radius)
        if given_works is None:
            given_works = read_numbers("works", random_works(rng, len(service.site_labels)))

    site_labels = name_elements(service.site_labels, given_costs, given_works)
    place_labels = name_elements(service.place_labels, given_worth, given_unserved)
    place_worth, worth_notes = _worth(given_worth, service.people, place_labels)
    farthest, unserved_notes = _unserved(given_unserved, service.pairs, radius, place_labels)
    if given_costs is None:
        assume("Each site costs 1 (give costs).")
    chances, works_notes = _works(given_works, site_labels)
    offer = read_slots(site_labels, 1, given_costs or 1.0, budget)

    structure = Facilities if radius is None else Covering
    return FacilityLocation(
        site_labels,
        structure(service.pairs, place_worth, farthest, chances),
        budget,
        offer.costs,
        budget_mode,
        site_locations=service.site_locations,
        place_locations=service.place_locations,
        most_arcs=len(site_labels) * len(place_labels) if is_generated else 0,
        notes=service.notes + worth_notes + unserved_notes + works_notes + offer.notes,
    )


def _checked_radius(radius: float | None, unserved: NumbersLike | None) -> float | None:
    if radius is None:
        return None
    radius = checks.number("radius", radius)
    if unserved is not None:
        raise InputError("with a radius, a place is covered or not: leave unserved out")
    return radius


def _option_or_column(
    option: str, value: NumbersLike | None, site_table: Places | None, source: int | TableLike | None
) -> Numbers | None:
    """Read the option, or else its column in the table of sites, which came from `source`."""
    if value is None and site_table:
        return beside(option, site_table, source)
    return optional_numbers(option, value)


def _generated(rng: np.random.Generator, n_sites: int | None, n_places: int | None, radius: float | None) -> _Service:
    n_sites = checks.whole("sites or demand", USUAL_SITES if n_sites is None else n_sites, high=10**7)
    n_places = checks.whole("sites or demand", USUAL_PLACES if n_places is None else n_places, high=10**7)
    sites, places = random_map(rng, n_sites, n_places)
    return _Service(range(n_sites), range(n_places), pairs_between(sites, places, radius), sites, places)


def _from_coordinates(site_table: Places, place_table: Places | None, radius: float | None) -> _Service:
    """Measure the distances on the map. Without a table of places, the sites are the places."""
    notes = _notes_of(site_table, place_table)
    place_table = place_table or site_table
    if radius is not None:
        require_map([site_table, place_table], radius)
    if site_table.no_coordinates:
        assume(site_table.no_coordinates.assumption, option=COORDINATES)
    sites = locations_of(site_table)
    places = locations_of(place_table)
    if sites.degrees != places.degrees or sites.points.shape[1] != places.points.shape[1]:
        raise InputError("sites and demand have different kinds of coordinates or features: give both the same columns")
    if places.points.shape[1] > 2:
        assume("Features count as they are, by straight distance (scale them first).")
    pairs = pairs_between(sites, places, radius)
    return _Service(site_table.labels, place_table.labels, pairs, sites, places, place_table.people, notes)


def _listed(source: TableLike, reverse: bool, place_table: Places | None, worth: Numbers | None) -> Distances:
    """Read the distances. A place that only the table of places or of worth has is one that no site reaches."""
    listed = read_distances(source, "distances", reverse)
    table = place_table or worth
    if table is None:
        return listed
    for key in table.keys:
        listed = listed.with_cut_off(key.labels)
    return listed


def _from_distances(
    listed: Distances, site_table: Places | None, place_table: Places | None, radius: float | None
) -> _Service:
    """Take the distances as they are listed. The tables then give only the map and the people."""
    if radius is None:
        pairs = listed_pairs(len(listed.origins), listed.tails, listed.heads, listed.lengths)
    else:
        is_near = listed.lengths <= radius
        pairs = listed_pairs(len(listed.origins), listed.tails[is_near], listed.heads[is_near])

    sites = None
    places = None
    people = listed.people
    if site_table:
        sites = locations_of(site_table.by(listed.origins, "sites", "site"))
    if place_table:
        matched = place_table.by(listed.destinations, "demand", "place")
        places = locations_of(matched)
        if matched.people is not None:
            people = matched.people
    notes = _notes_of(site_table, place_table) + listed.notes
    return _Service(listed.origins, listed.destinations, pairs, sites, places, people, notes)


def _notes_of(*tables: Places | None) -> tuple[str, ...]:
    return tuple(note for table in tables if table for note in table.notes)


def _worth(given: Numbers | None, people: Array | None, labels: Sequence[Any]) -> tuple[Array, tuple[str, ...]]:
    """Return each place's worth, and the notes of its reading."""
    if given is None and people is None:
        assume("Each place is worth 1 (give worth, or a column called population).")
        given = read_numbers("worth", 1)
    return worth_of(given or read_numbers("worth", people), labels, "place")


def _unserved(
    given: Numbers | None, pairs: Pairs, radius: float | None, labels: Sequence[Any]
) -> tuple[Array, tuple[str, ...]]:
    """Return each place's distance while no site serves it, and the notes of its reading."""
    if radius is not None:
        return np.ones(len(labels)), ()
    if given is None:
        largest = float(pairs.distances.max(initial=0))
        assume(f"A place that no site serves counts at a distance of {largest:.6g} (give unserved).")
        given = read_numbers("unserved", largest)
    given = given.by(labels, noun="place")
    given.require(given.values >= 0, "is no distance: give 0 or more")
    return spread(given, len(labels), 1).ravel(), given.notes


def _works(given: Numbers | None, labels: Sequence[Any]) -> tuple[Array, tuple[str, ...]]:
    """Return each site's chance of opening, and the notes of its reading."""
    if given is None:
        assume("Every site opens (give works).")
        return np.ones(len(labels)), ()
    given = given.by(labels, noun="site").probabilities()
    return spread(given, len(labels), 1).ravel(), given.notes
