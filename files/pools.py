"""A pool to search: each point's name, its numbers or its prose, and whether it is a target."""

import dataclasses
import statistics
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from . import frames
from .assumptions import assume, report_columns
from .columns import Columns
from .labels import Numbers
from .options import read_numbers, spread
from .places import POOL, load_rows, pool_points
from .roles import FEATURES, LABEL, PROSE, UNUSED, VERDICT, plain_name
from .source import as_file
from .tables import Table, made_distinct

# In words, on average over a column's cells.
SHORTEST_PROSE = 2  # In a column that is named for prose.
SURE_PROSE = 30  # In a column of any name.


class Pool(NamedTuple):
    """What a pool's table says.

    Attributes
    ----------
    labels
        A name of its own for each point.
    points
        Shape (points, features). It has no columns if the features are prose.
    degrees
        Whether they are longitude and latitude.
    texts
        Each point's prose, if that is its features.
    targets
        Shape (points,): 1 for a target, 0 for any other point, and NaN where that is not known.
    notes
        The lines that say what was read.
    """

    labels: Sequence[Any]
    points: Array
    degrees: bool
    texts: list[str] | None
    targets: Array
    notes: tuple[str, ...]


def read_pool(source: Any, option: str, targets: Any = None) -> Pool:
    """Read a pool, and any `targets` for it.

    Its features are its columns of prose, or else its numbers. Ids and columns of labels are no features.
    """
    answers = None if targets is None else _read_targets(targets, source)
    columns = Columns(load_rows(source, option), POOL)
    _set_labels_aside(columns, answers)
    prose = _prose(columns)
    pool = _of_prose(columns, prose) if prose else _of_numbers(columns)
    return pool if answers is None else _with_targets(pool, answers)


def _read_targets(targets: Any, source: Any) -> Numbers:
    """The targets, with NaN for a blank. Those from the pool's own table go by position."""
    has_same_rows = _has_same_rows(targets, source)
    if frames.is_series(targets) and targets.dtype.kind == "O":  # As a table, it may have yes and no.
        targets = targets.to_frame("targets")
        targets.attrs = {"roles": {"targets": "targets"}}
    answers = read_numbers("targets", targets)
    is_answer = np.isin(answers.values, (0, 1)) | np.isnan(answers.values)
    answers.require(is_answer, "is no label: give 1 for a target, 0 for any other point, or a blank")
    return dataclasses.replace(answers, keys=()) if has_same_rows else answers


def _has_same_rows(targets: Any, source: Any) -> bool:
    if frames.is_series(targets) and frames.is_frame(source):
        return frames.has_row_labels(targets) and targets.index.equals(source.index)
    one = as_file(targets)
    other = as_file(source)
    return one is not None and other is not None and (str(one.path), one.sheet) == (str(other.path), other.sheet)


def _set_labels_aside(columns: Columns, answers: Numbers | None) -> None:
    """Keep the targets' own column from the features, and any other column of labels, which would give them away."""
    table = columns.table
    flags = [column for column in range(table.shape[1]) if table.holds_answers(column)]
    own = []
    if answers is not None:
        own = [column for column in flags if np.array_equal(table.answers(column), answers.values, equal_nan=True)]
    others = [column for column in flags if _is_named_for_labels(table, column)]
    if own:
        report_columns(table.use_of(own))
    if answers is None and others:
        assume(f"The labels in {table.title(others[0])} are left out (give that column as targets).")
    aside = [*own, *others]
    for role in columns.roles:
        dropped = own if columns.is_stated(role) else aside
        columns.take(role, [column for column in columns[role] if column not in dropped])
    columns.take(UNUSED, [*columns[UNUSED], *aside])


def _is_named_for_labels(table: Table, column: int) -> bool:
    """By scikit-learn's custom, y has the labels. Beside an x it is a coordinate."""
    if plain_name(table.heading(column)) == "y":
        return "x" not in map(plain_name, table.header or ())
    return table.is_named(column, VERDICT)


def _prose(columns: Columns) -> list[int]:
    """The columns of prose that are the features. There are none if numbers are."""
    table = columns.table
    if columns[FEATURES]:
        texts = [column for column in columns[FEATURES] if table.is_text(column)]
        if texts and texts != columns[FEATURES]:
            raise columns.refusal("its features are either text or numbers, and not both", {FEATURES: texts})
        return texts
    lengths = {column: _mean_words(table, column) for column in columns.free() if table.is_text(column)}
    named = [column for column in lengths if table.is_named(column, PROSE) and lengths[column] >= SHORTEST_PROSE]
    long = [column for column in lengths if lengths[column] >= SURE_PROSE and not table.is_remark(column)]
    if long and set(long).isdisjoint(named):
        return sorted(named + long)
    if not long and named == [table.label_column()] and _has_measurements(columns):
        fix = columns.spelling({FEATURES: named})
        assume(f"{table.title(named[0])} only names the points (to search by its words, give {fix}).")
        return []
    return named


def _mean_words(table: Table, column: int) -> float:
    return statistics.fmean(len(cell.split()) for cell in table.sample(column))


def _has_measurements(columns: Columns) -> bool:
    """Whether it has coordinates, or numbers with fractions. A year or a count of citations has none."""
    table = columns.table
    if any(columns[role] for role in columns.roles if role is not LABEL):
        return True
    return any(table.holds_numbers(column) and not table.holds_whole_numbers(column) for column in columns.spare())


def _of_numbers(columns: Columns) -> Pool:
    places = pool_points(columns)
    unknown = np.full(len(places.points), np.nan)
    return Pool(places.labels, places.points, places.degrees, None, unknown, places.notes)


def _of_prose(columns: Columns, prose: list[int]) -> Pool:
    table = columns.table
    if not columns.is_stated(LABEL):
        columns.take(LABEL, _labels_beside_prose(columns))
    columns.take(FEATURES, prose)
    report_columns(table.use_of([*columns[LABEL], *prose]))
    texts = [" ".join(cells) for cells in zip(*map(table.text, prose), strict=True)]
    n_points = len(texts)
    label = columns.one(LABEL)
    labels = range(n_points) if label is None else made_distinct(table.text(label))
    notes = table.note(columns.words(LABEL, FEATURES))
    return Pool(labels, np.empty((n_points, 0)), False, texts, np.full(n_points, np.nan), notes)


def _labels_beside_prose(columns: Columns) -> list[int]:
    """An id names a paper better than its title, which is long, and may be missing or repeated."""
    table = columns.table
    free = sorted(columns.free() + columns[FEATURES])
    ids = [column for column in free if table.is_id(column) and _is_full_and_distinct(table.text(column))]
    short = [column for column in free if table.is_text(column) and _mean_words(table, column) < SURE_PROSE]
    label = table.label_column(ids or short)
    return [] if label is None else [label]


def _is_full_and_distinct(cells: list[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells)


def _with_targets(pool: Pool, answers: Numbers) -> Pool:
    """Match the targets to the points. A feature that equals them, once they are in order, is dropped."""
    answers = answers.by(pool.labels, noun="point")
    targets = spread(answers, len(pool.labels), 1).ravel()
    points = pool.points[:, (pool.points != targets[:, None]).any(axis=0)]
    if pool.texts is None and points.size == 0:
        raise InputError("data has no feature but the targets themselves: add a column of numbers or of prose")
    return pool._replace(points=points, targets=targets, notes=pool.notes + answers.notes)
