"""A random instance from a table with two classes: its split, its ranked pool and the paper's costs."""

import functools

import numpy as np

from ... import checks
from ...arrays import Array
from ..item_generator import paper_costs
from .classifier import N_FOLDS, cross_validated, sigmoid
from .problem import GAMMA, Labelled, PoolModel, Split, worth_alone


@functools.cache
def wdbc() -> Labelled:
    """Return scikit-learn's Wisconsin breast cancer data, standardised."""
    from sklearn.datasets import load_breast_cancer

    points, labels = load_breast_cancer(return_X_y=True)
    return Labelled(standardised(points), labels.astype(np.int8))


def standardised(points: Array) -> Array:
    """Give each column the mean 0 and the standard deviation 1. A constant column becomes 0."""
    # A power of two changes no bit of the result, and keeps the squares in range.
    points = np.ldexp(points, -np.frexp(np.abs(points).max(axis=0))[1])
    varies = np.ptp(points, axis=0) > 0  # Rounding can give a constant column a spread.
    return np.asarray((points - points.mean(axis=0)) / np.where(varies, points.std(axis=0), np.inf))


def with_unit_rows(table: Labelled) -> Labelled:
    """Scale each point to the length 1."""
    lengths = np.linalg.norm(table.points, axis=1, keepdims=True)
    return table._replace(points=table.points / np.where(lengths > 0, lengths, 1))


def random_split(rng: np.random.Generator, labels: Array, n_initial: int) -> Split:
    """Split the rows. Each class has its share of the initial ones, but at least 5, and half of all rows test."""
    order = rng.permutation(len(labels))
    n_ones = int(np.clip(round(n_initial * labels.mean()), N_FOLDS, n_initial - N_FOLDS))
    zeros = order[labels[order] == 0][: n_initial - n_ones]
    ones = order[labels[order] == 1][:n_ones]
    initial = np.concatenate([zeros, ones])
    rest = rng.permutation(np.delete(np.arange(len(labels)), initial))
    n_pool = max(0, len(labels) // 2 - len(initial))
    return Split(initial, rest[:n_pool], rest[n_pool:])


def ranked_pool(table: Labelled, rows: Split) -> tuple[Split, PoolModel]:
    """Fit the initial classifier, and sort the pool by each point's own worth, the highest first."""
    checks.room_for("the table of pool points by pool points", len(rows.pool) ** 2, 24)
    strength, weights, intercept = cross_validated(table.points[rows.initial], table.labels[rows.initial])
    points = table.points[rows.pool]
    chance = sigmoid(points @ weights + intercept)
    eta = np.maximum(chance * (1 - chance), 1e-300)
    doubt = eta * (GAMMA / eta.sum())
    lessons = eta[:, None] * np.square(points @ points.T)
    order = np.argsort(-worth_alone(doubt, lessons, 1)[:, 0], kind="stable")
    model = PoolModel(strength, doubt[order], lessons[order].take(order, axis=1))
    return rows._replace(pool=rows.pool[order]), model


def costs_by_worth(model: PoolModel, n_levels: int, budget: float, scale: float, by_level: bool) -> Array:
    """Charge `budget` times `scale` times a batch's own objective, and with `by_level` that times j / B."""
    alone = worth_alone(model.doubt, model.lessons, n_levels) * scale
    if by_level:
        alone *= np.arange(1, n_levels + 1) / n_levels
    return paper_costs(budget, alone)
