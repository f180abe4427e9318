"""Distances between places: straight lines, or great circles in metres for latitude and longitude."""

from typing import NamedTuple

import numpy as np

from .. import checks
from ..arrays import Array

EARTH_RADIUS = 6_371_008.8  # The mean radius, in metres.
MOST_PLAIN = 3e7  # Pairs times features. Past this, matrix products give the distances, in single precision.
BLOCK = 64  # Rows of a table that are worked on at once, so that no second table is held.


class Locations(NamedTuple):
    """Points on a map, or in a space of features.

    Attributes
    ----------
    points : array of shape (points, axes)
        x and y, longitude and latitude, or any number of features.
    degrees : bool
        Whether they are longitude and latitude.
    """

    points: Array
    degrees: bool = False

    @property
    def unit(self) -> float | None:
        """The metres in one unit of the distances between them, or None if that is not known."""
        return 1.0 if self.degrees else None


def in_space(places: Locations) -> Array:
    """Return points whose straight distances rise with the true ones: for degrees, metres from the Earth's centre."""
    if not places.degrees:
        return places.points
    east, north = np.radians(places.points).T
    across = EARTH_RADIUS * np.cos(north)
    return np.column_stack([across * np.cos(east), across * np.sin(east), EARTH_RADIUS * np.sin(north)])


def _along_the_ground(chords: Array) -> Array:
    """Return the great-circle distances between points that are these straight distances apart."""
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / (2 * EARTH_RADIUS), 1)))


def distance_table(origins: Locations, destinations: Locations) -> Array:
    """Return every distance, with shape (origins, destinations)."""
    from scipy.spatial.distance import cdist

    tails = in_space(origins)
    heads = tails if destinations is origins else in_space(destinations)
    checks.room_for("the table of every distance", len(tails) * len(heads), 8)
    if not origins.degrees and len(tails) * heads.size > MOST_PLAIN:
        return _by_matrix_products(tails, heads)
    table: Array = cdist(tails, heads)
    if origins.degrees:
        for first in range(0, len(table), BLOCK):
            table[first : first + BLOCK] = _along_the_ground(table[first : first + BLOCK])
    return table


def _by_matrix_products(tails: Array, heads: Array) -> Array:
    """Return the straight distances from |t - h|^2 = |t|^2 - 2 t.h + |h|^2, in single precision."""
    centre = heads.mean(axis=0)  # Small norms lose fewer digits in the subtraction.
    tails = tails - centre
    heads = heads - centre
    left = np.column_stack([-2 * tails, np.square(tails).sum(axis=1), np.ones(len(tails))])
    right = np.column_stack([heads, np.ones(len(heads)), np.square(heads).sum(axis=1)]).T
    table = np.empty((len(tails), len(heads)), np.float32)
    for first in range(0, len(table), BLOCK):
        block = table[first : first + BLOCK]
        block[:] = left[first : first + BLOCK] @ right
        np.sqrt(np.abs(block, out=block), out=block)
    return table


def nearest_of(origins: Locations, destinations: Locations) -> tuple[Array, Array]:
    """Return each origin's nearest destination and its distance, each with shape (origins,)."""
    from scipy.spatial import cKDTree

    chords, nearest = cKDTree(in_space(destinations), balanced_tree=False).query(in_space(origins))
    return nearest, _along_the_ground(chords) if origins.degrees else chords


def pairs_within(origins: Locations, destinations: Locations, radius: float) -> tuple[Array, Array, Array]:
    """Return the origin, the destination and the distance of each pair within `radius`, each with shape (pairs,)."""
    from scipy.spatial import cKDTree

    reach = radius
    if origins.degrees:  # The trees measure chords, and not arcs.
        half_angle = min(radius / (2 * EARTH_RADIUS), np.pi / 2)
        reach = 2 * EARTH_RADIUS * np.sin(half_angle)
    reach *= 1 + 1e-12  # A place at exactly the radius is covered, however the distance is rounded.
    origin_tree = cKDTree(in_space(origins), balanced_tree=False)
    destination_tree = cKDTree(in_space(destinations), balanced_tree=False)
    checks.room_for("the pairs within the radius", origin_tree.count_neighbors(destination_tree, reach), 64)
    pairs = origin_tree.sparse_distance_matrix(destination_tree, reach, output_type="ndarray")
    distances = _along_the_ground(pairs["v"]) if origins.degrees else pairs["v"]
    return pairs["i"], pairs["j"], distances
