"""The records that describe a method of bounding and a draw of one, and the ceilings that draws are cut off at."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ...problems.assignment import AssignmentProblem
from ...problems.derived import has_submodular_plans, structure_of
from ...problems.problem import Problem


class Draw(NamedTuple):
    """One world's value of a sampled bound."""

    value: float  # Its mean over worlds is a bound.
    shortfall: float  # How far it lies below this world's ceiling.
    ceiling: float  # The ceiling's mean over worlds.


def trivial_bound_of(problem: Problem) -> float:
    """Return the problem's own ceiling on the objective, such as the worth of all customers, or else infinity."""
    named = problem.trivial_bound()
    if named is None:
        return math.inf
    _, value = named
    return value


def least_value_of(problem: Problem) -> float | None:
    """Return what the objective never falls below, or None where that is not known."""
    stated = structure_of(problem).least_value
    if stated is not None:
        return stated
    if isinstance(problem, AssignmentProblem):
        return 0.0 if problem.not_k_submodular is None else None
    return 0.0 if has_submodular_plans(problem) else None


def capped(value: float, here: float, mean: float) -> Draw:
    """Return the draw of `value`, cut off at this world's ceiling `here`. The ceiling's mean over worlds is `mean`."""
    return Draw(min(value, here), max(here - value, 0.0), mean)


class Method(NamedTuple):
    """A way to bound the optimum. Each function takes a problem of one of `families`, so its type is left open."""

    name: str
    families: tuple[str, ...]
    # The bound on every policy that needs no sampling. It returns None where there is none.
    deterministic: Callable[[Any], float | None] | None = None
    # (problem, key, stage or None for all): by stage, one draw of a bound that is a mean over worlds.
    sample: Callable[[Any, int, float | None], dict[float, float]] | None = None
    # (problem, key, value): the draw, cut off. Without it, the trivial bound is the ceiling.
    cap: Callable[[Any, int, float], Draw] | None = None
    # Whether it holds for an agent that keeps to the budget on average.
    covers_soft: bool = False
    # Only for a method that needs `tighten`: whether it would run on the problem.
    costly: Callable[[Any], bool] | None = None
    # As `deterministic`, for the plans that are fixed in advance.
    on_plans: Callable[[Any], float | None] | None = None
