"""A row of totals must not become an element."""

import itertools
import math
import re

from .cells import SAMPLE, Sheet
from .numerals import parse

_SURE = re.compile(r"(?i)(grand ?|sub-?)?totals?:?|sum|average|mean|gesamt|summe|totaal|totale|合計")
_PERHAPS = re.compile(r"(?i)all|overall|(grand |sub-?)?total\b.*")


def names_total(label: str) -> bool:
    return _SURE.fullmatch(label) is not None


def refuse_totals(sheet: Sheet) -> None:
    """The last row by its name alone, and any row by a likely name and its sum. Total is also a brand."""
    last = len(sheet.rows) - 1
    worded = ((at, row[0]) for at, row in enumerate(sheet.rows) if not row[0][:1].isdigit())
    likely = [at for at, label in worded if names_total(label) or _PERHAPS.fullmatch(label)]
    for at in likely[:20] + likely[-1:]:
        if (at == last and names_total(sheet.rows[at][0])) or _adds_up(sheet, at):
            raise sheet.error("this looks like a row of totals: remove it, or rename it", at)


def _adds_up(sheet: Sheet, at: int) -> bool:
    """Whether its last cell is the sum of two or more rows just above it, or of all below."""
    column = len(sheet.rows[at]) - 1

    def value(row: int) -> float:
        cell = (sheet.rows[row][column : column + 1] or [""])[0]
        return parse(cell) or parse(cell, ",") or 0.0

    above = itertools.accumulate(map(value, range(at - 1, max(at - SAMPLE, -1), -1)))
    below = [sum(map(value, range(1, len(sheet.rows))))] if at == 0 and len(sheet.rows) > 2 else []
    return value(at) > 0 and any(math.isclose(value(at), total, rel_tol=1e-4) for total in [*list(above)[1:], *below])
