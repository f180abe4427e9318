"""Means and their confidence limits.

`estimate` gives the approximate intervals that tables show. Certificates rest on `lower_limit` and `counted_limits`,
which hold for any number of samples.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..problems.derived import structure_of
from ..problems.problem import Problem

RISK = 0.025  # The chance that one limit fails. A certificate divides two limits, so it holds with 95% confidence.
Z_95 = 1.96  # Standard errors in half of a normal 95% interval.
BETS = np.array([0.999, 0.9, *0.5 ** np.arange(1, 7)])  # The shares of their wealth that the bettors stake.
BISECTIONS = 45  # They narrow a limit to within 3e-14 of the sample's mean.


class Estimate(NamedTuple):
    """A mean with its approximate 95% interval."""

    mean: float
    low: float
    high: float


def estimate(sample: Sequence[float] | Array, further_error: float = 0.0) -> Estimate:
    """Return the sample's mean with Student's 95% interval, which is approximate unless the values are normal.

    `further_error` is an independent standard error that the sample does not show, so the two add in quadrature.
    """
    from scipy.special import stdtrit

    values = np.asarray(sample, float)
    if values.min() == values.max():
        mean = float(values[0])
        half = 0.0
    else:
        mean = float(values.mean())
        half = float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1)) / math.sqrt(len(values))
    half = math.hypot(half, Z_95 * further_error)
    return Estimate(mean, mean - half, mean + half)


def lower_limit(sample: Sequence[float] | Array, risk: float = RISK) -> float:
    """Return Waudby-Smith and Ramdas's betting limit, from below, on the mean of independent values of 0 or more.

    To test a mean m, a bettor stakes a fixed share of their wealth on each value x, and the stake is multiplied by
    x / m. If the true mean is at most m, the average wealth of the bettors in `BETS` is a supermartingale that is never
    negative. By Ville's inequality it ever reaches 1 / risk with probability `risk` at most, and if it does, m is
    ruled out. So the limit holds for any distribution, and even if sampling stops once it is high enough.

    Wealth falls as m rises, so bisection finds the highest m that is ruled out.
    """
    values, counts = np.unique(np.asarray(sample, float), return_counts=True)
    low = 0.0
    high = float(values @ counts / counts.sum())
    if not high > 0:
        return low
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        if _outbets(values, counts, middle, risk):
            low = middle
        else:
            high = middle
    return low


def is_above(sample: Array, mean: float, risk: float) -> bool:
    """Return whether the bettors of `lower_limit` rule out `mean`, which is more than 0, and every lower one."""
    return _outbets(sample, np.ones(len(sample)), mean, risk)


def _outbets(values: Array, counts: Array, mean: float, risk: float) -> bool:
    """Return whether the bettors' average wealth reaches 1 / risk, where each value came up its count of times."""
    log_wealth = np.log1p(BETS[:, None] * (values / mean - 1)) @ counts
    return bool(np.logaddexp.reduce(log_wealth) >= math.log(len(BETS) / risk))


def counted_limits(total: float, step: float, risk: float) -> tuple[float, float]:
    """Return a lower and an upper limit on the expectation of `total`, a sum of independent terms from 0 to `step`.

    In units of `step`, Chernoff's bounds say that a count with expectation m exceeds it by d with probability at most
    exp(-d^2 / (2m + 2d/3)), and falls short of it by d with probability at most exp(-d^2 / 2m). Setting each to `risk`
    and solving for m gives the limits, so each fails with probability `risk` at most.
    """
    if step == 0:
        return total, total
    count = max(total, 0) / step
    exponent = -math.log(risk)
    low = max(math.sqrt(count + 2 * exponent / 9) - math.sqrt(exponent / 2), 0) ** 2 - exponent / 18
    high = (math.sqrt(count + exponent / 2) + math.sqrt(exponent / 2)) ** 2
    return step * max(low, 0), step * high


def reward_error(problem: Problem, value: float) -> float:
    """Return the standard error of a value that is counted on the problem's fixed samples, or 0 if it has none.

    All episodes share those samples, so no number of episodes averages it away. The count is binomial.
    """
    variance_of_one = max(value * (1 - value / len(problem.labels)), 0)
    return math.sqrt(variance_of_one / structure_of(problem).reward_samples)


def reward_step(problem: Problem) -> float:
    """Return what one of the problem's fixed samples adds to a reward, or 0 if rewards are exact."""
    return 1 / structure_of(problem).reward_samples
