"""Stations and users on a map, cut into square cells."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array
from ...engine.arcs import row_starts
from ...errors import InputError
from ...files import Numbers, read_table
from ...files.roles import is_index

METRES_PER_DEGREE = 111_195.0


class Places(NamedTuple):
    points: Array  # x and y, or longitude and latitude.
    degrees: bool
    labels: Sequence[Any]
    notes: tuple[str, ...] = ()


class Grid(NamedTuple):
    corner: Array
    side: float
    shape: tuple[int, int]

    def centres(self) -> Array:
        centres: Array = self.corner + (np.indices(self.shape).reshape(2, -1).T + 0.5) * self.side
        return centres

    def counts(self, points: Array) -> Array:
        cells = np.minimum((points - self.corner) // self.side, np.array(self.shape) - 1).astype(int)
        return np.bincount(cells[:, 0] * self.shape[1] + cells[:, 1], minlength=math.prod(self.shape))

    def districts(self, across: int) -> Array:
        x, y = np.indices(self.shape).reshape(2, -1) * across // max(self.shape)
        districts: Array = x * across + y
        return districts


def read_places(source: Any, name: str) -> Places:
    table = read_table(source, name)
    east, north = table.find(["longitude", "lon", "lng", "long"]), table.find(["latitude", "lat"])
    degrees = east is not None and north is not None
    if not degrees:
        east, north = table.find(["x", "easting"]), table.find(["y", "northing"])
    if east is None or north is None:
        if len(table.shape) != 2 or len(table.unlabelled()) != 2:
            raise InputError(f"{table.name} needs two columns, or ones named x and y, or latitude and longitude")
        east, north = table.unlabelled()
    points = table.numbers([east, north])
    for axis, (column, limit, what) in enumerate([(east, 180, "longitude"), (north, 90, "latitude")]):
        if (wild := np.abs(points[:, axis]) > (limit if degrees else 1e12)).any():
            row = int(wild.argmax())
            span = f"a {what} from -{limit} to {limit}" if degrees else "a coordinate below 1e12"
            raise InputError(f"{table.place(row, column)}: {points[row, axis]:g} is out of range: give {span}")
    unnamed = 0 in (east, north) or (table.header and is_index(table.header[0]) and not table.is_text(0))
    first = (table.labels() or []) if unnamed else table.text(0)
    labels = list(map(str, first)) if len(set(first) - {""}) == len(points) else range(len(points))
    read_as = "latitude and longitude, so radii are in metres" if degrees else "x and y"
    return Places(points, degrees, labels, table.note(f"read as {read_as}"))


def in_metres(places: Places, origin: Array) -> Array:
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


def radii_table(radii: Numbers, n_stations: int, in_metres: bool) -> Array:
    for title in (title for title in radii.titles if in_metres and re.search(r"(?i)(\b|_)(km|mi|miles|ft)\b", title)):
        raise InputError(f"{radii.source}: {title} is not in metres, as latitude and longitude need: convert it")
    given = radii.values[:, None] if radii.matched and radii.values.ndim == 1 else radii.values
    if given.ndim > 2 or (given.ndim == 2 and len(given) != n_stations):
        raise InputError(f"radii has shape {given.shape}: give one per level, or {n_stations} such rows")
    radii.require(given > 0, "is not above 0")
    if given.ndim:
        radii.require(np.diff(given, prepend=0) > 0, "is not above the level before: radii must grow")
    return np.broadcast_to(np.atleast_2d(given), (n_stations, np.atleast_1d(given).shape[-1]))


def rings(stations: Array, radii: Array, centres: Array, cells: Array) -> tuple[Array, Array]:
    """In CSR form by (station, level): those of `cells` whose centre this level is the first to cover."""
    from scipy.spatial import cKDTree

    near, far = cKDTree(stations), cKDTree(centres[cells])
    checks.room_for("the stations' coverage", near.count_neighbors(far, radii.max()), 64)
    pairs = near.sparse_distance_matrix(far, radii.max(), output_type="ndarray")
    level = sum((pairs["v"] > radius[pairs["i"]] for radius in radii.T), np.zeros(len(pairs), int))
    inside = level < radii.shape[1]
    keys = np.sort((pairs["i"] * radii.shape[1] + level)[inside] << 32 | cells[pairs["j"][inside]])
    return row_starts(keys >> 32, radii.size), (keys & 0xFFFFFFFF).astype(np.int32)
