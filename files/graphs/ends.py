"""The roles of an edge list's columns: its two ends, and any declared direction."""

import re

import numpy as np

from ...arrays import Array
from ..cells import Row
from ..columns import Columns
from ..numerals import number_or_zero
from ..roles import TIME, UNUSED, WEIGHT, Holds, Role, is_index, name_words, plain_name
from ..tables import Table
from .edges import Wanted
from .weights import CHANCES, STRENGTHS

SOURCE = Role(
    "source",
    "source src from tail medium media channel outlet origin sender influencer caller node_1 id_1 node_a",
    vague="start u child employee",
    holds=Holds.LABELS,
    needed=True,
)
_RELATIVE = Role("target", "parent manager supervisor boss reports_to referrer referred_by", holds=Holds.LABELS)
TARGET = Role(
    "target",
    "target tgt dst dest destination to head customer receiver recipient callee segment audience node_2 id_2 node_b",
    vague=f"end v {_RELATIVE.sure}",
    holds=Holds.LABELS,
    needed=True,
)
_SURE_SOURCE = SOURCE.in_passing()
_SURE_TARGET = TARGET.in_passing()
DIRECTION = Role("direction", holds=Holds.LABELS)  # It is known by its cells.
_DIRECTION_NAMES = Role("direction", "type edge_type direction directed is_directed", holds=Holds.ANYTHING, alone=True)
# These help to show that a row is a header, but do not say which end they are.
_NODES = Role("node", "user person viewer reader follower friend node vertex item name", holds=Holds.LABELS)
_OTHER_NAMES = ("id", "timestamp", "date", "start", "end")
_BY_TYPE = {"undirected": True, "mutual": True, "directed": False}
_BY_FLAG = {"false": True, "no": True, "0": True, "true": False, "yes": False, "1": False}


def names_ends(row: Row) -> bool:
    """Tell whether a row has two usual names for an edge list's columns. `user1` and `user2` may be nodes."""
    if [plain_name(cell) for cell in row if cell][:2] == ["u", "v"]:
        return True
    if all(cell[-1:].isdigit() for cell in row[:2]) and not any(map(SOURCE.leads, row)):
        return False
    if sum(map(_is_usual_name, row)) >= 2:
        return True
    # With a prefix, as in `trip_from` and `trip_to`, they need the same one, or one name must have none.
    sources = [name_words(cell) for cell in row if _SURE_SOURCE.match(cell)]
    targets = [name_words(cell) for cell in row if _SURE_TARGET.match(cell)]
    prefixes = [(source[:-1], target[:-1]) for source in sources for target in targets]
    return any(one == other or not one or not other for one, other in prefixes if one or other)


def _is_usual_name(cell: str) -> bool:
    if plain_name(cell) in _OTHER_NAMES:
        return True
    has_end = _SURE_SOURCE.leads(cell) or _SURE_TARGET.leads(cell)
    return has_end or WEIGHT.leads(cell) or _NODES.leads(re.sub(r"\d$", "", cell))


def edge_columns(table: Table, wanted: Wanted) -> Columns:
    """Return an edge list's columns, with the ends and any direction found. `wanted` names the weights."""
    columns = Columns(table, [SOURCE, TARGET, DIRECTION, Role(WEIGHT.name, several=True)])
    if not columns.is_stated(DIRECTION):
        columns.take(DIRECTION, _declaring_columns(table)[:1])
    weights = [column for column in range(table.shape[1]) if _is_wanted(table, column, wanted)]
    for role in (SOURCE, TARGET):
        if not columns.is_stated(role):
            columns.take(role, [column for column in columns[role] if column not in weights])
    free = [column for column in columns.free() if column not in weights]
    if table.header is None:
        # A single column gets a second, so that the refusal can name the line that lacks an end.
        columns.complete([SOURCE, TARGET], [*free, *weights, table.shape[1]])
    else:
        columns.complete([SOURCE, TARGET], _possible_ends(columns, free))
    return columns


def other_columns(columns: Columns) -> list[int]:
    """Return the columns that may be weights: all but the ends, the direction, an index and remarks."""
    table = columns.table
    taken = [column for role in (SOURCE, TARGET, DIRECTION, UNUSED) for column in columns[role]]
    return [column for column in table.without(taken) if not (table.is_remark(column) or _is_bare_index(table, column))]


def both_ways(columns: Columns) -> Array | None:
    """Return by row whether its edge runs both ways, where a column such as Gephi's Type declares it."""
    column = columns.one(DIRECTION)
    if column is None:
        return None
    table = columns.table
    meanings = _meanings(table, column)
    cells = [cell.lower() for cell in table.text(column)]
    table.require([cell in meanings for cell in cells], column, f"'{{}}' is no direction: give {' or '.join(meanings)}")
    return np.array([meanings[cell] for cell in cells])


def _is_bare_index(table: Table, column: int) -> bool:
    return table.header is not None and column == 0 and is_index(table.heading(0))


def _is_wanted(table: Table, column: int, wanted: Wanted) -> bool:
    return not {str(column + 1), plain_name(table.title(column))}.isdisjoint(map(plain_name, wanted))


def _possible_ends(columns: Columns, free: list[int]) -> list[int]:
    """The free columns that could hold nodes. They fill the missing ends only if none is to spare."""
    table = columns.table
    missing = [role for role in (SOURCE, TARGET) if not columns[role]]
    n_missing = len(missing)
    if len(free) <= n_missing:
        return [column for column in free if not (_has_fractions(table, column) and _names_weights(table, column))]
    possible = [column for column in free if _may_hold_nodes(table, column)]
    ids = [column for column in possible if table.is_id(column) and not table.is_named(column, _NODES)]
    others = [column for column in possible if column not in ids]
    target = columns.one(TARGET)
    names_relative = target is not None and table.is_named(target, _RELATIVE)
    own_ids = [column for column in ids if plain_name(table.heading(column)) == "id"]
    if names_relative and own_ids and n_missing == 1:  # In `id,parent`, the id is the child.
        return own_ids
    if n_missing and own_ids and len(others) == n_missing and not all(map(table.is_text, others)):
        proposal = {role: [column] for role, column in zip(missing, others, strict=True)}
        raise columns.refusal("it is unclear whether id counts the rows, or is an end", proposal)
    return others


def _may_hold_nodes(table: Table, column: int) -> bool:
    if table.is_remark(column) or table.is_blank(column) or _is_bare_index(table, column):
        return False
    if table.is_named(column, TIME):
        return False
    if table.is_text(column):
        return not table.holds_yes_or_no(column) or table.is_named(column, _NODES)
    return not _has_fractions(table, column) and not _names_weights(table, column)


def _has_fractions(table: Table, column: int) -> bool:
    return any(number_or_zero(cell) % 1 for cell in table.sample(column))


def _names_weights(table: Table, column: int) -> bool:
    return table.is_named(column, CHANCES, STRENGTHS)


def _meanings(table: Table, column: int) -> dict[str, bool]:
    """Whether each of the column's possible cells means both ways."""
    return _BY_FLAG if plain_name(table.title(column)).endswith("directed") else _BY_TYPE


def _declaring_columns(table: Table) -> list[int]:
    named = table.named(_DIRECTION_NAMES)
    return [
        column for column in named if any(cell.lower() in _meanings(table, column) for cell in table.sample(column))
    ]
