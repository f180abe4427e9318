"""An active learning instance from the user's options, on their table or on WDBC."""

from collections import Counter

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError
from ...files import read_table
from ...files.aliases import TableLike
from ...files.assumptions import assume
from ...files.numerals import is_gap
from ...files.options import is_generated
from ...files.tables import Table
from ..reading.items import count_levels, item_levels, read_item_tables
from ..reading.origin import rng_unless_own
from . import generator
from .classifier import N_FOLDS
from .problem import ActiveLearning, Labelled, PoolModel, Split

LABEL_NAMES = ("label", "class", "target", "y", "diagnosis", "outcome")
COST_RULES = ("value", "value-by-level")


def active_learning(
    rng: np.random.Generator,
    *,
    data: TableLike | None = None,
    label: str | int | None = None,
    n_levels: int | None = None,
    cost_rule: str | None = None,
    cost_scale: float = 0.1,
    unit_norm: bool = True,
    budget: float = 100,
    level_probs: TableLike | None = None,
    n_initial: int = 20,
) -> ActiveLearning:
    """Build the instance that the options describe. `ActiveLearningEnv` documents them."""
    generated = data is None
    table, notes = _own_table_or_wdbc(data, label)
    if checks.switch("unit_norm", unit_norm):
        table = generator.with_unit_rows(table)
    n_levels = count_levels(n_levels, generated, level_probs)

    shuffling = rng_unless_own(rng, generated or is_generated(level_probs))
    rows = _split(shuffling, table, n_initial, n_levels, generated)
    rows, model = generator.ranked_pool(table, rows)
    labels = _batch_labels(rows.pool, n_levels)

    if cost_rule is None and generated:
        cost_rule = "value"
    costs = _costs(model, n_levels, budget, cost_rule, cost_scale)
    level_chances = item_levels(rng, level_probs, generated, len(labels), n_levels)
    batches = read_item_tables(labels, level_chances, costs)
    return ActiveLearning(labels, table, rows, model, batches.chances, batches.costs, budget, notes + batches.notes)


def _own_table_or_wdbc(data: TableLike | None, label: str | int | None) -> tuple[Labelled, tuple[str, ...]]:
    """Return the labelled table, and notes on what was read."""
    if data is not None:
        return _read_labelled(read_table(data, "data"), label)
    if label is not None:
        raise InputError("label names a column of a table: give data too")
    return generator.wdbc(), ()


def _read_labelled(table: Table, label: str | int | None) -> tuple[Labelled, tuple[str, ...]]:
    if len(table.shape) != 2 or table.shape[1] < 2:
        raise InputError(f"{table.name} needs a column of labels and at least one of features")
    column = table.find(LABEL_NAMES) if label is None else table.column(label, "label")
    if column is None:
        column = table.shape[1] - 1
    labels = _read_classes(table, column)
    features = [other for other in table.unlabelled() if other != column]
    if not features:
        raise InputError(f"{table.name} has no features beside its labels and names: add a column of numbers")
    name = table.header[column] if table.header else f"column {column + 1}"
    notes = table.note(f"labels from {name}, and {len(features)} features")
    return Labelled(generator.standardised(table.numbers(features)), labels), notes


def _read_classes(table: Table, column: int) -> Array:
    """Return 0 or 1 for each row. The class that sorts last is 1."""
    cells = table.text(column)
    classes = [cell for cell, _ in Counter(cells).most_common()]  # So a typo is blamed, wherever it stands.
    for cell in classes:
        if is_gap(cell) and (len(classes) > 2 or cell in ("", "nan", "None")):
            raise InputError(f"{table.place(cells.index(cell), column)}: the label is missing: fill it in")
    if len(classes) != 2:
        blamed = classes[2] if len(classes) > 2 else classes[0]
        fault = f"{blamed!r} is a third class" if len(classes) > 2 else f"every label is {blamed!r}"
        place = table.place(cells.index(blamed), column)
        raise InputError(f"{place}: {fault}. Give two classes, or name their column as label")
    labels = np.array([cell == max(classes) for cell in cells], np.int8)
    if np.bincount(labels).min() < N_FOLDS:
        raise InputError(f"{table.name}: cross-validation needs at least {N_FOLDS} rows of each class")
    return labels


def _split(rng: np.random.Generator, table: Labelled, n_initial: int, n_levels: int, generated: bool) -> Split:
    """Split the rows, and refuse a table that leaves the pool less than one batch."""
    n_initial = checks.whole("n_initial", n_initial, low=2 * N_FOLDS, high=2000)
    rows = generator.random_split(rng, table.labels, n_initial)
    if len(rows.pool) < n_levels:
        needed = 2 * (n_initial + n_levels)
        raise InputError(f"data has {len(table.labels)} rows: give at least {needed}, or a lower n_initial")
    if not generated:
        assume(
            f"A shuffle leaves {n_initial} rows labelled (give n_initial), {len(rows.pool):,} to ask for, "
            "and the rest to test."
        )
    return rows


def _batch_labels(pool: Array, n_levels: int) -> list[str]:
    """Name each batch by its rows, counted from 1. The points that fill no last batch are left out."""
    n_batches = len(pool) // n_levels
    batches = (pool[: n_batches * n_levels] + 1).reshape(n_batches, n_levels)
    return ["rows " + "+".join(map(str, batch)) for batch in batches.tolist()]


def _costs(model: PoolModel, n_levels: int, budget: float, cost_rule: str | None, cost_scale: float) -> Array | int:
    scale = checks.positive("cost_scale", cost_scale)
    if cost_rule is None:
        assume("Each batch costs 1 (give cost_rule).")
        return 1
    by_level = checks.choice("cost_rule", cost_rule, COST_RULES) == "value-by-level"
    return generator.costs_by_worth(model, n_levels, budget, scale, by_level)
