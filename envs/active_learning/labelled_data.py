"""Active learning's data: a table with two classes, standardised and split."""

import functools
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...files import read_table
from ...files.numerals import is_gap
from .classifier import N_FOLDS

LABEL_NAMES = ("label", "class", "target", "y", "diagnosis", "outcome")


class Labelled(NamedTuple):
    points: Array
    labels: Array  # 0 or 1.
    notes: tuple[str, ...] = ()


def _standardised(points: Array) -> Array:
    # A power of two changes no bit of the result, and keeps the squares in range.
    points = np.ldexp(points, -np.frexp(np.abs(points).max(axis=0))[1])
    varies = np.ptp(points, axis=0) > 0  # Rounding can give a constant column a spread.
    return np.asarray((points - points.mean(axis=0)) / np.where(varies, points.std(axis=0), np.inf))


@functools.cache
def wdbc() -> Labelled:
    from sklearn.datasets import load_breast_cancer

    points, labels = load_breast_cancer(return_X_y=True)
    return Labelled(_standardised(points), labels.astype(np.int8))


def read_labelled(data: Any, label: object) -> Labelled:
    table = read_table(data, "data")
    if len(table.shape) != 2 or table.shape[1] < 2:
        raise InputError(f"{table.name} needs a column of labels and at least one of features")
    column = table.find(LABEL_NAMES) if label is None else table.column(label, "label")
    column = table.shape[1] - 1 if column is None else column
    cells = table.text(column)
    classes = [cell for cell, _ in Counter(cells).most_common()]  # So a typo is blamed, wherever it stands.
    for missing in (cell for cell in classes if is_gap(cell) and (len(classes) > 2 or cell in ("", "nan", "None"))):
        raise InputError(f"{table.place(cells.index(missing), column)}: the label is missing: fill it in")
    if len(classes) != 2:
        fault = f"{classes[2]!r} is a third class" if classes[2:] else f"every label is {classes[0]!r}"
        place = table.place(cells.index(classes[:3][-1]), column)
        raise InputError(f"{place}: {fault}. Give two classes, or name their column as label")
    labels = np.array([cell == max(classes) for cell in cells], np.int8)
    if min(labels.sum(), len(labels) - labels.sum()) < N_FOLDS:
        raise InputError(f"{table.name}: cross-validation needs at least {N_FOLDS} rows of each class")
    features = [other for other in table.unlabelled() if other != column]
    if not features:
        raise InputError(f"{table.name} has no features beside its labels and names: add a column of numbers")
    name = table.header[column] if table.header else f"column {column + 1}"
    notes = table.note(f"labels from {name}, and {len(features)} features")
    return Labelled(_standardised(table.numbers(features)), labels, notes)


def split(rng: np.random.Generator, labels: Array, n_initial: int) -> tuple[Array, Array, Array]:
    """The rows labelled from the start, with a class's share but at least 5; the pool; the test half."""
    order = rng.permutation(len(labels))
    ones = int(np.clip(round(n_initial * labels.mean()), N_FOLDS, n_initial - N_FOLDS))
    initial = np.concatenate([order[labels[order] == 0][: n_initial - ones], order[labels[order] == 1][:ones]])
    rest = rng.permutation(np.delete(np.arange(len(labels)), initial))
    size = max(0, len(labels) // 2 - len(initial))
    return initial, rest[:size], rest[size:]
