"""Facility location: open sites, each of which may fail, so that places are near one."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np

from ... import checks
from ...arrays import Array, read_only
from ...engine.arcs import order_by_row, row_starts
from ...errors import InputError
from ...files import Numbers, name_elements, read_numbers
from ...files.assumptions import assume
from ...files.distances import read_distances
from ...files.options import beside, optional_numbers, spread
from ...files.places import Places, read_places
from ...problems.constraints.opening import is_sure, open_chances, open_elements
from ...problems.derived import is_deterministic, log_states, max_steps
from ...problems.geometry import distance_table, pairs_within
from ...problems.lattice import BaseLatticeProblem, LatticeState
from ...problems.observed import find_described, interpret
from ...problems.plan import Plan
from ...problems.simulation import block_gain
from ...problems.structures.coverage import CoveragePlan
from ...problems.structures.facilities import Covering, Facilities, MedianPlan, Pairs, savings
from ...problems.world import Outcome
from ..reading.origin import by_element, generates
from ..reading.worth import worth_of

MOST_PAIRS = 200_000_000  # Without a radius.
FAILED, OPEN = (0,), (1,)


class FacilityLocation(BaseLatticeProblem):
    """With a radius, `form` is a `Covering`."""

    broken_premise = None
    places: Places | None = None
    most_arcs = 0  # The most pairs of any instance with the same options, where it is generated.

    def __init__(self, labels: Sequence[Any], sites: Facilities, budget: float, **options: Any) -> None:
        super().__init__(labels, 1, budget, **options)
        self.sites, self.covers, self.informative = sites, isinstance(sites, Covering), sites.varies
        self.unit, self.uncapped = "worth covered" if self.covers else "distance saved", True

    def start(self) -> FacilityState:
        return FacilityState(self)

    def structure(self) -> Facilities:
        return self.sites

    @property
    def size(self) -> int:
        return len(self.labels) + len(self.sites.pairs.distances)

    def with_free(self, elements: list[int]) -> Self:
        old, works = self.sites, self.sites.works.copy()
        works[elements] = 1
        sites = type(old)(old.pairs, old.worth, old.unserved, works)
        with super().with_free(elements)._edited_copy() as other:
            other.sites = sites
            other.informative = sites.varies
        return other

    def trivial_bound(self) -> tuple[str, float]:
        def every_site() -> float:
            nearest = self.sites.unserved.copy()
            for places, distances in map(self.sites.pairs.row, range(len(self.labels))):
                nearest[places] = np.minimum(nearest[places], distances)
            return float((self.sites.unserved - nearest) @ self.sites.worth)

        return "every site open", self.cached("every site", every_site)


@is_deterministic.register(FacilityLocation)
def _is_deterministic(problem: FacilityLocation) -> bool:
    return not problem.sites.varies


@log_states.register(FacilityLocation)
def _log_states(problem: FacilityLocation) -> float:
    return problem.family.log_states(problem) + problem.informative * max_steps(problem) * math.log(2)


class FacilityState(LatticeState):
    problem: FacilityLocation

    def __init__(self, problem: FacilityLocation) -> None:
        super().__init__(problem)
        self.open, self.nearest = np.zeros(len(problem.labels), np.int8), problem.sites.unserved.copy()

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        works = float(self.problem.sites.works[action])
        return [(works, OPEN), (1 - works, FAILED)]

    def reveal(self, action: int, outcome: Outcome) -> float:
        if outcome == FAILED:
            return 0.0
        places, distances = self.problem.sites.pairs.row(action)
        before, after = self.nearest[places], np.minimum(self.nearest[places], distances)
        saved = float((before - after) @ self.problem.sites.worth[places])
        self.open[action], self.nearest[places] = 1, after
        return saved

    def revealed(self) -> dict[str, tuple[Array, float]]:
        """The distances are shares of `unserved`."""
        if self.problem.covers:
            return {"open": (self.open, 1), "covered": (self.covered(), 1)}
        shares = self.nearest / np.maximum(self.problem.sites.unserved, 1e-200)
        return {"open": (self.open, 1), "distance": (shares.astype(np.float32), 1.0)}

    def covered(self) -> Array:
        return np.asarray(self.nearest == 0, np.int8)

    def key(self) -> bytes:
        return (self.levels + self.open).tobytes()

    def describe(self, action: int, outcome: Outcome) -> list[str]:
        return ["open" if outcome == OPEN else "failed"]

    def gains_of(self, first: int, last: int) -> Array:
        sites = self.problem.sites
        saved = savings(sites.pairs, self.nearest, sites.worth, first, last)
        return np.asarray(saved * sites.works[first:last] * (self.levels[first:last] == 0))

    def block_gains(self) -> Array:
        return self.gains_of(0, len(self.levels))[:, None]

    def plan(self) -> Plan:
        if isinstance(sites := self.problem.sites, Covering):
            return CoveragePlan(self.levels, sites.arcs, sites.worth * self.nearest)
        return MedianPlan(self.levels, sites, self.nearest)


@interpret.register(FacilityState)
def _interpret(state: FacilityState, action: int, seen: Sequence[str]) -> Outcome:
    words = {"yes": "open", "opened": "open", "works": "open", "1": "open", "no": "failed", "0": "failed"}
    seen = seen or ["open"] * is_sure(state.problem, action)
    return find_described(state, action, [words.get(word.casefold(), word.casefold()) for word in seen])


@block_gain.register(FacilityState)
def _block_gain(state: FacilityState, action: int, times: int) -> float:
    return float(state.gains_of(action, action + 1)[0])


@open_chances.register(FacilityLocation)
def _open_chances(problem: FacilityLocation) -> Array:
    return problem.sites.works


@is_sure.register(FacilityLocation)
def _is_sure(problem: FacilityLocation, element: int) -> bool:
    return bool(problem.sites.works[element] == 1)


@open_elements.register(FacilityState)
def _open_elements(state: FacilityState) -> Array:
    return state.open > 0


def listed_pairs(n_sites: int, tails: Array, heads: Array, distances: Array | None = None) -> Pairs:
    """Without `distances`, they are those of a coverage."""
    starts = row_starts(tails, n_sites)
    order = order_by_row(tails.astype(np.int32), starts)
    lengths = np.zeros(len(order)) if distances is None else distances[order]
    return Pairs(read_only(starts), read_only(heads[order].astype(np.int32)), read_only(lengths))


def _generated(rng: np.random.Generator, n_sites: int, n_places: int) -> tuple[Places, Places]:
    """Sites are spread evenly over the unit square, and places gather in six towns."""
    places = rng.random((6, 2))[rng.integers(6, size=n_places)] + rng.normal(0, 0.12, (n_places, 2))
    return Places(rng.random((n_sites, 2)), False, range(n_sites)), Places(places, False, range(n_places))


def _from_points(sites: Places, places: Places, radius: float | None) -> Pairs:
    if (sites.degrees, sites.points.shape[1]) != (places.degrees, places.points.shape[1]):
        raise InputError("sites and demand have different kinds of coordinates or features: give both the same columns")
    n, m = len(sites.points), len(places.points)
    if radius is not None:
        return listed_pairs(n, *pairs_within(sites, places, radius)[:2])
    if n * m > MOST_PAIRS:
        fix = "give a radius, fewer sites, or a list of the distances that matter"
        raise InputError(f"{n:,} sites by {m:,} places make more than the limit of {MOST_PAIRS:,} pairs: {fix}")
    table = distance_table(sites, places).ravel()
    return Pairs(read_only(np.arange(n + 1) * m), read_only(np.zeros(0, np.int32)), read_only(table))


def _of_sites(option: str, given: Any, sites: Places | None, source: Any) -> Numbers | None:
    """The option, or else its column beside the sites' coordinates."""
    return optional_numbers(option, given) if given is not None or not sites else beside(option, sites, source)


def facility_location(
    rng: np.random.Generator,
    *,
    sites: Any = None,
    demand: Any = None,
    distances: Any = None,
    worth: Any = None,
    radius: float | None = None,
    unserved: Any = None,
    works: Any = None,
    costs: Any = None,
    budget: float = 6,
    budget_mode: str = "hard",
) -> FacilityLocation:
    radius = None if radius is None else checks.number("radius", radius)
    if radius is not None and unserved is not None:
        raise InputError("with a radius, a place is covered or not: leave unserved out")
    sizes = {
        name: size if isinstance(size, numbers.Number) else None
        for name, size in (("sites", sites), ("demand", demand))
    }
    origins = None if sites is None or sizes["sites"] is not None else read_places(sites, "sites", demand is None, True)
    places = (
        None if demand is None or sizes["demand"] is not None else read_places(demand, "demand", worth is None, True)
    )
    prices, chances = _of_sites("costs", costs, origins, sites), _of_sites("works", works, origins, sites)
    weights, far = optional_numbers("worth", worth), optional_numbers("unserved", unserved)
    notes = [note for table in (origins, places) if table for note in table.notes]
    if places and not origins and distances is None:
        raise InputError("sites is missing beside your demand: give their table, or give the demand as sites")
    if generates("sites", origins or distances, sizes, map(by_element, (prices, chances, weights, far))):
        counts = (usual if size is None else size for size, usual in zip(sizes.values(), (30, 200), strict=True))
        origins, places = _generated(rng, *(checks.whole("sites or demand", count, high=10**7) for count in counts))
        chances = chances or read_numbers("works", rng.uniform(0.5, 1, len(origins.points)))
    if distances is None:
        assert origins
        places = places or origins
        pairs, labels, names, people = (
            _from_points(origins, places, radius),
            origins.labels,
            places.labels,
            places.people,
        )
        assume(*["Features count as they are, by straight distance (scale them first)."] * (places.points.shape[1] > 2))
    else:
        labels, names, tails, heads, lengths, read, people = read_distances(distances, "distances")
        near = slice(None) if radius is None else lengths <= radius
        pairs = listed_pairs(len(labels), tails[near], heads[near], lengths if radius is None else None)
        origins, places = (
            origins and origins.by(labels, "sites", "site"),
            places and places.by(names, "demand", "place"),
        )
        people, notes = people if not places or places.people is None else places.people, [*notes, *read]
    labels, names = name_elements(labels, prices, chances), name_elements(names, weights, far)
    if weights is None and people is None:
        assume("Each place is worth 1 (give worth, or a column called population).")
    people, read = worth_of(weights or read_numbers("worth", 1 if people is None else people), names, "place")
    if far is None:
        far = read_numbers("unserved", 1 if radius is not None else float(pairs.distances.max(initial=0)))
        assume(
            *[f"A place that no site serves counts at a distance of {far.values:.6g} (give unserved)."]
            * (radius is None)
        )
    far = far.by(names, noun="place")
    far.require(far.values >= 0, "is no distance: give 0 or more")
    assume(
        *["Each site costs 1 (give costs)."] * (prices is None), *["Every site opens (give works)."] * (chances is None)
    )
    chances = (chances or read_numbers("works", 1)).by(labels, noun="site").probabilities()
    figures = (people, spread(far, len(names), 1)[:, 0].copy(), spread(chances, len(labels), 1)[:, 0].copy())
    form = (Facilities if radius is None else Covering)(pairs, *figures)
    problem = FacilityLocation(labels, form, budget, costs=prices or 1.0, budget_mode=budget_mode)
    notes = [*notes, *read, *far.notes, *chances.notes, *problem.notes]
    room = len(labels) * len(names) * (sizes["sites"] is not None or sites is None is distances)
    return problem._variant(map_places=origins, places=places, notes=tuple(notes), most_arcs=room)
