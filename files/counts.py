"""A list of purchases that the user wrote: labels, each with a count unless that is 1."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ..errors import InputError
from . import frames
from .cells import Sheet
from .labels import as_label
from .numerals import Money, decimal_mark, is_number, parse, scale_in, split_money
from .roles import LABEL, PLACES, REMARK, matching, name_words, plain_name
from .source import DataFile, as_file, read_bytes
from .spreadsheets import unguarded
from .tables import read_sheet

Entry = tuple[str, str, float]  # Where it was written, the label, and the count or the Money spent.
_SPEND = {"spend", "spent", "budget", "cost", "amount"}
_COUNTS = {"count", "slots", "spots", "quantity", "qty", "units", "number", "insertions", "level", "n", "times"}
# "Slots booked" is a count, and "max slots" is not.
_FILLERS = {"of", "no", "booked", "bought", "planned", "to", "buy", "current", "total"}
_TYPE, _PLACE_IN_LIST = re.compile("type|kind|topic"), re.compile("rank|order|row|id|index|unnamed0|")


class Counts(NamedTuple):
    entries: list[Entry]
    notes: tuple[str, ...] = ()  # What was read from a file.


def read_counts(option: str, value: Any, known: Callable[[str], bool], file: DataFile | None = None) -> Counts:
    """From a table, a dictionary or a list. `known` tells a label, and `file` has answers that a table may need."""
    if (given := as_file(value)) is not None:
        open_ = {
            name: getattr(file, name)
            for name in ("encoding", "delimiter", "decimal")
            if file and not getattr(given, name)
        }
        whole = dataclasses.replace(given, column=None, **open_)
        return _from_sheet(option, read_sheet(whole, read_bytes(whole), ragged=True), known, given.columns)
    if frames.is_frame(value):
        return Counts(_from_sheet(option, frames.from_frame(option, value), known, ()).entries)
    if isinstance(value, Mapping) or (frames.is_series(value) and frames.has_row_labels(value)):
        return Counts([(option, as_label(key), _count(f"{option}, {key}", str(count))) for key, count in value.items()])
    if not isinstance(value, Iterable):
        raise InputError(f"{option} is {value!r}: give a table, a dictionary of counts, or a list of labels")
    return Counts([(option, as_label(label), 1) for label in value])


def _count(place: str, cell: str, title: str = "", decimal: str | None = None) -> float:
    if split_money(cell)[1] or _SPEND.intersection(name_words(title)):
        mark, doubtful = (decimal, None) if decimal else decimal_mark([cell], ",")
        if (amount := parse(cell, mark or ".")) is None or amount < 0 or doubtful:
            raise InputError(f"{place}: {cell[:60]!r} is no clear amount: give 0 or more, without grouped thousands")
        return Money(amount * scale_in(title))
    count = parse(cell) if parse(cell) is not None else parse(cell, ",")
    if count is None or count % 1 or not 0 <= count < 2**31:
        raise InputError(f"{place}: {cell[:60]!r} is no count: give a whole number of 0 or more")
    return int(count)


def _from_sheet(option: str, sheet: Sheet, known: Callable[[str], bool], asked: tuple[Any, ...]) -> Counts:
    start = _header_row(sheet, known)
    header, first = ([], 0) if start is None else (sheet.rows[start], start + 1)
    if not sheet.rows[first:]:
        raise sheet.error("it lists no purchase: add a row for each")
    width = max(map(len, [header, *sheet.rows[first:]]))
    header, *rows = ([*row, *[""] * (width - len(row))] if row else [] for row in (header, *sheet.rows[first:]))
    count = None if option == "only" else _count_column(sheet, header, width, asked)  # A shortlist may be any table.
    if count is not None and not (header or asked) and all(known(row[count]) for row in rows):
        raise sheet.error("its second column may be labels or counts: add a header, or give a label a line")
    others = [column for column in range(width) if column != count]
    kinds = [column for column in matching(header, _TYPE) if column in others and len(others) > 1]

    def label(row: list[str], column: int) -> str:
        bare = unguarded(row[column]).strip()
        cell = bare if (sheet.delimiter and known(bare)) or not known(row[column]) else row[column]
        joined = f"{cell}:{row[kinds[0]]}" if kinds and kinds[0] != column else cell
        return joined if known(joined) else cell

    def fit(column: int) -> tuple[bool, bool, int]:
        """Ranks and row numbers can look like the labels of numbered nodes."""
        hits, counts_rows = sum(known(label(row, column)) for row in rows), column in matching(header, _PLACE_IN_LIST)
        return hits > 0 and not counts_rows, hits > 0 and column in matching(header, LABEL), hits

    named = max(others, key=fit)
    harmless = {named, *kinds, *matching(header, REMARK), *matching(header, _PLACE_IN_LIST)}
    for column in (column for column in others if count is None and column not in harmless and option != "only"):
        if any(row[column] for row in rows):
            fix = "give a column called count or spend, or only the labels"
            raise sheet.error(f"{header[column]} may say how many of each to buy, and is no count: {fix}")
    places = [f"{sheet.name}, {sheet.unit} {line}" for line in sheet.lines[first:]]
    titles = [name or f"column {number}" for number, name in enumerate(header or [""] * width, 1)]
    mark = sheet.file.decimal or (
        None if count is None else decimal_mark((row[count] for row in rows), sheet.delimiter)[0]
    )
    entries = [
        (place, label(row, named), 1 if count is None else _count(place, row[count], titles[count], mark))
        for place, row in zip(places, rows, strict=True)
    ]
    kind = "spend" if isinstance(entries[0][2], Money) else "counts"
    counted = "each row counts once" if count is None else f"{kind} from {titles[count]}"
    return Counts(entries, (f"{sheet.name}: {len(rows):,} rows; {option} by the labels in {titles[named]}, {counted}",))


def _header_row(sheet: Sheet, known: Callable[[str], bool]) -> int | None:
    """A misspelt label must not pass for a header, so that needs a known word, or several cells and no number."""
    for at, row in enumerate(sheet.rows[:5]):
        if any(map(known, row[:1])) or any(map(is_number, row)):
            return None
        word = plain_name(row[0])
        if len(row) > 1 or LABEL.fullmatch(word) or word.removesuffix("s") in (*PLACES, "buy", "purchase", "plan"):
            return at
    return None


def _count_column(sheet: Sheet, header: list[str], width: int, asked: tuple[Any, ...]) -> int | None:
    names = list(map(plain_name, header))
    if asked:
        found = [
            at for at in range(width) if str(asked[0]) == str(at + 1) or names[at : at + 1] == [plain_name(asked[0])]
        ]
    elif header:
        words = [set(name_words(name)) - _FILLERS for name in header]
        found = [at for at in range(width) if words[at] and words[at] <= _COUNTS]
        found = [at for at in found if names[at] == "count"] or found
        found = found or [at for at in range(width) if len(words[at]) == 1 and words[at] <= _SPEND]
    elif width > 2:
        raise sheet.error("it has several columns and no header: name the label and the count")
    else:
        found = [1] * (width == 2)
    if len(found) > 1 or (asked and (len(asked) > 1 or not found)) or (found and width == 1):
        raise sheet.error("it is unclear which column holds the counts: call one of them count")
    return found[0] if found else None
