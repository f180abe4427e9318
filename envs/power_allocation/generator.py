"""Random stations and users on a grid, and the sizes that go with them."""

import math

import numpy as np

from ...arrays import Array
from .geography import Grid

USUAL_STATIONS = 30
USUAL_USERS = 1000
USUAL_ACROSS = 32  # Cells along the map's longer side.
USUAL_LEVELS = 5
N_TOWNS = 5
TOWN_SPREAD = 0.15  # As a share of the map's side.


def usual_users(n_stations: int) -> float:
    """Return the expected number of users, which grows with the stations."""
    return USUAL_USERS * max(1, n_stations / USUAL_STATIONS)


def usual_across(n_stations: int) -> int:
    """Return the cells along the map's longer side, so that a station has about as many on any map."""
    return max(USUAL_ACROSS, round(USUAL_ACROSS * math.sqrt(n_stations / USUAL_STATIONS)))


def even_radii(grid: Grid, n_stations: int, n_levels: int) -> Array:
    """Return radii by level, in even steps up to sqrt(area / stations)."""
    return np.arange(1, n_levels + 1) / n_levels * grid.side * math.sqrt(math.prod(grid.shape) / n_stations)


def random_stations(rng: np.random.Generator, grid: Grid, n_stations: int) -> Array:
    """Return points that are spread evenly over the grid, with shape (stations, 2)."""
    return np.asarray(grid.corner + rng.random((n_stations, 2)) * grid.extent())


def random_shares(rng: np.random.Generator, grid: Grid) -> Array:
    """Return each cell's share of the users. The density is smooth: a floor, and a bump for each town."""
    cells = (grid.centres() - grid.corner) / grid.extent()
    towns = rng.random((N_TOWNS, 2))
    squared_distances = ((cells[:, None] - towns) ** 2).sum(axis=2)
    density = 0.5 + np.exp(-squared_distances / (2 * TOWN_SPREAD**2)).sum(axis=1)
    return np.asarray(density / density.sum())
