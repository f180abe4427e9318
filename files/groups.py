"""A table of each element's group."""

from collections.abc import Callable
from typing import Any

from ..errors import InputError
from . import frames
from .assumptions import report_columns
from .cells import Row
from .columns import Columns
from .keys import take_labels
from .labels import as_label, look_alikes
from .loading import load_worded
from .quantities import OTHER_PURPOSES
from .roles import LABEL, Holds, Role
from .source import as_file

GROUP = Role("group", "group", lesser="kind type category region class segment area", holds=Holds.LABELS, needed=True)


def read_groups(source: Any, is_element: Callable[[str], bool]) -> tuple[list[tuple[str, str]], tuple[str, ...]]:
    """Return pairs of an element and its group, and the line that says what was read.

    `source` is a table or a dictionary. ``FILE::COLUMN`` names the column of the groups.
    """
    frames.report_series(source)
    if not (as_file(source) or frames.is_frame(source)):
        if not hasattr(source, "items"):
            raise InputError("groups takes a table, or a dictionary of each element's group: give one")
        return [(as_label(label), as_label(group)) for label, group in source.items()], ()

    def is_header(row: Row) -> bool | None:
        if any(map(is_element, row)):
            return False
        return True if sum(map(bool, row)) > 1 else None

    table = load_worded(source, "groups", is_header)
    columns = Columns(table, [GROUP, LABEL], main=GROUP)
    label = take_labels(columns, table.text, is_element)
    spare = [column for column in columns.spare() if not table.is_named(column, *OTHER_PURPOSES)]
    columns.complete([GROUP], spare)
    used = [label, *columns[GROUP]]
    if columns.is_stated(GROUP):  # Where the user picks a column, the table may have any other purpose.
        report_columns(table.use_of_only(used))
    else:
        columns.refuse_spare("may hold the groups", GROUP, OTHER_PURPOSES)
        report_columns(table.use_of(used))

    column = columns[GROUP][0]
    groups = list(map(str, table.text(column)))
    table.require(list(map(bool, groups)), column, "the element has no group: fill it in, or give it one of its own")
    slips = look_alikes(dict.fromkeys(groups))
    if slips:
        raise InputError(f"{table.name}: the groups {slips[0]}: spell them alike")
    pairs = list(zip(map(str, table.text(label)), groups, strict=True))
    return pairs, table.note(columns.words(LABEL, GROUP))
