"""An instance of budgeted maximum coverage, as Li, Wei, Hao and He publish it.

A line gives m, n and the budget. Then come m costs, n profits and an m by n matrix of 0 and 1, each after a caption.
"""

import re
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .decoding import decode
from .source import DataFile, read_bytes

_SIZES = re.compile(r"\bm\s*=\s*(\d{1,9})\s+n\s*=\s*(\d{1,9})\s+knapsack\s+size\s*=\s*(\d{1,15})\s")


class BudgetedCoverage(NamedTuple):
    """The costs of m items, the profits of n elements, and which item covers which element."""

    costs: Array
    profits: Array
    covers: Array  # By (item, element).
    budget: int


def read_budgeted_coverage(file: DataFile) -> BudgetedCoverage:
    """Read an instance, and check it against the sizes in its first line."""
    text = decode(file, read_bytes(file))[0]
    sizes = _SIZES.search(text)
    if sizes is None:
        raise file.error("it has no line such as m=585 n=600 knapsack size=1500: fetch it again")
    m, n, budget = map(int, sizes.groups())
    sections = [part.split() for part in re.split(r"(?m)^[ \t]*[A-Za-z].*$", text[sizes.end() :]) if part.strip()]
    whole = all(word.isascii() and word.isdecimal() and len(word) < 16 for words in sections for word in words)
    if not whole or list(map(len, sections)) != [m, n, m * n] or not set(sections[2]) <= {"0", "1"}:
        raise file.error(f"it should hold {m:,} costs, {n:,} profits and a matrix of 0 and 1: fetch it again")
    costs, profits, covers = (np.array(words, int) for words in sections)
    return BudgetedCoverage(costs, profits, covers.reshape(m, n), budget)
