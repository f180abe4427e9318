"""Numbers as people write them: decimal commas, grouped thousands and percentages."""

import math
import re
from collections.abc import Iterable

from .source import DataFile

GAPS = frozenset(["", "na", "n/a", "nan", "null", "none", "-", "?", "#n/a"])
_SPELLINGS = str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?!\d)")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3} ?%?")


def parse(cell: str, decimal: str = ".") -> float | None:
    """The finite number in `cell`, if it holds one."""
    text = cell if cell.isascii() else cell.translate(_SPELLINGS)
    percent = text.endswith("%")
    text = text.removesuffix("%").rstrip()
    grouped = _GROUPED.match(text)
    if grouped and grouped[1] != decimal:
        text = grouped[0].replace(grouped[1], "") + text[grouped.end() :]
    if "_" in text or (decimal == "," and "." in text):
        return None
    try:
        text = text.replace(decimal, ".")
        value = float(text)
        if percent:  # Moving the exponent, unlike dividing, gives the very number that was meant.
            value = value / 100 if "e" in text.lower() else float(text + "e-2")
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    return parse(cell) is not None or parse(cell, ",") is not None


def decimal_mark(file: DataFile, cells: Iterable[tuple[int, str]], delimiter: str) -> str:
    """The mark that the cells, each after its line number, use for decimals."""
    if file.decimal:
        return file.decimal
    doubtful = None
    for line, cell in cells:
        if "." in cell or "," in cell:
            if _EITHER_WAY.fullmatch(cell):
                doubtful = doubtful or (line, cell)
            elif is_number(cell):
                return "." if parse(cell) is not None else ","
    if doubtful is None or ("." in doubtful[1] and delimiter != ";"):
        return "."
    line, cell = doubtful
    raise file.error(f"{cell} may be a decimal or a number of thousands: give decimal as '.' or ','", line)
