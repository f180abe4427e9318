"""The nearest neighbours of each point, the same on every machine."""

import numpy as np

from ... import checks
from ...arrays import Array

MOST_DIFFERENCES = 4_000_000  # Between coordinates, held at once while neighbours are found.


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
