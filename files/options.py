"""An option's numbers, from a number, an array, a dictionary, a Series, a data frame or a table's file."""

import dataclasses
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, unknown
from . import frames
from .assumptions import report_columns, unpriced
from .columns import holds_money, key_columns, option_values, value_columns
from .labels import Claim, Index, Key, Numbers, as_label, look_alikes
from .numerals import Money, scale_in
from .places import Places
from .roles import LEVEL, ROW_NAME, is_index, level_order, options_named, plain_name
from .source import DataFile, as_file, existing_file, names_file, read_once
from .tables import Table, from_sheet, read_table

GENERATED = "generated"
BY_LEVEL = ("success", "level_probs", "radii", "ranges")  # A plain list of these is not by element.


def read_numbers(option: str, value: Any, by_topic: bool = False) -> Numbers:
    """Finite numbers. A table of one row or column gives a vector. With `by_topic`, columns may have any names."""
    numbers = value if isinstance(value, Numbers) else _read(option, value, by_topic)
    report_columns(numbers.columns)
    return dataclasses.replace(numbers, unpriced=unpriced()) if option in ("costs", "slots") else numbers


def _read(option: str, value: Any, by_topic: bool) -> Numbers:
    if (file := as_file(value)) is not None:
        return read_once(_from_file, file, option, by_topic)
    if frames.is_frame(value):
        numbers = _from_table(option, read_table(value, option), (), by_topic)
        named = frames.has_header(value) or frames.has_row_labels(value) or numbers.keys
        return numbers if named else _from_array(option, value)
    by_label = isinstance(value, Mapping) or (frames.is_series(value) and frames.has_row_labels(value))
    if sheet := frames.from_labelled(option, value) if by_label else frames.from_worded(option, value):
        return _from_table(option, dataclasses.replace(from_sheet(sheet), is_file=False), (), by_topic)
    if by_label:
        labels = [as_label(label) for label, _ in value.items()]
        bare = _from_array(option, [entry for _, entry in value.items()], labels)
        return _labelled(option, dataclasses.replace(bare, keys=(Key(labels),)))
    bare = _from_array(option, value)
    if bare.values.ndim == 2 and len(bare.values) > 1 and isinstance(value, list) and isinstance(value[0], tuple):
        key = Key(list(map(as_label, bare.values[:, 0].tolist())), Claim.NO_HEADER)
        return dataclasses.replace(bare, keys=(key,), unlabelled=bare)
    return bare


def has_labels(value: Any) -> bool:
    """Whether it is of a kind that can have them."""
    return isinstance(value, Mapping) or frames.is_series(value) or frames.is_frame(value) or bool(existing_file(value))


def is_generated(value: Any) -> bool:
    """Whether the user names an option's generator."""
    return isinstance(value, str) and value == GENERATED


def optional_numbers(option: str, value: Any) -> Numbers | None:
    return None if value is None or is_generated(value) else read_numbers(option, value)


def beside(option: str, numbers: Numbers | Places | None, source: Any) -> Numbers | None:
    """The option's column in the table `source`, from which `numbers` were read, if it has one by name."""
    unused = [name for reading in (numbers.columns if numbers else ()) for name in reading.unused]
    if not any(option in options_named(name) for name in unused):
        return None
    file = as_file(source)
    return read_numbers(option, source if file is None else dataclasses.replace(file, column=None))


def read_success(value: Any, rules: tuple[str, ...], by_topic: bool = False) -> tuple[str | None, Numbers]:
    """The name of one of `rules`, or else probabilities. With a rule or with nothing, those are 1."""
    if value is None or (isinstance(value, str) and value in rules):
        return value, read_numbers("success", 1.0)
    if isinstance(value, str) and not names_file(value):
        raise unknown("success", value, rules)
    return None, read_numbers("success", value, by_topic).probabilities()


def _from_array(option: str, value: Any, labels: list[str] | None = None) -> Numbers:
    try:
        values = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{option} must be a number, or numbers in rows of equal length") from None
    if values.size == 0:
        raise InputError(f"{option} is empty: give at least one number")

    def place(where: Index) -> str:
        axes = ("entry",) if values.ndim == 1 else ("row", "column", "level")
        parts = [f"{axis} {index + 1}" for axis, index in zip(axes, where, strict=False)]
        return ", ".join([option, *([labels[where[0]], *parts[1:]] if labels else parts)])

    parts = value if isinstance(value, list) else [value]
    numbers = Numbers(option, values, place, money=isinstance(parts[0], Money))
    numbers.require(np.isfinite(values), "is not a finite number")
    return numbers


def _from_file(file: DataFile, option: str, by_topic: bool) -> Numbers:
    return _from_table(option, read_table(dataclasses.replace(file, column=None), option), file.columns, by_topic)


def _from_table(option: str, table: Table, asked: tuple[Any, ...], by_topic: bool) -> Numbers:
    if len(table.shape) > 2:
        if asked:
            raise InputError(f"{table.name} has {len(table.shape)} axes, so it has no columns: leave the column out")
        return dataclasses.replace(_from_array(table.name, table.values), notes=table.note(f"read as {option}"))
    if len(asked) == 1 and isinstance(asked[0], str) and table.find(asked) is None:
        asked = tuple(asked[0].split(","))
    columns = [table.column(wanted, option) for wanted in asked]
    if not asked and _lists_elements_across(option, table):
        return _across(option, table)
    columns = columns or value_columns(option, table, by_topic)
    keys, values = key_columns(table, columns), option_values(option, table, columns)
    is_row = len(values) == 1 and not keys
    taken = f"{option} from {', '.join(map(table.title, columns[:6]))}{', ...' * (len(columns) > 6)}"

    def place(where: Index) -> str:
        row, column = (0, where[0]) if is_row else (*where, 0)[:2]
        return table.place(row, columns[column])

    taken += "".join(f", times {scale:,.0f}" for scale in {scale_in(table.title(c)) for c in columns} if scale > 1)
    shaped = values.ravel() if is_row or len(columns) == 1 else values
    titles = tuple(map(table.title, columns))
    use, money = table.use_of([*columns, *(column for column, _ in keys[:1])]), holds_money(table, columns)
    notes = table.note(f"{taken}, by position")
    bare = Numbers(table.name, shaped, place, notes=notes, titles=titles, columns=use, money=money)
    if not keys:
        return bare

    def key(column: int, claim: Claim) -> Key:
        labels, title = list(map(str, table.text(column))), table.title(column)
        return Key(labels, claim, title, table.note(f"{taken}, by the labels in {title}", *look_alikes(labels)))

    numbers, (first, claim) = dataclasses.replace(bare, keys=tuple(itertools.starmap(key, keys))), keys[0]
    if option in BY_LEVEL and len(columns) == 1 and first in table.named(LEVEL):
        return _in_level_order(bare, numbers.keys[0].labels)
    is_own_index = claim == Claim.WHOLE_NUMBERS and len(keys) == 1 and is_index((table.header or [""])[first])
    if (claim > Claim.TEXT and not is_own_index) or (
        plain_name(table.title(first)) == "id" and table.counts_rows(first)
    ):
        return dataclasses.replace(numbers, unlabelled=bare)
    return _labelled(option, numbers)


def _labelled(option: str, numbers: Numbers) -> Numbers:
    """Of an option that may be by level, the labels may name levels, or one curve for all elements."""
    bare, labels, values = dataclasses.replace(numbers, keys=()), numbers.keys[0].labels, numbers.values
    if option not in BY_LEVEL:
        return numbers
    if values.ndim == 2 and len(values) == 1:
        row = dataclasses.replace(bare, values=values[0], place=lambda where: numbers.place((0, *where)))
        return dataclasses.replace(numbers, unlabelled=row)
    if values.ndim == 1 and option in ("level_probs", "ranges") and not np.all(values == 1):
        return _in_level_order(bare, labels)
    if values.ndim == 1 and level_order(labels) and all(len(label) > 1 and not label.isdecimal() for label in labels):
        return dataclasses.replace(numbers, unlabelled=_in_level_order(bare, labels))
    return numbers


def _in_level_order(bare: Numbers, labels: list[str]) -> Numbers:
    order = level_order(labels) or list(range(len(labels)))
    return dataclasses.replace(bare, values=bare.values[order], place=lambda where: bare.place((order[where[0]],)))


def _lists_elements_across(option: str, table: Table) -> bool:
    """One row of numbers, under a header that names no role."""
    if table.shape[0] > 1 or table.shape[1] < 2 or not table.header or table.named(ROW_NAME):
        return False
    if any(map(table.is_text, range(table.shape[1]))) or any(map(table.is_blank, range(table.shape[1]))):
        return False
    return bool(level_order(table.header)) or not any(option in options_named(name) for name in table.header)


def _across(option: str, table: Table) -> Numbers:
    labels, values = list(map(str, table.header or ())), table.numbers(range(table.shape[1]))[0]
    bare = Numbers(
        table.name, values, lambda where: table.place(0, where[0]), notes=table.note(f"{option} by position")
    )
    bare = dataclasses.replace(bare, money=holds_money(table, list(range(table.shape[1]))))
    numbers = dataclasses.replace(bare, keys=(Key(labels, notes=table.note(f"{option} by the labels in its header")),))
    if level_order(labels) or option in BY_LEVEL:
        return dataclasses.replace(numbers, unlabelled=_in_level_order(bare, labels))
    return numbers


def spread(numbers: Numbers, n_elements: int, n_levels: int) -> Array:
    """A number, or an array by element, over (element, level). Further levels are cut off."""
    values = numbers.values
    if values.ndim == 0 or values.shape == (n_elements,):
        return np.repeat(np.broadcast_to(values, n_elements)[:, None], n_levels, axis=1)
    if values.ndim == 2 and len(values) == n_elements and values.shape[1] >= n_levels:
        return values[:, :n_levels].copy()
    raise InputError(
        f"{numbers.source} has shape {values.shape}: give a number, {n_elements} numbers (one per element), "
        f"or an array of shape ({n_elements}, {n_levels}) by element and level"
    )
