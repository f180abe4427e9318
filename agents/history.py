"""A campaign's history: what was bought, and what was seen."""

import csv
import dataclasses
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from ..errors import InputError
from ..files.labels import GivenNames
from ..files.source import DataFile, as_file, read_bytes
from ..files.tables import read_sheet
from ..problems.base import Problem

HISTORY_FORMAT = 2
_HEADERS = ("buy", "bought", "purchase", "action")
# What a spreadsheet would work out or a reader would skip, and the guard itself. A plain number is safe.
_RISKY = re.compile(r"(?![+-]?\d+(\.\d+)?(e[+-]?\d+)?\Z)[=+\-@#%'\s]")
Step = tuple[str, str, Sequence[str]]  # Where it was written, what was bought, and what was seen.


def format_history(steps: Iterable[tuple[object, Sequence[object]]]) -> str:
    """The text of a history file, from pairs of a purchase and what was seen."""
    text = io.StringIO()
    rows = (["'" * bool(_RISKY.match(str(cell))) + str(cell) for cell in (label, *seen)] for label, seen in steps)
    csv.writer(text, lineterminator="\n").writerows(rows)
    return f"# submodgym history, format {HISTORY_FORMAT}\nbuy,seen\n{text.getvalue()}"


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _RISKY.match(cell[1:]) else cell


def _read_history(file: DataFile, problem: Problem) -> list[Step]:
    sheet = read_sheet(file, read_bytes(file), ragged=True)
    lines = [*sheet.comments, *(" ".join(row) for row in sheet.rows[:1])]  # A workbook has no comments.
    stated = next(filter(None, (re.match(r'"?# ?submodgym history\W+format (\d{1,9})', line) for line in lines)), None)
    if (version := int(stated[1]) if stated else None) and version > HISTORY_FORMAT:
        raise file.error(f"it has format {version}, from a later submodgym: upgrade to read it")
    rows = sheet.rows if version != HISTORY_FORMAT else [list(map(_unguarded, row)) for row in sheet.rows]
    steps: list[Step] = [
        (f"{file.name}, line {line}", str(row[0]), [str(cell) for cell in row[1:] if cell])
        for line, row in zip(sheet.lines, rows, strict=True)
    ]
    if version and steps and steps[0][1:] == ("buy", ["seen"]):
        return _with_names(steps[1:], problem, version)
    header = next((at for at, step in enumerate(steps[:5]) if step[1].lower() in _HEADERS), None)
    if header is None or file.header is False or any(problem.is_action(step[1]) for step in steps[: header + 1]):
        header = bool(file.header) - 1
    return _with_names(steps[header + 1 :], problem, version)


def _with_names(steps: list[Step], problem: Problem, version: int | None) -> list[Step]:
    """Format 1 numbers from 0 the elements that only a table of prices or the like has named."""
    names = getattr(problem, "nodes", problem.labels)
    if not isinstance(names, GivenNames) or version == HISTORY_FORMAT:
        return steps
    by_place = {str(place): name for place, name in enumerate(names)}
    all_named = version is None and all(problem.is_action(label) for _, label, _ in steps)
    if all_named or not all(label.partition(":")[0] in by_place for _, label, _ in steps):
        return steps

    def named(cell: str) -> str:
        place, colon, rest = cell.partition(":")
        return by_place.get(place, place) + colon + rest

    sees_nodes = hasattr(problem, "nodes")
    return [(place, named(label), list(map(named, seen)) if sees_nodes else seen) for place, label, seen in steps]


def read_steps(history: Any, problem: Problem, encoding: str | None) -> list[Step]:
    if (file := as_file(history)) is not None:
        return _read_history(dataclasses.replace(file, encoding=file.encoding or encoding), problem)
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
    return _with_names(steps, problem, None)
