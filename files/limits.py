"""Limits and groups, as the user writes them."""

import dataclasses
import math
import re
from collections.abc import Callable, Iterable
from typing import Any

from .. import checks
from ..errors import InputError
from . import frames
from .labels import as_label
from .numerals import scale_in
from .roles import plain_name
from .source import as_file, read_bytes
from .tables import Table, read_sheet, tabulate

_GROUP = re.compile("group|kind|type|category|region|class|segment|area")


@dataclasses.dataclass(frozen=True)
class Limit:
    """`Limit("North", at_most=2, measure="count")`. `name` is an element, a group, `all`, or a list of them.

    `measure` is `cost`, `count`, a column of the table of costs, or what a slot of each element uses.
    """

    name: Any
    at_most: float | None = None
    at_least: float | None = None
    measure: Any = "cost"

    def __post_init__(self) -> None:
        if self.at_most is None and self.at_least is None:
            raise InputError(f"the limit on {self.title} has no figure: give at_most or at_least")
        for side in (side for side in ("at_most", "at_least") if getattr(self, side) is not None):
            checks.number(f"{side} of {self.title}", getattr(self, side))

    @property
    def names(self) -> list[str]:
        several = isinstance(self.name, Iterable) and not isinstance(self.name, str)
        return list(map(as_label, self.name if several else [self.name]))

    @property
    def title(self) -> str:
        measure = self.measure if isinstance(self.measure, str) else "own measure"
        return " + ".join(self.names) + f" ({measure})" * (measure != "cost")


def _table(source: Any, option: str, is_header: Callable[[list[str]], bool]) -> Table:
    """These tables may hold no number, so a header is known by its words."""
    file = as_file(source)
    sheet = read_sheet(file, read_bytes(file)) if file else frames.from_frame(option, source)
    at = next((at for at, row in enumerate(sheet.rows[:5]) if is_header(row)), None)
    if at is not None:
        sheet.skip(at, "skipped as a title")
    return dataclasses.replace(tabulate(sheet, None if at is None else sheet.pop()), is_file=bool(file))


def read_limits(source: Any) -> tuple[list[Limit], tuple[str, ...]]:
    """Also what was read."""
    if not (as_file(source) or frames.is_frame(source)):
        given = list(source) if isinstance(source, Iterable) else [source]
        if not all(isinstance(limit, Limit) for limit in given):
            raise InputError("limits takes a list of submodgym.Limit, or a table of name, min and max: give one")
        return given, ()
    words = {"at_most": ["max", "maximum", "at most"], "at_least": ["min", "minimum", "at least"]}
    known = {plain_name(word) for side in words.values() for word in side}
    table = _table(source, "limits", lambda row: not known.isdisjoint(map(plain_name, row)))
    sides = {side: column for side, names in words.items() if (column := table.find(names)) is not None}
    measure, name = table.find(["measure"]), table.find(["name"]) or 0
    if not sides or any(map(table.holds_numbers, table.without([name, measure, *sides.values()]))):
        raise InputError(f"{table.name} needs the columns name, min, max and, if wanted, measure: name them so")
    numbers = table.numbers_or_blanks(list(sides.values())) * [scale_in(table.title(c)) for c in sides.values()]
    for column in sides.values():
        for row in (row for row, cell in enumerate(table.text(column)) if "%" in cell):
            raise InputError(f"{table.place(row, column)}: a limit is no percentage: give the amount")
    measures = [""] * len(numbers) if measure is None else table.text(measure)
    limits = [
        Limit(
            str(label),
            measure=str(unit) or "cost",
            **{s: x for s, x in zip(sides, row, strict=True) if not math.isnan(x)},
        )
        for label, row, unit in zip(table.text(name), numbers.tolist(), measures, strict=True)
    ]
    return limits, table.note("read as limits")


def read_groups(source: Any, is_element: Callable[[str], bool]) -> tuple[list[tuple[str, str]], tuple[str, ...]]:
    """Pairs of an element and its group, and what was read. FILE::COLUMN names the groups' column."""
    if not ((file := as_file(source)) or frames.is_frame(source)):
        if not hasattr(source, "items"):
            raise InputError("groups takes a table, or a dictionary of each element's group: give one")
        return [(as_label(label), as_label(group)) for label, group in source.items()], ()
    table = _table(source, "groups", lambda row: sum(map(bool, row)) > 1 and not any(map(is_element, row)))
    label = max(range(table.shape[1]), key=lambda c: (len(set(filter(is_element, table.text(c)))), table.is_text(c)))
    others = table.without([label])
    found = [c for c in others if table.is_named(c, _GROUP)] or [c for c in others if table.is_text(c)] or others
    found = [table.column(file.columns[0], "groups")] if file and file.columns else found
    if len(found) != 1:
        raise InputError(f"{table.name}: it is unclear which column holds the groups: name it, as in FILE::COLUMN")
    pairs = [
        (str(one), str(group)) for one, group in zip(table.text(label), table.text(found[0]), strict=True) if group
    ]
    return pairs, table.note(f"groups from {table.title(found[0])}, by the labels in {table.title(label)}")
