"""The structure of facility location: each place is served by its nearest open site."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.annealing import IN_PYTHON, Objective, Remembered
from ...engine.arcs import Arcs, strides
from ...engine.jit import kernel, summing, threaded, wide
from ...engine.plan_space import PlanSpace
from ..plan import Plan
from .base import Structure
from .coverage import Coverage

MOST_SWAPS, MOST_SWAPPED = 300, 1.5e8  # Passes of the usual search, and the pairs at which it makes only one.


class Pairs(NamedTuple):
    """In CSR form by site. Where every site serves every place, `heads` is empty."""

    starts: Array
    heads: Array
    distances: Array

    def row(self, site: int) -> tuple[Array | slice, Array]:
        span = slice(self.starts[site], self.starts[site + 1])
        return self.heads[span] if len(self.heads) else slice(span.stop - span.start), self.distances[span]

    def table(self, sites: Array, far: Array) -> Array:
        """Their distances, at most `far`, shape (sites, places)."""
        table = np.tile(far, (len(sites), 1))
        for own, site in zip(table, sites.tolist(), strict=True):
            places, distances = self.row(site)
            own[places] = np.minimum(own[places], distances)
        return table


@summing
def saving(pairs: Pairs, site: int, nearest: Array, worth: Array) -> float:
    """The distance that an open site saves, summed by worth."""
    total, distances = 0.0, pairs.distances[pairs.starts[site] : pairs.starts[site + 1]]
    if len(pairs.heads) == 0:
        for place in range(len(distances)):
            saved = nearest[place] - distances[place]
            total += worth[place] * (saved if saved > 0 else 0.0)
    else:
        for index, place in enumerate(pairs.heads[pairs.starts[site] : pairs.starts[site + 1]]):
            total += worth[place] * max(nearest[place] - distances[index], 0.0)
    return total


@threaded
def savings(pairs: Pairs, nearest: Array, worth: Array, first: int, last: int) -> Array:
    totals = np.empty(last - first)
    for site in range(first, last):
        totals[site - first] = saving(pairs, site, nearest, worth)
    return totals


@dataclass
class Facilities(Structure):
    pairs: Pairs
    worth: Array  # By place, as is `unserved`.
    unserved: Array
    works: Array  # By site.

    def __post_init__(self) -> None:
        self.varies = bool((self.works % 1).any())


class Covering(Coverage, Facilities):
    """With a radius, a place's distance is 0 or 1. A site covers all of its places or none."""

    def __init__(self, pairs: Pairs, worth: Array, unserved: Array, works: Array) -> None:
        Facilities.__init__(self, pairs, worth, unserved, works)
        Coverage.__init__(self, self._arcs(works), worth)
        self.arcs_in = self._arcs_in

    def _arcs(self, chances: Array) -> Arcs:
        even = chances[:, None] * 1.0
        return Arcs(self.pairs.starts, self.pairs.heads, even, strides(even), np.empty((0, 1)), np.empty((1, 0)))

    def _arcs_in(self, key: int) -> Arcs:
        return self._arcs(np.random.default_rng(key).random(len(self.works)) < self.works)


@kernel
def _swap_gains(pairs: Pairs, worth: Array, owners: Array, first: Array, second: Array, count: int) -> Array:
    """Whitaker's fast interchange: the gain of each site in place of each open one, from each place's two nearest."""
    gains, losses = np.zeros((len(pairs.starts) - 1, count)), np.zeros(count)
    for place in range(len(worth)):
        losses[owners[place]] += worth[place] * (second[place] - first[place])
    for site in range(len(gains)):
        saved, start = 0.0, pairs.starts[site]
        for arc in range(start, pairs.starts[site + 1]):
            place = wide(np.uint32(pairs.heads[arc] if len(pairs.heads) else arc - start))
            distance = pairs.distances[np.uint64(arc)]
            if distance < second[place]:
                saved += worth[place] * max(first[place] - distance, 0.0)
                gains[site, owners[place]] += worth[place] * (second[place] - max(distance, first[place]))
        for other in range(count):
            gains[site, other] += saved - losses[other]
    return gains


class MedianPlan(Plan):
    """Each place's distance is random: row r of `nearest` has the chance and the worth in row r of `masses`."""

    def __init__(self, levels: Array, form: Facilities, nearest: Array) -> None:
        super().__init__(levels)
        self.form, self.nearest, self.masses = form, nearest[None].copy(), form.worth[None].copy()
        self.bought, self.opening = levels.copy(), nearest.copy()

    def gains(self, first: int, last: int) -> Array:
        parts = (savings(self.form.pairs, *row, first, last) for row in zip(self.nearest, self.masses, strict=True))
        return np.asarray(sum(parts) * self.form.works[first:last] * (self.levels[first:last] == 0))[:, None]

    def gain(self, element: int, level: int) -> float:
        saved = sum(
            saving(self.form.pairs, element, self.nearest[row], self.masses[row]) for row in range(len(self.masses))
        )
        return float(saved * self.form.works[element] * (self.levels[element] == 0))

    def _absorb(self, element: int, level: int) -> None:
        distances, works = self.form.pairs.table(np.array([element]), self.opening), self.form.works[element]
        if works == 1:
            self.nearest = np.minimum(self.nearest, distances)
            return
        moved = works * self.masses * (self.nearest > distances)
        self.nearest, self.masses = (
            np.vstack([self.nearest, distances]),
            np.vstack([self.masses - moved, moved.sum(axis=0)]),
        )

    def _total(self, levels: Array) -> float:
        sites = np.flatnonzero(levels != self.bought)
        saved, works = self.opening - self.form.pairs.table(sites, self.opening), self.form.works[sites]
        if (works == 1).all():
            return float(saved.max(axis=0, initial=0) @ self.form.worth)
        order = np.argsort(-saved, axis=0, kind="stable")
        all_failed = np.vstack([np.ones(len(self.opening)), np.cumprod(1 - works[order], axis=0)[:-1]])
        return float((all_failed * works[order] * np.take_along_axis(saved, order, 0)).sum(axis=0) @ self.form.worth)

    def value_at(self, levels: Array) -> float:
        return self._total(levels) - self._total(self.levels)

    def objective(self, levels: Array) -> Objective:
        work = np.count_nonzero(levels) * len(self.opening) * (10 if self.form.varies else 1)
        return Objective(IN_PYTHON, Remembered(self.value_at, self.levels), 1e9 / (5e4 + 3 * work))

    def annealed(self, space: PlanSpace, levels: Array, effort: float, key: int) -> Array:
        """With sure sites: swap until no swap gains, shake the best plan, and swap again."""
        if self.form.varies:
            return super().annealed(space, levels, effort, key)
        rng, prices, trial = np.random.default_rng(key), space.prices[:, 1], levels.copy()
        best, highest, offered = levels, self.value_at(levels), (space.tops > 0) & (self.form.works > 0)
        size = len(self.form.pairs.distances) + 20 * levels.sum() * len(self.opening)
        for _ in range(math.ceil(effort * min(MOST_SWAPS, (MOST_SWAPPED / size) ** 2))):
            if self._swap(space, trial, offered, highest):
                continue
            if (value := self.value_at(trial)) > highest:
                best, highest = trial, value
            trial = best.copy()
            trial[rng.permutation(np.flatnonzero(trial != self.levels))[: rng.integers(1, 5)]] = 0
            for site in rng.permutation(np.flatnonzero(offered & (trial == 0)))[:8].tolist():
                trial[site] = space.price(trial) + prices[site] <= space.budget
        return trial if self.value_at(trial) > highest else best

    def _swap(self, space: PlanSpace, levels: Array, offered: Array, scale: float) -> bool:
        """Make the best swap or addition that fits, if it gains."""
        sites, far = np.flatnonzero(levels != self.levels), self.nearest[0]
        table = np.vstack([self.form.pairs.table(sites, far), far, far])
        owners, places = table[:-1].argmin(axis=0), np.arange(len(far))
        first, table[owners, places] = table[owners, places], np.inf
        second = np.where(owners == len(sites), first, table.min(axis=0))  # The last column gives up no site.
        gains = _swap_gains(self.form.pairs, self.form.worth, owners, first, second, len(sites) + 1)
        prices = space.prices[:, 1]
        fits = prices[:, None] - np.append(prices[sites], 0) <= space.budget - space.price(levels)
        site, other = divmod(int(np.argmax(gains := gains * fits * (offered & (levels == 0))[:, None])), len(sites) + 1)
        if found := bool(gains[site, other] > 1e-12 * scale):
            levels[sites[other : other + 1]], levels[site] = 0, 1
        return found
