"""What a bound is."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ...problems.assignment import AssignmentProblem
from ...problems.derived import has_submodular_plans, structure_of
from ...problems.problem import Problem


class Draw(NamedTuple):
    value: float  # Its mean over worlds is a bound.
    shortfall: float  # From this world's ceiling.
    ceiling: float  # The ceiling's mean over worlds.


def trivial_bound_of(problem: Problem) -> float:
    return (problem.trivial_bound() or ("", math.inf))[1]


def least_value_of(problem: Problem) -> float | None:
    """Return what the objective never falls below, or None where that is not known."""
    stated = structure_of(problem).least_value
    if stated is not None:
        return stated
    if isinstance(problem, AssignmentProblem):
        return 0.0 if problem.not_k_submodular is None else None
    return 0.0 if has_submodular_plans(problem) else None


def capped(value: float, here: float, mean: float) -> Draw:
    """A draw beside this world's ceiling, and that ceiling's mean."""
    return Draw(min(value, here), max(here - value, 0.0), mean)


class Method(NamedTuple):
    """A row of the table. Each function is given a problem of one of `families`."""

    name: str
    families: tuple[str, ...]
    deterministic: Callable[[Any], float | None] | None = (
        None  # The bound without sampling, or None where there is none.
    )
    # (problem, key, stage or None for all): by stage, one draw of a bound that is a mean over worlds.
    sample: Callable[[Any, int, float | None], dict[float, float]] | None = None
    cap: Callable[[Any, int, float], Draw] | None = None  # (problem, key, value). Without it, the ceiling caps.
    covers_soft: bool = False  # Whether it holds for an agent that keeps to the budget on average.
    costly: Callable[[Any], bool] | None = None  # Where it would run, if it is one of those that need `tighten`.
    on_plans: Callable[[Any], float | None] | None = (
        None  # As `deterministic`, for the plans that are fixed in advance.
    )
