"""The nearest neighbours of each point, the same on every machine."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ... import checks
from ...arrays import Array, read_only
from ...engine.coverage import transposed
from ...problems.geometry import Locations, in_space
from .text import most_alike, most_alike_to

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

MOST_DIFFERENCES = 4_000_000  # Between coordinates, held at once while neighbours are found.


class NeighbourGraph:
    """Each point's k nearest others. Finding them all takes time quadratic in the points, so it waits until it is used.

    Parameters
    ----------
    features : Locations, or sparse matrix of shape (points, words)
        The points' numbers, or the TF-IDF of their texts.
    k : int
        The neighbours of each point.
    given : array of shape (points, k), optional
        The neighbours, where they are known already.
    """

    def __init__(self, features: Locations | csr_matrix, k: int, given: Array | None = None) -> None:
        self.features = features
        self.k = k
        self._table = None if given is None else read_only(given.astype(np.int32))
        self._rows: dict[int, Array] = {}  # By point: its neighbours, where they were asked for without the table.

    @property
    def neighbours(self) -> Array:
        """Each point's nearest others, nearest first, with shape (points, k)."""
        if self._table is None:
            if isinstance(self.features, Locations):
                found = nearest_neighbours(in_space(self.features), self.k)
            else:
                found = most_alike(self.features, self.k)
            self._table = read_only(found.astype(np.int32))
        return self._table

    @cached_property
    def informed(self) -> tuple[Array, Array]:
        """In CSR form by point, those that have it as a neighbour: the starts, and then the points."""
        n_points = len(self.neighbours)
        starts, informed = transposed(np.full(n_points, self.k), self.neighbours.ravel(), n_points)
        return read_only(starts), read_only(informed)

    def neighbours_of(self, point: int) -> Array:
        """Return one row of `neighbours`. Until that table is built, it takes one pass over the points."""
        if self._table is not None:
            return np.asarray(self._table[point])
        if point not in self._rows:
            if isinstance(self.features, Locations):
                self._rows[point] = _nearest_to(in_space(self.features), point, self.k)
            else:
                self._rows[point] = most_alike_to(self.features, point, self.k)
        return self._rows[point]


def _nearest_to(points: Array, point: int, k: int) -> Array:
    """Return one row of `nearest_neighbours`. SciPy rounds its sums otherwise, so it only proposes candidates."""
    from scipy.spatial.distance import cdist

    points = np.asarray(points, float)
    rough = cdist(points[[point]], points, "sqeuclidean")[0]
    candidates = np.flatnonzero(rough <= np.partition(rough, k)[k] * (1 + 1e-9))
    candidates = candidates[candidates != point]
    squares = np.square(points[candidates] - points[point]).sum(axis=1)
    return np.asarray(candidates[np.argsort(squares, kind="stable")[:k]])


def nearest_neighbours(points: Array, k: int) -> Array:
    """Return each point's k nearest others, nearest first, with shape (points, k). Ties go to the lowest point.

    scikit-learn orders ties by its tree or by rounding, so it only proposes candidates. A point asks for twice as
    many until one of them is clearly farther than its k-th.
    """
    from sklearn.neighbors import NearestNeighbors
    from sklearn.utils import gen_batches

    checks.room_for("the table of neighbours", len(points) * k, 32)
    points = np.asarray(points, float)
    search = NearestNeighbors().fit(points)
    rounding = 1e-13 * np.square(points).sum(axis=1)  # Of the squared distances that the search finds from a point.
    nearest = np.empty((len(points), k), int)
    settled = np.zeros(len(points), bool)
    width = k + 2  # The point itself, and one beyond its k-th.
    while not settled.all():
        width = min(width, len(points))
        pending = np.flatnonzero(~settled)
        batch_size = max(1, MOST_DIFFERENCES // (width * points.shape[1]))
        for batch in gen_batches(len(pending), batch_size):
            rows = pending[batch]
            candidates = search.kneighbors(points[rows], width, return_distance=False)
            squares = np.square(points[candidates] - points[rows, None]).sum(axis=2)
            is_itself = candidates == rows[:, None]
            order = np.lexsort((candidates, squares, is_itself))[:, :k]
            nearest[rows] = np.take_along_axis(candidates, order, axis=1)
            kth = np.take_along_axis(squares, order, axis=1)[:, -1]
            has_farther = squares.max(axis=1) > kth * (1 + 1e-12) + rounding[rows]
            settled[rows] = has_farther | (width == len(points))
        width *= 2
    return nearest
