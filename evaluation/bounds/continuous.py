"""Bounds for monotone, lattice-submodular items, from the continuous relaxation of `policies/continuous.py`.

At any point y, no policy passes F(y) plus the best feasible sum of the stochastic weights. That is because a policy's
picks, made on top of y's, lose nothing by that, and each adds no more than its weight. Continuous greedy visits good
points y. Where F has no closed form, it is sampled at the best of them.
"""

import numpy as np

from ...arrays import Array
from ...policies.continuous import Relaxed, continuous_greedy, sampled_extension
from ...problems.constraints.choices import first_gains
from ...problems.items import BaseItemProblem
from .base import Draw, capped, trivial_bound_of

STEP = 1 / 40  # Any point gives a bound, so coarse steps will do.
SAMPLES = 8  # For one estimate of F and the weights.


def _relaxed(problem: BaseItemProblem) -> Relaxed:
    """Run continuous greedy within the expected budget, once per instance."""

    def best_direction(weights: Array) -> Array:
        return problem.best_fractions(weights)[1]

    def run() -> Relaxed:
        return continuous_greedy(problem, time=1.0, step=STEP, maximise=best_direction, samples=SAMPLES)

    return problem.cached("bounding continuous greedy", run)


def _at_zero(problem: BaseItemProblem) -> float:
    """Return the bound at y = 0, where the weights are the items' first gains."""
    return problem.best_fractions(first_gains(problem))[0]


def concave(problem: BaseItemProblem) -> float | None:
    """Where the objective has a concave relaxation, any policy's chances of picking are a feasible point of it."""
    return problem.concave_bound() if problem.broken_premise is None else None


def deterministic(problem: BaseItemProblem) -> float | None:
    """Return the least bound along continuous greedy's way, or the one at y = 0 if F has no closed form."""
    if problem.broken_premise is not None:
        return None
    has_closed_form = problem.extension(np.zeros(problem.n_purchases)) is not None
    return _relaxed(problem).bound if has_closed_form else _at_zero(problem)


def sample(problem: BaseItemProblem, key: int, stage: float | None) -> dict[float, float]:
    """Return one draw of the bound at the best point, where F has no closed form. Its one stage is 0."""
    if problem.broken_premise is not None or _relaxed(problem).exact:
        return {}
    value, _, weights = sampled_extension(problem, _relaxed(problem).best_y, np.random.default_rng(key), SAMPLES)
    return {0.0: value + problem.best_fractions(weights)[0]}


def cap(problem: BaseItemProblem, key: int, value: float) -> Draw:
    """Cut a draw off at the most that F and the weights can add up to."""
    most = trivial_bound_of(problem) + _at_zero(problem)  # No weight passes the item's first gain.
    return capped(value, most, most)
