"""The option `budget` of the assignment family, which counts elements."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...files.options import has_labels, read_numbers
from ...problems.assignment import Quota


def read_quota(budget: Any, types: Sequence[Any]) -> tuple[Quota, tuple[str, ...]]:
    """Return the budget, and notes on what was read. Labelled numbers become a list in the order of `types`."""
    if not has_labels(budget):
        return budget, ()
    by_type = read_numbers("budget", budget).by(types)
    return by_type.values.tolist(), by_type.notes


def count_quotas(budget: Any) -> int:
    """Return how many numbers the budget lists. One total, or None, counts as 1."""
    return int(np.size(read_numbers("budget", budget).values if has_labels(budget) else budget))
