"""A campaign's history: what was bought, and what was seen."""

from __future__ import annotations

import csv
import dataclasses
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from ..errors import InputError
from ..files.sheets import read_sheet
from ..files.source import DataFile, as_file, read_bytes
from ..problems.base import Problem

HISTORY_FORMAT = 1
_HEADERS = ("buy", "bought", "purchase", "action")
Step = tuple[str, str, Sequence[str]]  # Where it was written, what was bought, and what was seen.


def _read_history(file: DataFile, problem: Problem) -> list[Step]:
    sheet = read_sheet(file, read_bytes(file), ragged=True)
    for comment in sheet.comments:
        if (stated := re.search(r"submodgym history, format (\d{1,9})", comment)) and int(stated[1]) > HISTORY_FORMAT:
            raise file.error(f"it has format {stated[1]}, from a later submodgym: upgrade to read it")
    steps: list[Step] = [
        (f"{file.name}, line {line}", row[0], [cell for cell in row[1:] if cell])
        for line, row in zip(sheet.lines, sheet.rows, strict=True)
    ]
    header = next((at for at, step in enumerate(steps[:5]) if step[1].lower() in _HEADERS), None)
    if header is None or file.header is False or any(problem.is_action(step[1]) for step in steps[: header + 1]):
        return steps[bool(file.header) :]
    return steps[header + 1 :]


def format_history(steps: Iterable[tuple[object, Sequence[object]]]) -> str:
    """The text of a history file, from pairs of a purchase and what was seen."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([label, *seen] for label, seen in steps)
    return f"# submodgym history, format {HISTORY_FORMAT}\nbuy,seen\n{text.getvalue()}"


def read_steps(history: Any, problem: Problem, encoding: str | None) -> list[Step]:
    if (file := as_file(history)) is not None:
        return _read_history(dataclasses.replace(file, encoding=file.encoding or encoding), problem)
    try:
        return [
            (
                f"history, step {number}",
                str(label),
                [str(part) for part in (seen if isinstance(seen, (list, tuple, set)) else [seen])],
            )
            for number, (label, seen) in enumerate(history or (), 1)
        ]
    except (TypeError, ValueError):
        raise InputError("history must be a path, or pairs of a purchase and a list of what was seen") from None
