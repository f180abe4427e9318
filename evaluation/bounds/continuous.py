"""For monotone, lattice-submodular items: at any y, no policy passes F(y) plus the best feasible sum of weights.

Continuous greedy visits good points y. Where F has no closed form, it is sampled at the best of them.
"""

import numpy as np

from ...policies.continuous import Relaxed, continuous_greedy, sampled_extension
from ...problems.constraints.choices import first_gains
from ...problems.items import BaseItemProblem
from .base import Draw, capped, trivial_bound_of


def _relaxed(problem: BaseItemProblem) -> Relaxed:
    def run() -> Relaxed:
        return continuous_greedy(problem, 1.0, 1 / 40, samples=8, maximise=lambda w: problem.best_fractions(w)[1])

    return problem.cached("bounding continuous greedy", run)


def _at_zero(problem: BaseItemProblem) -> float:
    return problem.best_fractions(first_gains(problem))[0]


def concave(problem: BaseItemProblem) -> float | None:
    """Where the objective has a concave relaxation, any policy's chances of picking are a feasible point of it."""
    return problem.concave_bound() if problem.broken_premise is None else None


def deterministic(problem: BaseItemProblem) -> float | None:
    if problem.broken_premise is not None:
        return None
    has_closed_form = problem.extension(np.zeros(problem.n_purchases)) is not None
    return _relaxed(problem).bound if has_closed_form else _at_zero(problem)


def sample(problem: BaseItemProblem, key: int, stage: float | None) -> dict[float, float]:
    if problem.broken_premise is not None or _relaxed(problem).exact:
        return {}
    value, _, weights = sampled_extension(problem, _relaxed(problem).best_y, np.random.default_rng(key), 8)
    return {0.0: value + problem.best_fractions(weights)[0]}


def cap(problem: BaseItemProblem, key: int, value: float) -> Draw:
    most = trivial_bound_of(problem) + _at_zero(problem)  # No weight passes the item's first gain.
    return capped(value, most, most)
