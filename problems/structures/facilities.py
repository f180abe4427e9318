"""The structure of facility location: each place is served by its nearest open site."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...engine.annealing import Objective
from ...engine.arcs import Arcs, even_arcs
from ...engine.jit import kernel, wide
from ...engine.plan_space import PlanSpace
from ...engine.progress import advance
from ..plan import Plan
from . import median_search
from .base import Structure
from .coverage import Coverage
from .pairs import Pairs, saving, savings

MOST_SWAPS = 300  # The passes of the usual search.
MOST_SWAPPED = 1.5e8  # The work of one pass, in pairs, at which the usual search makes only one.
MOST_CLOSED = 4  # A shake closes from one to so many sites.
MOST_OPENED = 8  # It then tries to open so many.


@dataclass
class Facilities(Structure):
    """The objective is the distance that the open sites save, summed over the places by their worth."""

    pairs: Pairs
    worth: Array  # By place.
    unserved: Array  # By place: its distance while no open site serves it.
    works: Array  # By site: the chance that it opens when it is bought.

    def __post_init__(self) -> None:
        self.varies = bool((self.works % 1).any())


class Covering(Coverage, Facilities):
    """Facility location with a radius: a place's distance is 0 or 1. A site covers all of its places or none."""

    def __init__(self, pairs: Pairs, worth: Array, unserved: Array, works: Array) -> None:
        Facilities.__init__(self, pairs, worth, unserved, works)
        Coverage.__init__(self, self._arcs(works), worth)
        self.arcs_in = self._arcs_in

    def _arcs(self, chances: Array) -> Arcs:
        return even_arcs(self.pairs.starts, self.pairs.heads, chances[:, None].astype(float))

    def _arcs_in(self, key: int) -> Arcs:
        """Return the arcs of the world `key`, in which one draw for each site decides all of them."""
        opens = np.random.default_rng(key).random(len(self.works)) < self.works
        return self._arcs(opens)


@kernel
def _swap_gains(pairs: Pairs, worth: Array, owners: Array, first: Array, second: Array, n_owners: int) -> Array:
    """Return the gain of each site in place of each open one, shape (sites, n_owners).

    This is Whitaker's (1983) fast interchange. By place, `owners` has the column of its nearest open site, and `first`
    and `second` the distances to its two nearest.
    """
    gains = np.zeros((len(pairs.starts) - 1, n_owners))
    losses = np.zeros(n_owners)  # Of closing each open site, and opening none.
    for place in range(len(worth)):
        losses[owners[place]] += worth[place] * (second[place] - first[place])
    for site in range(len(gains)):
        saved = 0.0
        start = pairs.starts[site]
        for arc in range(start, pairs.starts[site + 1]):
            place = wide(np.uint32(pairs.heads[arc] if len(pairs.heads) else arc - start))
            distance = pairs.distances[np.uint64(arc)]
            if distance < second[place]:
                saved += worth[place] * max(first[place] - distance, 0.0)
                # The new site also makes up for part of what closing the place's owner loses.
                gains[site, owners[place]] += worth[place] * (second[place] - max(distance, first[place]))
        for owner in range(n_owners):
            gains[site, owner] += saved - losses[owner]
    return gains


class MedianPlan(Plan):
    """A plan for facility location without a radius, as in the p-median problem.

    Sites may fail to open, so a place's distance is random. Each row of `nearest` has a distance that each place may
    have, and the same row of `masses` its chance times the place's worth.
    """

    def __init__(self, levels: Array, facilities: Facilities, nearest: Array) -> None:
        super().__init__(levels)
        self.facilities = facilities
        self.nearest = nearest[None].copy()
        self.masses = facilities.worth[None].copy()
        self.levels_at_start = levels.copy()
        self.nearest_at_start = nearest.copy()

    def gains(self, first: int, last: int) -> Array:
        """Return the expected gain of each of the sites `first` to `last` - 1, shape (sites, 1)."""
        rows = zip(self.nearest, self.masses, strict=True)
        saved = sum(savings(self.facilities.pairs, nearest, masses, first, last) for nearest, masses in rows)
        is_new = self.levels[first:last] == 0
        return np.asarray(saved * self.facilities.works[first:last] * is_new)[:, None]

    def gain(self, element: int, level: int) -> float:
        """Return the expected gain of one site."""
        if self.levels[element] != 0:
            return 0.0
        pairs = self.facilities.pairs
        saved = sum(saving(pairs, element, self.nearest[row], self.masses[row]) for row in range(len(self.masses)))
        return float(saved * self.facilities.works[element])

    def _absorb(self, element: int, level: int) -> None:
        distances = self.facilities.pairs.table(np.array([element]), self.nearest_at_start)
        chance = self.facilities.works[element]
        if chance == 1:
            self.nearest = np.minimum(self.nearest, distances)
            return
        # If the site opens, it takes over the mass of every greater distance.
        moved = chance * self.masses * (self.nearest > distances)
        self.nearest = np.vstack([self.nearest, distances])
        self.masses = np.vstack([self.masses - moved, moved.sum(axis=0)])

    def _expected_saving(self, levels: Array) -> float:
        """Return what the sites in `levels` are expected to save, beyond those that were bought at the start."""
        facilities = self.facilities
        sites = np.flatnonzero(levels != self.levels_at_start)
        saved = self.nearest_at_start - facilities.pairs.table(sites, self.nearest_at_start)
        chances = facilities.works[sites]
        if (chances == 1).all():
            return float(saved.max(axis=0, initial=0) @ facilities.worth)
        # A site serves a place if it opens, and all the nearer ones fail.
        nearest_first = np.argsort(-saved, axis=0, kind="stable")
        all_failed = np.cumprod(1 - chances[nearest_first], axis=0)
        nearer_failed = np.vstack([np.ones(len(facilities.worth)), all_failed[:-1]])
        serves = nearer_failed * chances[nearest_first]
        return float((serves * np.take_along_axis(saved, nearest_first, 0)).sum(axis=0) @ facilities.worth)

    def value_at(self, levels: Array) -> float:
        """Return the expected gain of the plan `levels` over this one."""
        return self._expected_saving(levels) - self._expected_saving(self.levels)

    def objective(self, levels: Array) -> Objective:
        """Return the compiled objective for a search near the plan `levels`."""
        facilities = self.facilities
        return median_search.objective(
            facilities.pairs,
            facilities.works,
            facilities.worth,
            far=self.nearest_at_start,
            kept=self.levels != self.levels_at_start,
            kept_value=self._expected_saving(self.levels),
            n_open=int(np.count_nonzero(levels)),
        )

    def annealed(self, space: PlanSpace, levels: Array, effort: float, key: int) -> Array:
        """Return the best levels that a search meets from these.

        Where no site can fail, it is iterated local search: swap until no swap gains, shake the best plan, and repeat.
        """
        if self.facilities.varies:
            return super().annealed(space, levels, effort, key)
        rng = np.random.default_rng(key)
        offered = (space.tops > 0) & (self.facilities.works > 0)
        work_per_pass = len(self.facilities.pairs.distances) + 20 * levels.sum() * len(self.nearest_at_start)
        n_passes = math.ceil(effort * min(MOST_SWAPS, (MOST_SWAPPED / work_per_pass) ** 2))
        best = levels
        highest = self.value_at(levels)
        trial = levels.copy()
        for _ in range(n_passes):
            advance(effort / n_passes)
            if self._swap(space, trial, offered, highest):
                continue
            value = self.value_at(trial)
            if value > highest:
                best = trial
                highest = value
            trial = self._shaken(space, best, offered, rng)
        return trial if self.value_at(trial) > highest else best

    def _shaken(self, space: PlanSpace, levels: Array, offered: Array, rng: np.random.Generator) -> Array:
        """Return a copy of `levels` with a few random sites closed, and random ones opened while they fit."""
        shaken = levels.copy()
        open_sites = rng.permutation(np.flatnonzero(shaken != self.levels))
        n_closed = rng.integers(1, MOST_CLOSED + 1)
        shaken[open_sites[:n_closed]] = 0
        candidates = rng.permutation(np.flatnonzero(offered & (shaken == 0)))
        for site in candidates[:MOST_OPENED].tolist():
            if space.price(shaken) + space.prices[site, 1] <= space.budget:
                shaken[site] = 1
        return shaken

    def _gains_of_swaps(self, sites: Array) -> Array:
        """Return the gain of each site in place of each of the open `sites`. A last column closes none."""
        far = self.nearest[0]
        # One more row stands for closing no site, and another gives every place a second nearest.
        table = np.vstack([self.facilities.pairs.table(sites, far), far, far])
        places = np.arange(len(far))
        owners = table[:-1].argmin(axis=0)
        first = table[owners, places]
        table[owners, places] = np.inf
        second = np.where(owners == len(sites), first, table.min(axis=0))
        return _swap_gains(self.facilities.pairs, self.facilities.worth, owners, first, second, len(sites) + 1)

    def _swap(self, space: PlanSpace, levels: Array, offered: Array, scale: float) -> bool:
        """Make the best swap or addition that fits, and return whether any gains. `scale` is about a plan's value."""
        sites = np.flatnonzero(levels != self.levels)
        prices = space.prices[:, 1]
        refunds = np.append(prices[sites], 0)
        fits = prices[:, None] - refunds <= space.budget - space.price(levels)
        may_open = offered & (levels == 0)
        gains = self._gains_of_swaps(sites) * fits * may_open[:, None]
        opened, column = divmod(int(np.argmax(gains)), len(sites) + 1)
        has_gain = bool(gains[opened, column] > 1e-12 * scale)
        if has_gain:
            if column < len(sites):
                levels[sites[column]] = 0
            levels[opened] = 1
        return has_gain
