"""The columns of a history: what was bought, and what was seen."""

import dataclasses
from typing import NamedTuple

from .assumptions import report_columns
from .cells import Row, Sheet
from .columns import Columns
from .counts import COUNT
from .loading import ragged_table
from .ratings import ITEM, RATING, READER
from .roles import ELEMENTS, TIME, Holds, Role
from .tables import Table

BUY = Role("buy", "buy bought purchase action", lesser=f"name label {ELEMENTS}", holds=Holds.LABELS, needed=True)
SEEN = Role("seen", "seen saw won reached outcome result", holds=Holds.ANYTHING, several=True)
_COST = Role("cost", "cost price spend spent", holds=Holds.ANYTHING, several=True)
_TIME = dataclasses.replace(TIME, alone=False)


class HistoryRoles(NamedTuple):
    """The roles of a history's columns, whose names may depend on what the history is of."""

    buy: Role
    seen: Role
    whose: tuple[Role, ...] = ()  # Columns that say whose history it is. Each must have one value.


USUAL_HISTORY = HistoryRoles(BUY, SEEN)
# A reader's history may have the columns of the table of ratings.
RATED_HISTORY = HistoryRoles(
    buy=dataclasses.replace(BUY, sure=f"{BUY.sure} {ITEM.sure}", lesser=f"name label {ITEM.lesser}"),
    seen=dataclasses.replace(SEEN, sure=f"{SEEN.sure} {RATING.sure}", lesser=RATING.lesser, unless=RATING.unless),
    whose=(dataclasses.replace(READER, needed=False),),
)


def heads_history(row: Row, roles: HistoryRoles) -> bool:
    """Tell whether a row names the purchases' column, or else an element's column and what was seen."""
    matches = [match for match in map(roles.buy.match, row) if match is not None]
    if any(match.is_whole and match.phrase in roles.buy.sure.split() for match in matches):
        return True
    return bool(matches) and any(map(roles.seen.match, row))


def history_columns(sheet: Sheet, header: Row | None, roles: HistoryRoles) -> tuple[int, list[int], list[str]]:
    """Find the roles of a history's columns. A row may be longer than the header, with more that was seen.

    Returns
    -------
    bought
        The column of the purchases.
    seen
        The columns of what was seen.
    facts
        What to tell the user.
    """
    table = ragged_table(sheet, header)
    columns = Columns(table, [roles.seen, COUNT, _COST, _TIME, roles.buy, *roles.whose], main=roles.buy)
    for role in roles.whose:
        for column in columns[role]:
            owners = table.text(column)
            is_same = [owner == owners[0] for owner in owners]
            table.require(is_same, column, f"{{}} is another {role.name}: keep the rows of one")
    if header is None or not columns[BUY]:
        columns.take(BUY, columns[BUY] or columns.free()[:1])
    columns.complete([BUY])
    bought = columns[BUY][0]
    for column in columns[COUNT]:
        is_single = [cell in ("", "1") for cell in table.text(column)]
        if not all(is_single):
            row = is_single.index(False)
            fault = f"{table.title(column)} is {table.text(column)[row]}"
            raise sheet.error(f"{fault}: give each purchase a line of its own", row)
    columns.take(SEEN, _seen_columns(columns, bought))
    columns.refuse_spare("may say how many were bought, or what was seen", SEEN)
    _refuse_overflow(sheet, header or [], columns[SEEN])
    report_columns(table.use_of_only([bought, *columns[SEEN]]))
    unused = [column for column in table.without([bought, *columns[SEEN]]) if _is_worth_naming(table, column)]
    facts = [columns.words(BUY, SEEN), *(f"{table.title(column)} not used" for column in unused)]
    return bought, columns[SEEN], facts


def _is_worth_naming(table: Table, column: int) -> bool:
    return bool(table.heading(column)) or not table.is_blank(column)


def _seen_columns(columns: Columns, bought: int) -> list[int]:
    """Those that are named so, or else the only spare one, with the unnamed columns that follow."""
    table = columns.table
    seen = columns[SEEN]
    spare = [column for column in columns.free() if table.heading(column) and not table.is_aside(column)]
    if not seen and spare and not columns.is_stated(SEEN):
        if len(spare) > 1 or spare[0] < bought or table.holds_numbers(spare[0]):
            raise columns.refusal("no column is named for what was seen", {SEEN: spare[-1:]})
        seen = spare
    first = min(seen, default=bought)
    return sorted([*seen, *(column for column in columns.free() if column > first and not table.heading(column))])


def _refuse_overflow(sheet: Sheet, header: Row, seen: list[int]) -> None:
    """Cells beyond the header continue its last column, so that must be one of what was seen."""
    too_long = [at for at, row in enumerate(sheet.rows) if len(row) > len(header)]
    if too_long and len(header) > 1 and len(header) - 1 not in seen:
        fix = "name a column seen for each, or put seen last"
        raise sheet.error(f"it has more cells than the header: {fix}", too_long[0])
