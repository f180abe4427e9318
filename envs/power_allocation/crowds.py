"""How many users each cell holds: Poisson counts, times an unknown density per district if clustered."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.jit import inlined, kernel, wide
from ...engine.streams import derive, exponential, gamma_above, uniform

NO_CAP = 2**30
N_DENSITIES = 12


class Crowd(NamedTuple):
    means: Array  # By cell.
    districts: Array  # By cell.
    cap: int
    shape: float  # Of the districts' Gamma densities, whose mean is 1. It is 0 for independent users.
    # Capped counts have no closed-form posterior, so the density then takes one of these values.
    densities: Array
    chances: Array


def build_crowd(means: Array, districts: Array, cap: int | None, shape: float) -> Crowd:
    densities, chances = np.ones(1), np.ones(1)
    if shape and cap is None:
        densities, chances = np.ones(0), np.ones(0)
    elif shape:
        from scipy.special import roots_genlaguerre

        nodes, weights = roots_genlaguerre(N_DENSITIES, shape - 1)
        densities, chances = nodes / shape, weights / weights.sum()
    return Crowd(means, districts.astype(np.int32), cap or NO_CAP, float(shape), densities, chances)


@inlined
def density_in(crowd: Crowd, district: int, key: int) -> float:
    key = derive(derive(key, 0), district)
    if len(crowd.densities) == 0:
        return gamma_above(crowd.shape, key) * math.exp(-exponential(key, 0) / crowd.shape) / crowd.shape
    left, atom = uniform(key, 0) - crowd.chances[0], 0
    while left > 0 and atom < len(crowd.chances) - 1:
        atom += 1
        left -= crowd.chances[atom]
    return crowd.densities[atom]  # type: ignore[no-any-return]


@inlined
def users_in(crowd: Crowd, cell: int, density: float, key: int) -> int:
    """A Poisson count by inversion, in parts small enough not to underflow."""
    key, rest, total, part = derive(key, cell + 1), crowd.means[cell] * density, 0, 0
    while rest > 0:
        mean, count = min(rest, 200.0), 0
        chance = math.exp(-mean)
        left = uniform(key, part) - chance
        while left > 0 and chance > 0:
            count += 1
            chance *= mean / count
            left -= chance
        total, rest, part = total + count, rest - mean, part + 1
    return min(total, crowd.cap)


@kernel
def all_users(crowd: Crowd, key: int) -> Array:
    users = np.empty(len(crowd.means))
    for cell in range(len(users)):
        users[cell] = users_in(crowd, cell, density_in(crowd, wide(crowd.districts[cell]), key), key)
    return users


class Belief:
    """The districts' densities, given the cells seen."""

    def __init__(self, crowd: Crowd, covered: Array, users: Array) -> None:
        self.crowd = crowd
        if len(crowd.densities) == 0:
            self.shapes = crowd.shape + np.bincount(crowd.districts, users)
            self.rates = crowd.shape + np.bincount(crowd.districts, crowd.means * covered)
        elif crowd.shape or crowd.cap != NO_CAP:
            weights = np.tile(crowd.chances, (crowd.districts.max() + 1, 1))
            for cell in np.flatnonzero(covered):
                weights[crowd.districts[cell]] *= self.count_chances(cell)[:, users[cell]]
                weights[crowd.districts[cell]] /= weights[crowd.districts[cell]].sum()
            self.weights = weights

    def count_chances(self, cells: Array | int | np.integer) -> Array:
        """By (cell, density, count up to the cap): the count's probability."""
        from scipy import special

        crowd, counts = self.crowd, np.arange(self.crowd.cap)
        means = np.multiply.outer(crowd.means[cells], crowd.densities)[..., None]
        below = np.exp(special.xlogy(counts, means) - means - special.gammaln(counts + 1))
        return np.concatenate([below, special.pdtrc(crowd.cap - 1, means)], axis=-1)

    def expected_users(self) -> Array:
        crowd = self.crowd
        expected: Array = crowd.means
        if crowd.cap != NO_CAP:
            by_density = self.count_chances(np.arange(len(crowd.means))) @ np.arange(crowd.cap + 1)
            expected = (by_density * self.weights[crowd.districts]).sum(axis=1)
        elif crowd.shape:
            expected = crowd.means * (self.shapes / self.rates)[crowd.districts]
        return expected

    def chance_of(self, cells: Array, counts: tuple[int, ...]) -> float:
        """The probability of these capped counts in unseen cells."""
        weights = self.weights.copy()
        for cell, count in zip(cells, counts, strict=True):
            weights[self.crowd.districts[cell]] *= self.count_chances(cell)[:, count]
        return float(weights.sum(axis=1).prod())

    def draw_densities(self, rng: np.random.Generator) -> Array:
        if len(self.crowd.densities) == 0:
            return np.asarray(rng.gamma(self.shapes, 1 / self.rates))
        return np.array([rng.choice(self.crowd.densities, p=row) for row in self.weights])
