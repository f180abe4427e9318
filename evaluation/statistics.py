"""Means and their confidence limits."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..problems.ledger import Array


class Estimate(NamedTuple):
    """A mean with its 95% interval. Each limit alone holds at 97.5%."""

    mean: float
    low: float
    high: float


def estimate(sample: Sequence[float] | Array, further_error: float = 0.0) -> Estimate:
    """Student's interval. `further_error` is a standard error that the sample does not show."""
    from scipy.special import stdtrit

    values = np.asarray(sample, float)
    if values.min() == values.max():
        mean, half = float(values[0]), 0.0
    else:
        mean = float(values.mean())
        half = float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1)) / math.sqrt(len(values))
    half = math.hypot(half, 1.96 * further_error)
    return Estimate(mean, mean - half, mean + half)
