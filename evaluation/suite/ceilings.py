"""A real task's ceiling: a bound on every policy in each episode, and the share of it that an agent is certified."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...problems.problem import Problem
from ...problems.world import World
from ..bounds import ROUTES, deterministic_bounds, routes
from ..certificate import ROUNDING
from ..optimum import on_records
from ..statistics import RISK, is_above

# The route programme's work, for each element. On training regions of 100 towns this takes about a second, half the
# time of a whole solve, and ends within 0.5% of its bound.
ROUTE_WORK = 2e5
BISECTIONS = 20  # They narrow a share to within 1e-6.


def least_bound(problem: Problem, world: World) -> tuple[str, float]:
    """Return the name and the value of the least bound on an episode.

    Where outcomes are real records, the problem's probabilities are only a model, so just the world's own ceiling
    counts, and no purchases pass it. Otherwise no policy passes the bound in expectation.
    """
    if not world.follows_model:
        bounds = on_records(problem, world)
    else:
        bounds = deterministic_bounds(problem, costly=False)
        route_bound = routes.deterministic(problem, ROUTE_WORK * len(problem.labels))
        if route_bound is not None:
            bounds[ROUTES] = route_bound
    name = min(bounds, key=bounds.__getitem__)
    return name, float(bounds[name])


def certified_share(values: Sequence[float] | Array, bounds: Sequence[float] | Array, top: float) -> float | None:
    """Return a lower 95% confidence limit on the expected value over the expected bound, from independent episodes.

    `top` is a number, fixed before the episodes were drawn, that no bound passes. If the true share is r or less, then
    value + r (top - bound) is never negative, and its expectation is at most r top. So r is ruled out if the bettors
    of `lower_limit` rule out that expectation. Their wealth falls as r rises, so bisection finds the highest such r,
    and it is too high only if the true share was ruled out. That is one test, so it has the risk that `compare` divides
    between two limits. Each value is paired with its bound, so most of the instances' spread cancels.

    The result is None if a value is negative, a bound passes `top`, or all bounds are 0. It is never above the ratio of
    the means.
    """
    values = np.asarray(values, float)
    bounds = np.asarray(bounds, float)
    noise = ROUNDING * top
    if not np.isfinite(top) or values.min() < -noise or not noise < bounds.max() <= top + noise:
        return None
    values = np.maximum(values, 0)
    slack = np.maximum(top - bounds, 0)
    low = 0.0
    high = float(values.mean() / bounds.mean())
    if high == 0:
        return low
    for _ in range(BISECTIONS):
        share = (low + high) / 2
        if is_above(values + share * slack, share * top, 2 * RISK):
            low = share
        else:
            high = share
    return low
