"""The roles of an edge list's columns: the two ends, and a declared direction."""

import re

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..cells import Row
from ..numerals import is_number, parse
from ..roles import TIMES, WEIGHT, is_index, matching, plain_name
from ..tables import Table
from .edges import Wanted

_TAILS = "source|src|from|tail|medium|media|channel|outlet|origin|sender|influencer|caller|start|node1|id1|nodea"
_HEADS = (
    "target|tgt|dst|dest|destination|to|head|customer|receiver|recipient|callee|end|node2|id2|nodeb|segment|audience"
)
_TAIL, _HEAD = (
    re.compile(f"({words})s?(node|user|account|station|airport)?(id|name|ip|addr|address)?")
    for words in (_TAILS, _HEADS)
)
_RELATIVE = re.compile(r"(parent|manager|supervisor|boss|reportsto|referrer|referredby|next|previous)(id)?")
_ALSO = re.compile(
    rf"(user|person|viewer|reader|follower|friend|timestamp|date|node|vertex|item|name|id)s?(id)?\d?|{WEIGHT.pattern}"
)
_TIME = re.compile("|".join(name for name in TIMES if name != "t"))
_TYPE = re.compile(r"(edge)?type|direction|(is)?directed")
_BOTH_WAYS = {"undirected": True, "mutual": True, "directed": False}
_FLAGS = {"false": True, "no": True, "0": True, "true": False, "yes": False, "1": False}


def names_ends(row: Row) -> bool:
    known = {column for pattern in (_TAIL, _HEAD, _ALSO) for column in matching(row, pattern)}
    numbered = all(plain_name(cell)[-1:].isdigit() for cell in row[:2]) and not matching(row, _TAIL)
    return (len(known) >= 2 and not numbered) or [plain_name(cell) for cell in row if cell][:2] == ["u", "v"]


def asides(table: Table) -> list[int]:
    """The columns that are neither ends nor weights: an index, remarks and the direction."""
    found = table.remarks()
    found += [column for column in [_type_column(table)] if column is not None]
    return found + [0] * bool(table.header and table.shape[1] > 2 and is_index(table.header[0]))


def end_columns(table: Table, wanted: Wanted) -> tuple[int, int]:
    """Those that are named as ends, and else the first that can be nothing else."""
    tails, heads = (_best(table, pattern) for pattern in (_TAIL, _HEAD))
    names = {*map(plain_name, wanted)}
    weights = [c for c in range(table.shape[1]) if {str(c + 1), plain_name(table.title(c))} & names]
    other = {*asides(table), *table.named(WEIGHT), *table.named(_TIME), *weights}
    free = [column for column in range(max(2, table.shape[1])) if column not in tails + heads]
    if len(tails + heads) < 2 and table.header:
        # The other end is likelier to follow a named tail than to stand before it.
        free.sort(key=lambda column: (column in other, _is_no_name(table, column), column < max(tails, default=0)))
    else:
        free.sort(key=lambda column: column in other)
    ends = tails[0] if tails else free.pop(0), heads[0] if heads else free.pop(0)
    titles = [plain_name(table.title(column)) for column in ends]
    if titles[0] == "id" and table.counts_rows(ends[0]):
        third = free and free[0] not in other and not table.is_text(free[0]) and not _is_no_name(table, free[0])
        names_node = third and re.match("child|employee", plain_name(table.title(free[0])))
        if titles[1] == "label" or (third and not heads and (names_node or not _RELATIVE.fullmatch(titles[1]))):
            raise InputError(f"{table.name}: id counts the rows, so it may be no end: name the ends source and target")
    return ends


def _best(table: Table, pattern: re.Pattern[str]) -> list[int]:
    """In source, target, start, end, the last two are times."""
    return sorted(table.named(pattern), key=lambda column: plain_name(table.title(column)) in ("start", "end"))[:1]


def _is_no_name(table: Table, column: int) -> bool:
    cells = table.sample(column)
    if column == 0 and plain_name(table.title(0)) in ("id", "no", "edge", "edgeid") and table.shape[1] > 2:
        return all(map(is_number, cells)) and table.is_text(1) and table.is_text(2)
    return not table.is_text(column) and any((parse(cell) or parse(cell, ",") or 0) % 1 for cell in cells)


def _words(table: Table, column: int) -> dict[str, bool]:
    return _FLAGS if plain_name(table.title(column)).endswith("directed") else _BOTH_WAYS


def _type_column(table: Table) -> int | None:
    declaring = (c for c in table.named(_TYPE) if any(cell.lower() in _words(table, c) for cell in table.sample(c)))
    return next(declaring, None)


def both_ways(table: Table) -> Array | None:
    """By row, where a column such as Gephi's Type declares it."""
    if (column := _type_column(table)) is None:
        return None
    cells, known = table.text(column), _words(table, column)
    for row in (row for row, cell in enumerate(cells) if cell.lower() not in known):
        raise InputError(f"{table.place(row, column)}: {cells[row][:60]!r} is no direction: give {' or '.join(known)}")
    return np.array([known[cell.lower()] for cell in cells])
