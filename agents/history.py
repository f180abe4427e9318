"""A campaign's history: what was bought, and what was seen."""

import csv
import dataclasses
import difflib
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ..envs.reading.labels import is_action
from ..errors import InputError
from ..files.cells import Row, Sheet
from ..files.histories import heads_history, history_columns
from ..files.labels import GivenNames
from ..files.loading import read_sheet
from ..files.source import DataFile, as_file, read_bytes
from ..files.spreadsheets import guarded, unguarded
from ..files.tables import padded
from ..files.wording import counted
from ..problems.problem import Problem
from ..problems.structures.cascade import CascadeProblem

HISTORY_FORMAT = 2
_STATED = re.compile(r'"?# ?submodgym history\W+format (\d{1,9})')

Step = tuple[str, str, Sequence[str]]  # Where it was written, what was bought, and what was seen.


class History(NamedTuple):
    steps: list[Step]
    notes: tuple[str, ...] = ()  # What was read from a file.


def format_history(steps: Iterable[tuple[object, Sequence[object]]]) -> str:
    """The text of a history file, from pairs of a purchase and what was seen."""
    text = io.StringIO()
    rows = ([guarded(str(cell)) for cell in (label, *seen)] for label, seen in steps)
    csv.writer(text, lineterminator="\n").writerows(rows)
    return f"# submodgym history, format {HISTORY_FORMAT}\nbuy,seen\n{text.getvalue()}"


def _take_version(sheet: Sheet) -> int | None:
    if sheet.rows and _STATED.match(" ".join(sheet.rows[0])):  # A workbook has no comments.
        sheet.comments.append(" ".join(sheet.pop()))
    stated = next(filter(None, map(_STATED.match, sheet.comments)), None)
    if stated and int(stated[1]) > HISTORY_FORMAT:
        raise sheet.error(f"it has format {stated[1]}, from a later submodgym: upgrade to read it")
    return int(stated[1]) if stated else None


def _take_header(sheet: Sheet, problem: Problem, version: int | None) -> Row | None:
    """Remove it from the rows, with any title. A line above it that may be a purchase is refused."""
    if version and sheet.rows[:1] == [["buy", "seen"]]:
        return sheet.pop()
    found = (at for at, row in enumerate(sheet.rows[:5]) if sheet.file.is_header(row) or heads_history(row))
    at = next((at for at in found if not is_action(problem, sheet.rows[at][0])), None)
    if at is None or sheet.file.header is False:
        return sheet.pop() if sheet.file.header and sheet.rows else None
    labels = [problem.action_label(action).casefold() for action in range(problem.n_purchases if at else 0)]
    for above, row in enumerate(sheet.rows[:at]):
        if len(row) > 1 or difflib.get_close_matches(row[0].casefold(), labels, 1, 0.8):
            fix = "move it below the header if it is a purchase, or else remove it"
            raise sheet.error(f"this line stands above the header: {fix}", above)
    sheet.skip(at, "skipped as a title")
    return sheet.pop()


def _from_file(file: DataFile, problem: Problem) -> History:
    sheet = read_sheet(file, read_bytes(file), ragged=True)
    version = _take_version(sheet)
    header = _take_header(sheet, problem, version)
    bought, seen_columns, roles = history_columns(sheet, header)
    steps: list[Step] = []
    for line, row in zip(sheet.lines, sheet.rows, strict=True):
        cells = [unguarded(cell) if version == HISTORY_FORMAT else str(cell) for cell in padded(row, bought + 1)]
        seen = [cells[column] for column in seen_columns if column < len(cells) and cells[column]]
        steps.append((f"{file.name}, line {line}", cells[bought], seen))
    n_seen = sum(len(seen) for _, _, seen in steps)
    facts = [counted(len(steps), "purchase"), f"{n_seen:,} seen", *sheet.remarks, *roles]
    return History(_with_names(steps, problem, version), (f"{file.name}: {', '.join(facts)}",))


def _with_names(steps: list[Step], problem: Problem, version: int | None) -> list[Step]:
    """Format 1 numbers from 0 the elements that only a table of prices or the like has named."""
    names = problem.nodes if isinstance(problem, CascadeProblem) else problem.labels
    if not isinstance(names, GivenNames) or version == HISTORY_FORMAT:
        return steps
    by_place = {str(place): name for place, name in enumerate(names)}
    all_named = version is None and all(is_action(problem, label) for _, label, _ in steps)
    if all_named or not all(label.partition(":")[0] in by_place for _, label, _ in steps):
        return steps

    def named(cell: str) -> str:
        place, colon, rest = cell.partition(":")
        return by_place.get(place, place) + colon + rest

    sees_nodes = isinstance(problem, CascadeProblem)
    return [(place, named(label), list(map(named, seen)) if sees_nodes else seen) for place, label, seen in steps]


def read_history(history: Any, problem: Problem, encoding: str | None) -> History:
    if (file := as_file(history)) is not None:
        return _from_file(dataclasses.replace(file, encoding=file.encoding or encoding), problem)
    try:
        steps: list[Step] = [
            (
                f"history, step {number}",
                str(label),
                [str(part) for part in (seen if isinstance(seen, (list, tuple, set)) else [seen])],
            )
            for number, (label, seen) in enumerate(history or (), 1)
        ]
    except (TypeError, ValueError):
        raise InputError("history must be a path, or pairs of a purchase and a list of what was seen") from None
    return History(_with_names(steps, problem, None))
