"""Means and their confidence limits."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..problems.derived import structure_of
from ..problems.problem import Problem

RISK = 0.025  # Of each of a certificate's two limits.
BETS = np.array([0.999, 0.9, *0.5 ** np.arange(1, 7)])


class Estimate(NamedTuple):
    """A mean with its approximate 95% interval."""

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


def lower_limit(sample: Sequence[float] | Array, risk: float = RISK) -> float:
    """Waudby-Smith and Ramdas's betting limit on the mean of values of 0 or more.

    It fails with probability `risk` at most, for any distribution and any number of values, even if sampling stops
    once it is high enough. A mean is ruled out when betting against it would have multiplied a stake by 1 / risk.
    """
    values, counts = np.unique(np.asarray(sample, float), return_counts=True)
    low, high = 0.0, float(values @ counts / counts.sum())
    for _ in range(45 if high > 0 else 0):
        middle = (low + high) / 2
        wealth = np.log1p(BETS[:, None] * (values / middle - 1)) @ counts
        ruled_out = np.logaddexp.reduce(wealth) >= math.log(len(BETS) / risk)
        low, high = (middle, high) if ruled_out else (low, middle)
    return low


def counted_limits(total: float, step: float, risk: float) -> tuple[float, float]:
    """Chernoff's limits on the mean of a sum of independent terms from 0 to `step`. Each fails with `risk` at most."""
    if step == 0:
        return total, total
    count, a = max(total, 0) / step, -math.log(risk)
    low = max(math.sqrt(count + 2 * a / 9) - math.sqrt(a / 2), 0) ** 2 - a / 18
    return step * max(low, 0), step * (math.sqrt(count + a / 2) + math.sqrt(a / 2)) ** 2


def reward_error(problem: Problem, value: float) -> float:
    """The standard error that episodes cannot average away, where they all count rewards on the same samples."""
    return math.sqrt(max(value * (1 - value / len(problem.labels)), 0) / structure_of(problem).reward_samples)
