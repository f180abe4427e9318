"""The scale of an instance's values, of which features and a learner's rewards are shares."""

from collections.abc import Callable
from typing import TypeVar, cast

from ...problems.derived import untouched
from ...problems.problem import Problem
from ...problems.state import State

S = TypeVar("S", bound=State)


def scale_by(value_estimate: Callable[[S], float], problem: Problem, key: str = "scale") -> float:
    """Return a family's estimate of what the whole budget can earn, or 1 where that is 0. It is kept under `key`."""
    return float(problem.cached(key, lambda: value_estimate(cast(S, untouched(problem))) or 1))
