"""Stations and users on a map, and which cells each station covers."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.arcs import row_starts
from ...problems.geometry import Locations, pairs_within

METRES_PER_DEGREE = 111_195.0


class Grid(NamedTuple):
    """A map cut into squares. Cell `x * rows + y` is in column x and row y."""

    corner: Array  # The south-west one.
    side: float  # Of a cell.
    shape: tuple[int, int]  # Its columns and rows.

    def extent(self) -> Array:
        """Return its width and height."""
        return np.asarray(np.array(self.shape) * self.side)

    def centres(self) -> Array:
        """Return the cells' centres, with shape (cells, 2)."""
        columns_and_rows = np.indices(self.shape).reshape(2, -1).T
        centres: Array = self.corner + (columns_and_rows + 0.5) * self.side
        return centres

    def _cell_of(self, points: Array) -> Array:
        """Return each point's column and row, with shape (2, points)."""
        last = np.array(self.shape) - 1  # A point on the far edge belongs to the last cell.
        return np.asarray(np.minimum((points - self.corner) // self.side, last).astype(int).T)

    def counts(self, points: Array, people: Array) -> Array:
        """Sum the people at the points by cell, with shape (cells,)."""
        x, y = self._cell_of(points)
        return np.bincount(x * self.shape[1] + y, people, math.prod(self.shape))

    def districts(self, points: Array, across: int) -> Array:
        """Return each point's district, where `across` districts lie along the longer side."""
        x, y = self._cell_of(points) * across // max(self.shape)
        return np.asarray(x * across + y)


class CellMap(NamedTuple):
    """Where the stations and the users are. A cell is a square of the grid or, without one, a user's position."""

    stations: Array  # In flat coordinates, as are the cells.
    cells: Array
    grid: Grid | None
    on_globe: tuple[Locations, Locations] | None = None  # Both as given, where distances are along great circles.


def in_metres(places: Locations, origin: Array) -> Array:
    """Return flat coordinates about `origin`, which are accurate across a city or a region."""
    if not places.degrees:
        return places.points
    offsets = (places.points - origin + 180) % 360 - 180
    flat: Array = offsets * METRES_PER_DEGREE * [math.cos(math.radians(origin[1])), 1]
    return flat


def grid_over(points: Array, across: int) -> Grid:
    """Return the grid that spans the points, with `across` cells along its longer side."""
    extent = np.ptp(points, axis=0)
    side = float(extent.max()) / across
    if side == 0:  # All points coincide.
        side = 1.0
    wide, high = np.clip(np.ceil(extent / side), 1, across).astype(int).tolist()
    return Grid(points.min(axis=0), side, (wide, high))


def rings(layout: CellMap, radii: Array, cells: Array) -> tuple[Array, Array]:
    """List, in CSR form by (station, level), those of `cells` whose centre that level is the first to cover.

    `radii` has the shape (stations, levels). Returns the rows' starts, and the cells, which rise within a row.
    """
    stations, centres = layout.on_globe or (Locations(layout.stations), Locations(layout.cells))
    tails, heads, lengths = pairs_within(stations, centres._replace(points=centres.points[cells]), radii.max())
    n_levels = radii.shape[1]
    levels_short = np.zeros(len(tails), int)
    for radius in radii.T:
        levels_short += lengths > radius[tails] * (1 + 1e-12)
    inside = levels_short < n_levels
    rows = (tails * n_levels + levels_short)[inside]
    # With the row in the high 32 bits and the cell in the low ones, one sort orders by both.
    keys = np.sort(rows << 32 | cells[heads[inside]])
    return row_starts(keys >> 32, radii.size), (keys & 0xFFFFFFFF).astype(np.int32)
