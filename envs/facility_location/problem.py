"""Facility location: open sites, each of which may fail, so that places are near one.

With d(s, p) the distance from site s to place p, the open sites S are worth

    f(S) = sum over places p of worth(p) * (unserved(p) - min(unserved(p), min over s in S of d(s, p))).

That is the distance saved, as in Hakimi's p-median problem. With a radius, d is 0 within it and `unserved` is 1, so f
is the worth covered, as in Church and ReVelle's maximal covering location problem. A site that is bought opens with
its own chance, independently of the others.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np

from ...arrays import Array, read_only
from ...engine.arcs import order_by_row, row_starts
from ...errors import InputError
from ...problems.constraints.opening import is_sure, open_chances, open_elements
from ...problems.derived import is_deterministic, log_states, max_steps
from ...problems.geometry import Locations, distance_table, pairs_within
from ...problems.lattice import BaseLatticeProblem, LatticeState
from ...problems.observed import find_described, interpret
from ...problems.plan import Plan
from ...problems.shortest_ways import RoadNetwork, network_of
from ...problems.simulation import block_gain
from ...problems.structures.coverage import CoveragePlan
from ...problems.structures.facilities import Covering, Facilities, MedianPlan
from ...problems.structures.pairs import Pairs, savings
from ...problems.world import Outcome

MOST_PAIRS = 200_000_000  # Of a site and a place, where no radius thins them out.

# The outcomes of trying a site.
FAILED = (0,)
OPEN = (1,)


class FacilityLocation(BaseLatticeProblem):
    """Sites that may be opened, and the places that they serve.

    Parameters
    ----------
    labels : sequence
        The sites' names.
    sites : Facilities
        The distances, each place's worth, and each site's chance of opening. With a radius, it is a `Covering`.
    budget : float
        What may be spent.
    costs : float, or array by site
        The price of trying a site.
    budget_mode : {"hard", "soft"}
        A soft budget allows twice `budget`.
    site_locations, place_locations : Locations, optional
        The coordinates, for maps, links and travel.
    place_labels : sequence, optional
        The places' names. Without them, they count from 0.
    lengths : array by pair, optional
        With a radius, the distance of each of the pairs in `sites`, if the coordinates do not give it.
    network : RoadNetwork, optional
        The roads on which the sites stand, for links and travel.
    unit : str, optional
        What the objective counts, if not the worth covered or the distance saved.
    most_arcs : int
        The most pairs that any draw of a generated instance has.
    notes : tuple of str
        What was read from the user's files.
    """

    broken_premise = None
    uncapped = True

    def __init__(
        self,
        labels: Sequence[Any],
        sites: Facilities,
        budget: float,
        costs: Array | float = 1.0,
        budget_mode: str = "hard",
        *,
        site_locations: Locations | None = None,
        place_locations: Locations | None = None,
        place_labels: Sequence[Any] | None = None,
        lengths: Array | None = None,
        network: RoadNetwork | None = None,
        unit: str | None = None,
        most_arcs: int = 0,
        notes: tuple[str, ...] = (),
    ) -> None:
        super().__init__(labels, 1, budget, costs, budget_mode, notes=notes)
        self.sites = sites
        self.covers = isinstance(sites, Covering)
        self.informative = sites.varies
        self.unit = unit or ("worth covered" if self.covers else "distance saved")
        self.map_places = site_locations
        self.places = place_locations
        self.place_labels = range(len(sites.worth)) if place_labels is None else place_labels
        self.lengths = lengths
        self.network = network
        self.most_arcs = most_arcs

    def start(self) -> FacilityState:
        """Return the state in which no site was tried."""
        return FacilityState(self)

    def structure(self) -> Facilities:
        """Return the distances, worth and chances, from which bounds and searches work."""
        return self.sites

    @property
    def size(self) -> int:
        """The number of sites and stored pairs."""
        return len(self.labels) + len(self.sites.pairs.distances)

    def served_by(self, site: int) -> tuple[Array, Array]:
        """Return the places that a site can serve, and their distances, even where the objective needs none."""
        pairs = self.sites.pairs
        index, distances = pairs.row(site)
        places = np.arange(len(distances)) if isinstance(index, slice) else index
        if not self.covers:
            is_near = distances <= self.sites.unserved[places]
            return places[is_near], distances[is_near]
        if self.lengths is not None:
            return places, self.lengths[pairs.starts[site] : pairs.starts[site + 1]]
        if self.map_places is None or self.places is None:
            return places, distances
        origin = self.map_places._replace(points=self.map_places.points[[site]])
        return places, distance_table(origin, self.places._replace(points=self.places.points[places]))[0]

    def with_free(self, elements: list[int]) -> Self:
        """Return a copy in which these sites are already there."""
        works = self.sites.works.copy()
        works[elements] = 1  # A site that is already there cannot fail.
        sites = type(self.sites)(self.sites.pairs, self.sites.worth, self.sites.unserved, works)
        with super().with_free(elements)._edited_copy() as other:
            other.sites = sites
            other.informative = sites.varies
        return other

    def trivial_bound(self) -> tuple[str, float]:
        """Return the value with every site open, which no plan passes since a site never does harm."""

        def every_site() -> float:
            nearest = self.sites.unserved.copy()
            for places, distances in map(self.sites.pairs.row, range(len(self.labels))):
                nearest[places] = np.minimum(nearest[places], distances)
            return float((self.sites.unserved - nearest) @ self.sites.worth)

        return "every site open", self.cached("every site", every_site)


@is_deterministic.register(FacilityLocation)
def _is_deterministic(problem: FacilityLocation) -> bool:
    return not problem.sites.varies


@network_of.register(FacilityLocation)
def _network_of(problem: FacilityLocation) -> RoadNetwork | None:
    return problem.network


@log_states.register(FacilityLocation)
def _log_states(problem: FacilityLocation) -> float:
    """Return the log of the number of states. Where sites can fail, each try doubles it."""
    log_plans = problem.family.log_states(problem)
    if not problem.informative:
        return log_plans
    return log_plans + max_steps(problem) * math.log(2)


class FacilityState(LatticeState):
    """The sites that were tried so far. An outcome is `OPEN` or `FAILED`.

    Attributes
    ----------
    open : array of shape (sites,)
        1 for each site that opened.
    nearest : array of shape (places,)
        Each place's distance from its nearest open site, and at most its `unserved`.
    """

    problem: FacilityLocation

    def __init__(self, problem: FacilityLocation) -> None:
        super().__init__(problem)
        self.open = np.zeros(len(problem.labels), np.int8)
        self.nearest = problem.sites.unserved.copy()

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        """Return the chances that the site opens and that it fails."""
        works = float(self.problem.sites.works[action])
        return [(works, OPEN), (1 - works, FAILED)]

    def reveal(self, action: int, outcome: Outcome) -> float:
        """Record whether the site opened, and return the distance that it saves, summed by worth."""
        if outcome == FAILED:
            return 0.0
        places, distances = self.problem.sites.pairs.row(action)
        before = self.nearest[places]
        after = np.minimum(before, distances)
        saved = float((before - after) @ self.problem.sites.worth[places])
        self.open[action] = 1
        self.nearest[places] = after
        return saved

    def revealed(self) -> dict[str, tuple[Array, float]]:
        """Return the arrays that an agent observes, each with its top. Distances are shares of `unserved`."""
        if self.problem.covers:
            return {"open": (self.open, 1), "covered": (self.covered(), 1)}
        shares = self.nearest / np.maximum(self.problem.sites.unserved, 1e-200)
        return {"open": (self.open, 1), "distance": (shares.astype(np.float32), 1.0)}

    def covered(self) -> Array:
        """Return 1 for each place at the distance 0, with shape (places,)."""
        return np.asarray(self.nearest == 0, np.int8)

    def key(self) -> bytes:
        """Return bytes that tell the untried, failed and open sites apart."""
        return (self.levels + self.open).tobytes()

    def describe(self, action: int, outcome: Outcome) -> list[str]:
        """Return the outcome as a history file has it."""
        return ["open" if outcome == OPEN else "failed"]

    def gains_of(self, first: int, last: int) -> Array:
        """Return the expected gain of trying each site from `first` up to, but not including, `last`."""
        sites = self.problem.sites
        saved = savings(sites.pairs, self.nearest, sites.worth, first, last)
        return np.asarray(saved * sites.works[first:last] * (self.levels[first:last] == 0))

    def block_gains(self) -> Array:
        """Return the expected gain of trying each site, with shape (sites, 1)."""
        return self.gains_of(0, len(self.levels))[:, None]

    def plan(self) -> Plan:
        """Return an empty plan of further sites."""
        sites = self.problem.sites
        if isinstance(sites, Covering):
            return CoveragePlan(self.levels, sites.arcs, sites.worth * self.nearest)
        return MedianPlan(self.levels, sites, self.nearest)


@interpret.register(FacilityState)
def _interpret(state: FacilityState, action: int, seen: Sequence[str]) -> Outcome:
    """Read what a user saw of a site. For one that cannot fail, they need say nothing."""
    words = {"yes": "open", "opened": "open", "works": "open", "1": "open", "no": "failed", "0": "failed"}
    if not seen and is_sure(state.problem, action):
        seen = ["open"]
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
    """Return the pairs from site `tails[i]` to place `heads[i]`. Without `distances` each is 0, as in a coverage."""
    starts = row_starts(tails, n_sites)
    order = order_by_row(tails.astype(np.int32), starts)
    lengths = np.zeros(len(order)) if distances is None else distances[order]
    return Pairs(read_only(starts), read_only(heads[order].astype(np.int32)), read_only(lengths))


def pairs_between(sites: Locations, places: Locations, radius: float | None) -> Pairs:
    """Return the pairs within `radius`, or without one every pair and its distance."""
    n_sites = len(sites.points)
    n_places = len(places.points)
    if radius is not None:
        tails, heads, _ = pairs_within(sites, places, radius)
        return listed_pairs(n_sites, tails, heads)
    if n_sites * n_places > MOST_PAIRS:
        raise InputError(
            f"{n_sites:,} sites by {n_places:,} places make more than the limit of {MOST_PAIRS:,} pairs: "
            "give a radius, fewer sites, or a list of the distances that matter"
        )
    starts = np.arange(n_sites + 1) * n_places
    distances = distance_table(sites, places).ravel()
    return Pairs(read_only(starts), read_only(np.zeros(0, np.int32)), read_only(distances))
