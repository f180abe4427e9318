"""Stations and users on a map, and which cells each station covers."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.arcs import row_starts
from ...problems.geometry import Locations, pairs_within

METRES_PER_DEGREE = 111_195.0


class Grid(NamedTuple):
    corner: Array
    side: float
    shape: tuple[int, int]

    def extent(self) -> Array:
        """Return its width and height."""
        return np.asarray(np.array(self.shape) * self.side)

    def centres(self) -> Array:
        centres: Array = self.corner + (np.indices(self.shape).reshape(2, -1).T + 0.5) * self.side
        return centres

    def _cell_of(self, points: Array) -> Array:
        """Its column and row, shape (2, points)."""
        return np.asarray(np.minimum((points - self.corner) // self.side, np.array(self.shape) - 1).astype(int).T)

    def counts(self, points: Array, people: Array) -> Array:
        x, y = self._cell_of(points)
        return np.bincount(x * self.shape[1] + y, people, math.prod(self.shape))

    def districts(self, points: Array, across: int) -> Array:
        x, y = self._cell_of(points) * across // max(self.shape)
        return np.asarray(x * across + y)


class Layout(NamedTuple):
    """Where the stations and the users are. A cell is a square of the grid or, without one, a user's position."""

    stations: Array  # In flat coordinates, as are the cells.
    cells: Array
    grid: Grid | None
    on_globe: tuple[Locations, Locations] | None = None  # Both as given, where distances are along great circles.


def in_metres(places: Locations, origin: Array) -> Array:
    """Flat coordinates about `origin`, which is accurate across a city or a region."""
    if not places.degrees:
        return places.points
    offsets = (places.points - origin + 180) % 360 - 180
    flat: Array = offsets * METRES_PER_DEGREE * [math.cos(math.radians(origin[1])), 1]
    return flat


def grid_over(points: Array, across: int) -> Grid:
    corner, extent = points.min(axis=0), np.ptp(points, axis=0)
    side = float(extent.max()) / across or 1.0
    wide, high = np.clip(np.ceil(extent / side), 1, across).astype(int).tolist()
    return Grid(corner, side, (wide, high))


def rings(layout: Layout, radii: Array, cells: Array) -> tuple[Array, Array]:
    """In CSR form by (station, level): those of `cells` whose centre this level is the first to cover."""
    stations, centres = layout.on_globe or (Locations(points) for points in (layout.stations, layout.cells))
    tails, heads, lengths = pairs_within(stations, centres._replace(points=centres.points[cells]), radii.max())
    level = sum((lengths > radius[tails] * (1 + 1e-12) for radius in radii.T), np.zeros(len(tails), int))
    inside = level < radii.shape[1]
    keys = np.sort((tails * radii.shape[1] + level)[inside] << 32 | cells[heads[inside]])
    return row_starts(keys >> 32, radii.size), (keys & 0xFFFFFFFF).astype(np.int32)
