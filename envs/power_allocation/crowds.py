"""How many users each cell holds: Poisson counts, times an unknown density per district if clustered."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.jit import inlined, kernel, wide
from ...engine.streams import derive, exponential, gamma_above, uniform

NO_CAP = 2**30  # Stands for the cap where counts have none.
N_DENSITIES = 12  # The values that a district's density can take where counts are capped.
LARGEST_MEAN = 200.0  # Of one Poisson draw, so that exp(-mean) does not underflow.


class Crowd(NamedTuple):
    """The law of each cell's number of users."""

    means: Array  # By cell.
    districts: Array  # By cell.
    cap: int
    shape: float  # Of the districts' Gamma densities, whose mean is 1. It is 0 for independent users.
    # Capped counts have no closed-form posterior, so the density then takes one of these values.
    densities: Array
    chances: Array


def build_crowd(means: Array, districts: Array, cap: int | None, shape: float) -> Crowd:
    """Return the law of the users. `means` and `districts` go by cell, and a `shape` of 0 makes cells independent."""
    if not shape:
        densities = np.ones(1)
        chances = np.ones(1)
    elif cap is None:  # The density is a Gamma draw, and no values are listed.
        densities = np.empty(0)
        chances = np.empty(0)
    else:
        from scipy.special import roots_genlaguerre

        nodes, weights = roots_genlaguerre(N_DENSITIES, shape - 1)
        densities = nodes / shape
        chances = weights / weights.sum()
    return Crowd(means, districts.astype(np.int32), cap or NO_CAP, float(shape), densities, chances)


@inlined
def density_in(crowd: Crowd, district: int, key: int) -> float:
    """Return the district's density in the world `key`."""
    key = derive(derive(key, 0), district)
    if len(crowd.densities) == 0:
        # A Gamma(shape + 1) draw times U^(1 / shape) is a Gamma(shape) draw.
        return gamma_above(crowd.shape, key) * math.exp(-exponential(key, 0) / crowd.shape) / crowd.shape
    index = 0
    left = uniform(key, 0) - crowd.chances[0]
    while left > 0 and index < len(crowd.chances) - 1:
        index += 1
        left -= crowd.chances[index]
    density: float = crowd.densities[index]
    return density


@inlined
def _poisson(mean: float, quantile: float) -> int:
    """Return the Poisson count at this quantile, from 0 to 1."""
    count = 0
    chance = math.exp(-mean)
    left = quantile - chance
    while left > 0 and chance > 0:
        count += 1
        chance *= mean / count
        left -= chance
    return count


@inlined
def users_in(crowd: Crowd, cell: int, density: float, key: int) -> int:
    """Return the cell's number of users in the world `key`. A large mean is drawn in parts, whose counts add up."""
    key = derive(key, cell + 1)
    mean_left = crowd.means[cell] * density
    total = 0
    part = 0
    while mean_left > 0:
        mean = min(mean_left, LARGEST_MEAN)
        total += _poisson(mean, uniform(key, part))
        mean_left -= mean
        part += 1
    return min(total, crowd.cap)


@kernel
def all_users(crowd: Crowd, key: int) -> Array:
    """Return every cell's number of users in the world `key`, with shape (cells,)."""
    users = np.empty(len(crowd.means))
    for cell in range(len(users)):
        density = density_in(crowd, wide(crowd.districts[cell]), key)
        users[cell] = users_in(crowd, cell, density, key)
    return users


class Belief:
    """The posterior of the districts' densities, given the users of the cells that are covered.

    Without a cap it is a Gamma law, with `shapes` and `rates` by district. With one, `weights` holds the probability
    of each of the crowd's densities, with shape (districts, densities).
    """

    def __init__(self, crowd: Crowd, covered: Array, users: Array) -> None:
        self.crowd = crowd
        if len(crowd.densities) == 0:
            self.shapes = crowd.shape + np.bincount(crowd.districts, users)
            self.rates = crowd.shape + np.bincount(crowd.districts, crowd.means * covered)
        elif crowd.shape or crowd.cap != NO_CAP:
            weights = np.tile(crowd.chances, (crowd.districts.max() + 1, 1))
            for cell in np.flatnonzero(covered):
                district = crowd.districts[cell]
                weights[district] *= self.count_chances(cell)[:, users[cell]]
                weights[district] /= weights[district].sum()
            self.weights = weights

    def count_chances(self, cells: Array | int | np.integer) -> Array:
        """Return the probability of each count, with shape (cells, densities, cap + 1)."""
        from scipy import special

        crowd = self.crowd
        counts = np.arange(crowd.cap)
        means = np.multiply.outer(crowd.means[cells], crowd.densities)[..., None]
        below = np.exp(special.xlogy(counts, means) - means - special.gammaln(counts + 1))
        at_cap = special.pdtrc(crowd.cap - 1, means)
        return np.concatenate([below, at_cap], axis=-1)

    def expected_users(self) -> Array:
        """Return the users that each cell is expected to hold if it is still unseen, with shape (cells,)."""
        crowd = self.crowd
        expected: Array = crowd.means
        if crowd.cap != NO_CAP:
            by_density = self.count_chances(np.arange(len(crowd.means))) @ np.arange(crowd.cap + 1)
            expected = (by_density * self.weights[crowd.districts]).sum(axis=1)
        elif crowd.shape:
            expected = crowd.means * (self.shapes / self.rates)[crowd.districts]
        return expected

    def chance_of(self, cells: Array, counts: tuple[int, ...]) -> float:
        """Return the probability of these capped counts in unseen cells."""
        weights = self.weights.copy()
        for cell, count in zip(cells, counts, strict=True):
            weights[self.crowd.districts[cell]] *= self.count_chances(cell)[:, count]
        return float(weights.sum(axis=1).prod())

    def draw_densities(self, rng: np.random.Generator) -> Array:
        """Draw a density for each district."""
        if len(self.crowd.densities) == 0:
            return np.asarray(rng.gamma(self.shapes, 1 / self.rates))
        return np.array([rng.choice(self.crowd.densities, p=row) for row in self.weights])
