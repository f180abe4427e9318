"""Kernel logistic regression on the labels of a search. `kernel-greedy` and the shortlist both read it.

With d the squared distance between two points and m its median, the kernel is (1 + d / (width m))^-4. The fit is
Newton's method in the dual, as in Rasmussen and Williams, "Gaussian Processes for Machine Learning", algorithm 3.1.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ...problems.geometry import Locations, in_space
from .problem import DIGITS, OTHER, TARGET, ActiveSearch, SearchState

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

SCALINGS = ("standard", "robust")
INTERCEPT = 10.0  # It is added to the kernel, and so is the variance of the intercept's prior.
N_PAIRS = 4000  # The pairs of points that the median distance is taken over.
MOST_LABELS = 2000  # Of each class. The fit takes time cubic in the labels, so a sample stands for any more.
MOST_ENTRIES = 20_000_000  # Of the kernel, held at once.
MOST_ITERATIONS = 100
TOLERANCE = 1e-5  # A Newton step that moves no log odds by more is the last. Its error is about the square of this.


def target_scores(state: SearchState, c: float, width: float, scaling: str) -> Array:
    """Score each point by the log odds that it is a target, with shape (points,).

    While only one class has labels, the score is the mean kernel to the targets, or minus that to the others.
    """
    targets, others = labelled_points(state)
    labelled = np.concatenate([targets, others])
    if len(labelled) == 0:
        return np.zeros(len(state.seen))
    kernel = kernel_of(state.problem, width, scaling)
    is_target = state.seen[labelled] == TARGET
    if len(targets) == 0 or len(others) == 0:
        return kernel.weighted_sum(labelled, np.where(is_target, 1, -1) / len(labelled)).round(DIGITS)

    n_labels = np.count_nonzero(state.seen)
    weights = c * n_labels / (2 * np.where(is_target, len(targets), len(others)))  # Each class has half.
    coefficients = fit_logistic(kernel.between(labelled, labelled) + INTERCEPT, is_target, weights)
    log_odds = kernel.weighted_sum(labelled, coefficients) + INTERCEPT * coefficients.sum()
    return np.asarray(log_odds.round(DIGITS))


def kernel_of(problem: ActiveSearch, width: float, scaling: str) -> Kernel:
    """Return the pool's kernel, which is built once."""
    return problem.cached(("kernel", width, scaling), lambda: Kernel(problem.features, width, scaling))


def labelled_points(state: SearchState) -> tuple[Array, Array]:
    """Return the targets and the other labelled points, or a sample of `MOST_LABELS` of either."""
    return _sampled(np.flatnonzero(state.seen == TARGET)), _sampled(np.flatnonzero(state.seen == OTHER))


def _sampled(points: Array) -> Array:
    if len(points) <= MOST_LABELS:
        return points
    return np.random.default_rng(0).choice(points, MOST_LABELS, replace=False)


def fit_logistic(gram: Array, is_target: Array, weights: Array) -> Array:
    """Return the coefficients a that minimise a'Ka / 2 plus the weighted log loss of the log odds Ka. K is `gram`."""
    from scipy.linalg.lapack import dposv
    from scipy.special import expit

    signs = np.where(is_target, 1.0, -1.0)

    def loss(coefficients: Array, log_odds: Array) -> float:
        return float(coefficients @ log_odds / 2 + weights @ np.logaddexp(0, -signs * log_odds))

    coefficients = np.zeros(len(gram))
    log_odds = np.zeros(len(gram))
    for _ in range(MOST_ITERATIONS):
        # With W the loss's curvature, the step solves (I + WK) step = descent, here in a symmetric form.
        chances = expit(log_odds)
        root = np.sqrt(weights * chances * (1 - chances))
        descent = weights * (is_target - chances) - coefficients
        system = root[:, None] * gram * root
        system.flat[:: len(gram) + 1] += 1
        _, solved, _ = dposv(system.T, root * (gram @ descent), overwrite_a=True)
        step = descent - root * solved
        change = gram @ step

        before = loss(coefficients, log_odds)
        while np.abs(change).max() > TOLERANCE and loss(coefficients + step, log_odds + change) > before:
            step /= 2
            change /= 2
        coefficients += step
        log_odds += change
        if np.abs(change).max() <= TOLERANCE:
            break
    return coefficients


class Kernel:
    """The rational quadratic kernel between the points of a pool, after their features are scaled."""

    def __init__(self, features: Locations | csr_matrix, width: float, scaling: str) -> None:
        self.points = _scaled(features, scaling) if isinstance(features, Locations) else features
        self.norms = _squared_norms(self.points)
        self.unit = width * _median_distance(self.points)
        self._rows: dict[int, Array] = {}  # Those of the latest sum, so that a new label costs one new row.

    def between(self, first: Array, second: Array | slice) -> Array:
        """Return the kernel between two lists of points, with shape (first, second)."""
        products = self.points[second] @ self.points[first].T
        table: Array = products.T if isinstance(products, np.ndarray) else products.toarray().T
        table *= -2
        table += self.norms[first, None]
        table += self.norms[second]
        np.maximum(table, 0, out=table)
        table += self.unit
        np.divide(self.unit, table, out=table)
        table *= table  # Squaring twice is much quicker than a power of 4.
        table *= table
        return table

    def weighted_sum(self, points: Array, weights: Array) -> Array:
        """Return the sum of these points' rows of the kernel, each times its weight, with shape (all points,)."""
        from scipy.linalg.blas import daxpy

        total: Array = np.zeros(len(self.norms))
        for weight, row in zip(weights.tolist(), self._rows_of(points), strict=True):
            total = daxpy(row, total, a=weight)
        return total

    def _rows_of(self, points: Array) -> Iterator[Array]:
        """Yield each point's row. As many are remembered as `MOST_ENTRIES` allows, and the others come in blocks."""
        block = max(1, MOST_ENTRIES // len(self.norms))
        wanted = points[:block].tolist()
        rows = {point: row for point in wanted if (row := self._rows.get(point)) is not None}
        missing = [point for point in wanted if point not in rows]
        if missing:
            rows.update(zip(missing, np.ascontiguousarray(self.between(np.array(missing), slice(None))), strict=True))
        self._rows = rows
        yield from (rows[point] for point in wanted)
        for first in range(block, len(points), block):
            yield from np.ascontiguousarray(self.between(points[first : first + block], slice(None)))


def _scaled(locations: Locations, scaling: str) -> Array:
    """Standardise each feature. `robust` takes the median absolute deviation, and then makes rows of unit length."""
    points = np.asarray(in_space(locations), float)
    centred: Array = points - points.mean(axis=0)
    if locations.degrees:  # Scaling the axes apart would distort the map.
        return centred
    spread = np.sqrt(_squared_norms(centred.T) / len(points))
    if scaling == "robust":
        centred = points - np.median(points, axis=0)
        deviation = np.median(np.abs(centred), axis=0)
        spread = np.where(deviation > 0, deviation, spread)  # It is 0 for a feature that is mostly one value.
    centred /= np.where(spread > 0, spread, 1)
    if scaling == "robust":
        lengths = np.sqrt(_squared_norms(centred))
        centred /= np.where(lengths > 0, lengths, 1)[:, None]
    return centred


def _squared_norms(rows: Array | csr_matrix) -> Array:
    if isinstance(rows, np.ndarray):
        return np.asarray(np.einsum("ij,ij->i", rows, rows))
    return np.asarray(rows.multiply(rows).sum(axis=1)).ravel()


def _median_distance(points: Array | csr_matrix) -> float:
    """Return the median squared distance in a sample of pairs that differ, or 1 if none does."""
    first, second = np.random.default_rng(0).integers(points.shape[0], size=(2, N_PAIRS))
    distances = _squared_norms(points[first] - points[second])
    return float(np.median(distances[distances > 0])) if distances.any() else 1.0
