"""The scale of an instance's values, of which features and a learner's rewards are shares."""

from collections.abc import Callable

from ...problems.derived import untouched
from ...problems.problem import Problem
from ...problems.state import State


def scale_by(value_estimate: Callable[[State], float], problem: Problem) -> float:
    """A family's estimate of what the whole budget can earn, or 1 where that is 0."""
    return float(problem.cached("scale", lambda: value_estimate(untouched(problem)) or 1))
