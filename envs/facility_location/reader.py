"""An instance of facility location, from a user's options."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array, read_only
from ...errors import InputError
from ...files import Numbers, name_elements, read_numbers
from ...files.aliases import GraphLike, NumbersLike, TableLike
from ...files.assumptions import assume
from ...files.distances import Distances, kept, read_distances
from ...files.graphs.roads import read_roads
from ...files.lengths import in_units, is_length
from ...files.options import beside, optional_numbers, spread
from ...files.places import COORDINATES, Places, require_map
from ...problems.geometry import Locations
from ...problems.shortest_ways import RoadNetwork
from ...problems.structures.facilities import Covering, Facilities
from ...problems.structures.pairs import Pairs
from ..reading.origin import by_element, generates
from ..reading.places import asked_count, locations_of, optional_places
from ..reading.slots import read_slots
from ..reading.worth import worth_of
from .generator import USUAL_PLACES, USUAL_SITES, random_map, random_works
from .problem import FacilityLocation, listed_pairs, pairs_between
from .roads import network_under, read_stops, stops_on, ways_along


class _Service(NamedTuple):
    """Which sites can serve which places, and what else their tables said."""

    site_labels: Sequence[Any]
    place_labels: Sequence[Any]
    pairs: Pairs
    site_locations: Locations | None
    place_locations: Locations | None
    people: Array | None = None  # By place.
    notes: tuple[str, ...] = ()
    unit: float | None = None  # The metres in one unit of distance, if that is known.
    lengths: Array | None = None  # By pair, where a radius leaves them out of `pairs` and no map gives them.
    network: RoadNetwork | None = None


def facility_location(
    rng: np.random.Generator,
    *,
    sites: int | TableLike | None = None,
    demand: int | TableLike | None = None,
    distances: TableLike | None = None,
    roads: GraphLike | None = None,
    reverse: bool = False,
    worth: NumbersLike | None = None,
    radius: float | str | None = None,
    unserved: NumbersLike | None = None,
    works: NumbersLike | None = None,
    costs: NumbersLike | None = None,
    budget: float = 6,
    budget_mode: str = "hard",
) -> FacilityLocation:
    """Build the instance that the options describe. `FacilityLocationEnv` documents them."""
    _check_combination(distances, roads, reverse, radius, unserved)
    site_table, place_table = _tables(sites, demand, on_roads=roads is not None, has_worth=worth is not None)
    given_costs = _option_or_column("costs", costs, site_table, sites)
    given_works = _option_or_column("works", works, site_table, sites)
    given_worth = optional_numbers("worth", worth)

    ways = distances if roads is None else roads
    if place_table and not site_table and ways is None:
        raise InputError("sites is missing beside your demand: give their table, or give the demand as sites")
    counts = {"sites": asked_count(sites), "demand": asked_count(demand)}
    plain_unserved = None if is_length(unserved) else optional_numbers("unserved", unserved)
    own_data = map(by_element, (given_costs, given_works, given_worth, plain_unserved))
    is_generated = generates("sites", site_table or ways, counts, own_data)
    if roads is not None:
        service = _from_roads(roads, site_table, place_table, radius, reverse)
    elif distances is not None:
        listed = _listed(distances, reverse, place_table, given_worth)
        service = _from_distances(listed, site_table, place_table, radius)
    elif site_table:
        service = _from_coordinates(site_table, place_table, radius)
    else:
        service = _generated(rng, counts["sites"], counts["demand"], radius)
        if given_works is None:
            given_works = read_numbers("works", random_works(rng, len(service.site_labels)))

    given_unserved = plain_unserved or optional_numbers("unserved", in_units("unserved", unserved, service.unit))
    site_labels = name_elements(service.site_labels, given_costs, given_works)
    place_labels = name_elements(service.place_labels, given_worth, given_unserved)
    place_worth, worth_notes = _worth(given_worth, service.people, place_labels)
    farthest, unserved_notes = _unserved(given_unserved, service.pairs, radius is not None, place_labels)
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
        place_labels=place_labels,
        lengths=service.lengths,
        network=service.network,
        most_arcs=len(site_labels) * len(place_labels) if is_generated else 0,
        notes=service.notes + worth_notes + unserved_notes + works_notes + offer.notes,
    )


def _check_combination(distances: object, roads: object, reverse: bool, radius: object, unserved: object) -> None:
    """Refuse options that do not go together."""
    if distances is not None and roads is not None:
        raise InputError("distances and roads each say how far a site is from a place: give one of them")
    if checks.switch("reverse", reverse) and distances is None and roads is None:
        raise InputError("reverse swaps the ends of distances or of roads: give those, or leave it out")
    if radius is not None and unserved is not None:
        raise InputError("with a radius, a place is covered or not: leave unserved out")


def _tables(sites: object, demand: object, on_roads: bool, has_worth: bool) -> tuple[Places | None, Places | None]:
    """Read the tables of sites and of places. The sites' people count only where the sites are the places."""
    if on_roads:
        return read_stops(sites, "sites", peopled=False), read_stops(demand, "demand", peopled=not has_worth)
    site_table = optional_places(sites, "sites", peopled=demand is None, features=True)
    return site_table, optional_places(demand, "demand", peopled=not has_worth, features=True)


def _reach(radius: float | str | None, unit: float | None) -> float | None:
    """Return the radius as a number, in the distances' own unit. `unit` is the metres in that, if they are known."""
    return None if radius is None else checks.number("radius", in_units("radius", radius, unit))


def _option_or_column(
    option: str, value: NumbersLike | None, site_table: Places | None, source: int | TableLike | None
) -> Numbers | None:
    """Read the option, or else its column in the table of sites, which came from `source`."""
    if value is None and site_table:
        return beside(option, site_table, source)
    return optional_numbers(option, value)


def _generated(
    rng: np.random.Generator, n_sites: int | None, n_places: int | None, radius: float | str | None
) -> _Service:
    n_sites = checks.whole("sites or demand", USUAL_SITES if n_sites is None else n_sites, high=10**7)
    n_places = checks.whole("sites or demand", USUAL_PLACES if n_places is None else n_places, high=10**7)
    sites, places = random_map(rng, n_sites, n_places)
    pairs = pairs_between(sites, places, _reach(radius, None))
    return _Service(range(n_sites), range(n_places), pairs, sites, places)


def _from_coordinates(site_table: Places, place_table: Places | None, radius: float | str | None) -> _Service:
    """Measure the distances on the map. Without a table of places, the sites are the places."""
    notes = _notes_of(site_table, place_table)
    place_table = place_table or site_table
    sites = locations_of(site_table)
    places = locations_of(place_table)
    reach = _reach(radius, sites.unit or places.unit)
    if reach is not None:
        require_map([site_table, place_table], reach)
    if site_table.no_coordinates:
        assume(site_table.no_coordinates.assumption, option=COORDINATES)
    if sites.degrees != places.degrees or sites.points.shape[1] != places.points.shape[1]:
        raise InputError("sites and demand have different kinds of coordinates or features: give both the same columns")
    if places.points.shape[1] > 2:
        assume("Features count as they are, by straight distance (scale them first).")
    pairs = pairs_between(sites, places, reach)
    return _Service(site_table.labels, place_table.labels, pairs, sites, places, place_table.people, notes, sites.unit)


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
    listed: Distances, site_table: Places | None, place_table: Places | None, radius: float | str | None
) -> _Service:
    """Take the distances as they are listed. The tables then give only the map and the people."""
    reach = _reach(radius, listed.unit)
    if reach is not None:
        listed = kept(listed, listed.lengths <= reach)
    pairs, lengths = _pairs_of(listed, covers=reach is not None)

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
    return _Service(listed.origins, listed.destinations, pairs, sites, places, people, notes, listed.unit, lengths)


def _from_roads(
    source: GraphLike, site_table: Places | None, place_table: Places | None, radius: float | str | None, reverse: bool
) -> _Service:
    """Take the shortest ways along the roads. Without their table, every node is a site, or a place."""
    roads = read_roads(source)
    sites = stops_on(roads, site_table, "sites")
    places = stops_on(roads, place_table, "demand")
    network = network_under(roads, sites)
    ways = ways_along(network, sites, places, _reach(radius, roads.unit), reverse)
    pairs, lengths = _pairs_of(ways, covers=radius is not None)
    people = place_table.people if place_table else None
    notes = _notes_of(site_table, place_table) + roads.notes
    return _Service(
        sites.labels,
        places.labels,
        pairs,
        sites.locations,
        places.locations,
        people,
        notes,
        roads.unit,
        lengths,
        network,
    )


def _pairs_of(listed: Distances, covers: bool) -> tuple[Pairs, Array | None]:
    """Return the objective's pairs. In a coverage each is at 0, so their true distances come beside them."""
    pairs = listed_pairs(len(listed.origins), listed.tails, listed.heads, listed.lengths)
    if not covers:
        return pairs, None
    return pairs._replace(distances=read_only(np.zeros(len(pairs.heads)))), pairs.distances


def _notes_of(*tables: Places | None) -> tuple[str, ...]:
    return tuple(note for table in tables if table for note in table.notes)


def _worth(given: Numbers | None, people: Array | None, labels: Sequence[Any]) -> tuple[Array, tuple[str, ...]]:
    """Return each place's worth, and the notes of its reading."""
    if given is None and people is None:
        assume("Each place is worth 1 (give worth, or a column called population).")
        given = read_numbers("worth", 1)
    return worth_of(given or read_numbers("worth", people), labels, "place")


def _unserved(
    given: Numbers | None, pairs: Pairs, has_radius: bool, labels: Sequence[Any]
) -> tuple[Array, tuple[str, ...]]:
    """Return each place's distance while no site serves it, and the notes of its reading."""
    if has_radius:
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
