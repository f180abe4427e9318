"""A random instance of facility location, on the unit square."""

import numpy as np

from ...arrays import Array
from ...problems.geometry import Locations

USUAL_SITES = 30
USUAL_PLACES = 200
N_TOWNS = 6
TOWN_SPREAD = 0.12  # The standard deviation of a place about its town's centre.


def random_map(rng: np.random.Generator, n_sites: int, n_places: int) -> tuple[Locations, Locations]:
    """Return the sites, which are spread evenly, and the places, which gather in towns."""
    centres = rng.random((N_TOWNS, 2))
    towns = rng.integers(N_TOWNS, size=n_places)
    places = centres[towns] + rng.normal(0, TOWN_SPREAD, (n_places, 2))
    sites = rng.random((n_sites, 2))
    return Locations(sites), Locations(places)


def random_works(rng: np.random.Generator, n_sites: int) -> Array:
    """Return each site's chance of opening, which is uniform from 0.5 to 1."""
    return rng.uniform(0.5, 1, n_sites)
