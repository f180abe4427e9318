"""An option's numbers, from a number, an array, a dictionary, a Series, a data frame or a table's file."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, unknown
from . import by_element, frames
from .assumptions import report_columns, unpriced
from .labels import Index, Key, KeyKind, Numbers, as_label
from .loading import from_sheet, load_table
from .numerals import Money
from .places import Places
from .source import DataFile, as_file, existing_file, names_file, read_once, refuse_roles

GENERATED = "generated"


def read_numbers(option: str, value: Any, by_topic: bool = False) -> Numbers:
    """Return the finite numbers that an option was given.

    A table of one row or one column gives a vector. With `by_topic`, it may have several columns, of any names.
    """
    frames.report_series(value)
    numbers = value if isinstance(value, Numbers) else _read(option, value, by_topic)
    report_columns(numbers.columns)
    if option in ("costs", "slots"):
        return dataclasses.replace(numbers, unpriced=unpriced())
    return numbers


def optional_numbers(option: str, value: Any) -> Numbers | None:
    """As `read_numbers`, but None where the option is left out or names its generator."""
    return None if value is None or is_generated(value) else read_numbers(option, value)


def read_success(value: Any, rules: tuple[str, ...], by_topic: bool = False) -> tuple[str | None, Numbers]:
    """Return the name of one of `rules`, or else None, and the probabilities. With a rule or nothing, those are 1."""
    if value is None or (isinstance(value, str) and value in rules):
        return value, read_numbers("success", 1.0)
    if isinstance(value, str) and not names_file(value):
        raise unknown("success", value, rules)
    return None, read_numbers("success", value, by_topic).probabilities()


def beside(option: str, numbers: Numbers | Places | None, source: Any) -> Numbers | None:
    """Return an option's column in the table `source`, from which `numbers` were read, if it has one.

    The table was given for another option, so a vague name does not count.
    """
    if numbers is None or not numbers.columns or not any(reading.unused for reading in numbers.columns):
        return None
    table = load_table(source, option)
    stated = table.file.stated_roles
    own_roles = {name: columns for name, columns in stated.items() if name in (option, "label", "unused")}
    table = dataclasses.replace(table, file=dataclasses.replace(table.file, column=None, roles=own_roles))
    role, columns = by_element.option_columns(option, table, vague=False)
    unused = {title for reading in numbers.columns for title in reading.unused}
    if unused.isdisjoint(map(table.title, columns[role])):
        return None
    found = by_element.from_table(option, table, by_topic=False)
    if isinstance(numbers, Places):  # They have their labels already, and some have none.
        found = dataclasses.replace(found, unlabelled=dataclasses.replace(found, keys=(), unlabelled=None))
    return read_numbers(option, found)


def has_labels(value: Any) -> bool:
    """Tell whether a value is of a kind that can have labels."""
    return isinstance(value, Mapping) or frames.is_series(value) or frames.is_frame(value) or bool(existing_file(value))


def is_generated(value: Any) -> bool:
    """Tell whether the user names an option's generator."""
    return isinstance(value, str) and value == GENERATED


def spread(numbers: Numbers, n_elements: int, n_levels: int) -> Array:
    """Spread a number, or an array by element, to the shape (elements, levels). Further levels are cut off."""
    values = numbers.values
    if values.ndim == 0 or values.shape == (n_elements,):
        return np.repeat(np.broadcast_to(values, n_elements)[:, None], n_levels, axis=1)
    if values.ndim == 2 and len(values) == n_elements and values.shape[1] >= n_levels:
        return values[:, :n_levels].copy()
    raise InputError(
        f"{numbers.source} has shape {values.shape}: give a number, {n_elements} numbers (one per element), "
        f"or an array of shape ({n_elements}, {n_levels}) by element and level"
    )


def _read(option: str, value: Any, by_topic: bool) -> Numbers:
    file = as_file(value)
    if file is not None:
        return read_once(_from_file, file, option, by_topic)
    if frames.is_frame(value):
        numbers = by_element.from_table(option, load_table(value, option), by_topic)
        has_names = frames.has_header(value) or frames.has_row_labels(value) or numbers.keys
        return numbers if has_names else _from_array(option, value)
    is_labelled = isinstance(value, Mapping) or (frames.is_series(value) and frames.has_row_labels(value))
    sheet = frames.from_labelled(option, value) if is_labelled else frames.from_worded(option, value)
    if sheet is not None:
        return by_element.from_table(option, from_sheet(sheet), by_topic)
    return _from_labelled(option, value) if is_labelled else _from_plain(option, value)


def _from_file(file: DataFile, option: str, by_topic: bool) -> Numbers:
    table = load_table(file, option)
    if len(table.shape) == 2:
        return by_element.from_table(option, table, by_topic)
    refuse_roles(file)
    if file.columns:
        raise InputError(f"{table.name} has {len(table.shape)} axes, so it has no columns: leave the column out")
    return dataclasses.replace(_from_array(table.name, table.values), notes=table.note(f"read as {option}"))


def _from_labelled(option: str, value: Any) -> Numbers:
    """From a dictionary or a Series of plain numbers."""
    labels = [as_label(label) for label, _ in value.items()]
    bare = _from_array(option, [entry for _, entry in value.items()], labels)
    return by_element.with_levels(option, dataclasses.replace(bare, keys=(Key(labels),)))


def _from_plain(option: str, value: Any) -> Numbers:
    """From a number, a list or an array. In a list of tuples, the first of each may be a label."""
    bare = _from_array(option, value)
    if bare.values.ndim == 2 and len(bare.values) > 1 and isinstance(value, list) and isinstance(value[0], tuple):
        key = Key(list(map(as_label, bare.values[:, 0].tolist())), KeyKind.NO_HEADER)
        return dataclasses.replace(bare, keys=(key,), unlabelled=bare)
    return bare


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
        if labels:
            parts[0] = labels[where[0]]
        return ", ".join([option, *parts])

    first = value[0] if isinstance(value, list) else value
    numbers = Numbers(option, values, place, money=isinstance(first, Money))
    if option not in by_element.MAY_BE_BLANK:
        numbers.require(np.isfinite(values), "is not a finite number")
    return numbers
