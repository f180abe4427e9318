"""Reading and writing a campaign's history: what was bought, and what was seen."""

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
from ..files.histories import RATED_HISTORY, USUAL_HISTORY, HistoryRoles, heads_history, history_columns
from ..files.labels import GivenNames
from ..files.loading import read_sheet
from ..files.source import DataFile, as_file, read_bytes
from ..files.spreadsheets import guarded, unguarded
from ..files.tables import padded
from ..files.wording import counted
from ..problems.observed import sees_ratings
from ..problems.problem import Problem
from ..problems.structures.cascade import CascadeProblem

HISTORY_FORMAT = 2
_STATED = re.compile(r'"?# ?submodgym history\W+format (\d{1,9})')  # The line that states a file's format.
_HEADER_ROWS = 5  # The header is looked for in this many rows.
_LIKE_A_PURCHASE = 0.8  # A title that is this similar to a purchase's label may be that purchase, misspelt.

Step = tuple[str, str, Sequence[str]]  # Where it was written, what was bought, and what was seen.


class History(NamedTuple):
    """The steps of a campaign so far, as text that is not yet checked against the instance."""

    steps: list[Step]
    notes: tuple[str, ...] = ()  # What was read from a file.


def format_history(steps: Iterable[tuple[object, Sequence[object]]]) -> str:
    """Write a campaign's steps as the text of a history file, which `advise` reads.

    Parameters
    ----------
    steps : iterable of pairs
        Each is a purchase's label, and a list of what was seen after it.

    Returns
    -------
    str
        The text, in CSV, after a comment that states its format.

    Examples
    --------
    >>> import submodgym
    >>> print(submodgym.format_history([("radio", ["ann", "bo"]), ("tv", [])]), end="")
    # submodgym history, format 2
    buy,seen
    radio,ann,bo
    tv
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for label, seen in steps:
        writer.writerow([guarded(str(cell)) for cell in (label, *seen)])
    return f"# submodgym history, format {HISTORY_FORMAT}\nbuy,seen\n{text.getvalue()}"


def _take_version(sheet: Sheet) -> int | None:
    """Return the format that the file states, if it states one, and take that line out of the rows."""
    if sheet.rows and _STATED.match(" ".join(sheet.rows[0])):  # A workbook has no comments.
        sheet.comments.append(" ".join(sheet.pop()))
    for comment in sheet.comments:
        if stated := _STATED.match(comment):
            version = int(stated[1])
            if version > HISTORY_FORMAT:
                raise sheet.error(f"it has format {stated[1]}, from a later submodgym: upgrade to read it")
            return version
    return None


def _roles_for(problem: Problem) -> HistoryRoles:
    return RATED_HISTORY if sees_ratings(problem) else USUAL_HISTORY


def _find_header(sheet: Sheet, problem: Problem) -> int | None:
    """Return the index of the first row that names columns, and does not start with a purchase."""
    for index, row in enumerate(sheet.rows[:_HEADER_ROWS]):
        names_columns = sheet.file.is_header(row) or heads_history(row, _roles_for(problem))
        if names_columns and not is_action(problem, row[0]):
            return index
    return None


def _check_titles(sheet: Sheet, n_titles: int, problem: Problem) -> None:
    """Refuse a line above the header that may be a purchase, since it would be skipped as a title."""
    labels = [problem.action_label(action).casefold() for action in range(problem.n_purchases)]
    for index, row in enumerate(sheet.rows[:n_titles]):
        if len(row) > 1 or difflib.get_close_matches(row[0].casefold(), labels, n=1, cutoff=_LIKE_A_PURCHASE):
            fix = "move it below the header if it is a purchase, or else remove it"
            raise sheet.error(f"this line stands above the header: {fix}", index)


def _take_header(sheet: Sheet, problem: Problem, version: int | None) -> Row | None:
    """Return the header, if there is one, and take it and any title out of the rows."""
    if version and sheet.rows[:1] == [["buy", "seen"]]:
        return sheet.pop()
    index = _find_header(sheet, problem)
    if index is None or sheet.file.header is False:
        return sheet.pop() if sheet.file.header and sheet.rows else None
    if index > 0:
        _check_titles(sheet, index, problem)
    sheet.skip(index, "skipped as a title")
    return sheet.pop()


def _from_file(file: DataFile, problem: Problem) -> History:
    """Read a history from a CSV file or a workbook."""
    sheet = read_sheet(file, read_bytes(file), ragged=True)
    version = _take_version(sheet)
    header = _take_header(sheet, problem, version)
    bought, seen_columns, roles = history_columns(sheet, header, _roles_for(problem))
    steps: list[Step] = []
    for line, row in zip(sheet.lines, sheet.rows, strict=True):
        cells = [unguarded(cell) if version == HISTORY_FORMAT else str(cell) for cell in padded(row, bought + 1)]
        seen = [cells[column] for column in seen_columns if column < len(cells) and cells[column]]
        steps.append((f"{file.name}, line {line}", cells[bought], seen))
    n_seen = sum(len(seen) for _, _, seen in steps)
    facts = [counted(len(steps), "purchase"), f"{n_seen:,} seen", *sheet.remarks, *roles]
    return History(_with_names(steps, problem, version), (f"{file.name}: {', '.join(facts)}",))


def _with_names(steps: list[Step], problem: Problem, version: int | None) -> list[Step]:
    """Replace elements' numbers by their names, where a history numbers them.

    Format 1 numbers from 0 the elements that only a table of prices or the like has named.
    """
    names = problem.nodes if isinstance(problem, CascadeProblem) else problem.labels
    if not isinstance(names, GivenNames) or version == HISTORY_FORMAT:
        return steps
    name_by_number = {str(number): name for number, name in enumerate(names)}
    labels = [label for _, label, _ in steps]
    if version is None and all(is_action(problem, label) for label in labels):
        return steps
    if not all(label.partition(":")[0] in name_by_number for label in labels):
        return steps

    def named(cell: str) -> str:
        number, colon, rest = cell.partition(":")
        return name_by_number.get(number, number) + colon + rest

    renamed: list[Step] = []
    for place, label, seen in steps:
        if isinstance(problem, CascadeProblem):  # Only there are the things seen elements too.
            seen = [named(cell) for cell in seen]
        renamed.append((place, named(label), seen))
    return renamed


def read_history(history: Any, problem: Problem, encoding: str | None) -> History:
    """Read a history from a file, or from pairs of a purchase and what was seen. None is an empty history."""
    file = as_file(history)
    if file is not None:
        return _from_file(dataclasses.replace(file, encoding=file.encoding or encoding), problem)
    steps: list[Step] = []
    try:
        for number, (label, seen) in enumerate(history or (), 1):
            parts = seen if isinstance(seen, (list, tuple, set)) else [seen]
            steps.append((f"history, step {number}", str(label), [str(part) for part in parts]))
    except (TypeError, ValueError):
        raise InputError("history must be a path, or pairs of a purchase and a list of what was seen") from None
    return History(_with_names(steps, problem, None))
