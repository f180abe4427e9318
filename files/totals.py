"""Refuse a row of totals, which must not become an element."""

import itertools
import math
import re

from .cells import SAMPLE, Row, Sheet
from .numerals import number_or_zero

_SURE = re.compile(r"(?i)(grand ?|sub-?)?totals?:?|sum|average|mean|gesamt|summe|totaal|totale|合計")
_PERHAPS = re.compile(r"(?i)all|overall|(grand |sub-?)?total\b.*")
_MOST_CHECKED = 20


def names_total(label: str) -> bool:
    """Tell whether a label is a usual name for a total."""
    return _SURE.fullmatch(label) is not None


def refuse_totals(sheet: Sheet) -> None:
    """Refuse a last row with the name of a total, and any row that has a likely name and holds a sum.

    A name alone is not enough elsewhere, since Total is also a brand.
    """
    labels = [_label(row) for row in sheet.rows]
    likely = [at for at, label in enumerate(labels) if label and (names_total(label) or _PERHAPS.fullmatch(label))]
    for at in likely[:_MOST_CHECKED] + likely[-1:]:
        is_last = at == len(labels) - 1
        if (is_last and names_total(labels[at])) or _adds_up(sheet, at):
            raise sheet.error("this looks like a row of totals: remove it, or rename it", at)


def _label(row: Row) -> str:
    """The row's first cell, or its second where the first is empty or an index. A number is no label."""
    return next((cell for cell in row[:2] if cell and not cell[0].isdigit()), "")


def _adds_up(sheet: Sheet, at: int) -> bool:
    """Whether the row's last cell is the sum of two or more rows just above it, or of all the rows below."""
    column = len(sheet.rows[at]) - 1

    def value(row: Row) -> float:
        return number_or_zero(row[column]) if column < len(row) else 0.0

    above = reversed(sheet.rows[max(at - SAMPLE, 0) : at])
    sums = list(itertools.accumulate(map(value, above)))[1:]
    if at == 0 and len(sheet.rows) > 2:
        sums.append(sum(map(value, sheet.rows[1:])))
    own = value(sheet.rows[at])
    return own > 0 and any(math.isclose(own, total, rel_tol=1e-4) for total in sums)
