"""When `plan` hands a search's result to the solver. Agents never do, since it may take seconds on each instance."""

import math

from ...arrays import Array
from ...policies.core_search import relaxed_once, solved_on_cores
from ...policies.finishing import finished
from ...policies.plan_search import Found
from ...policies.relaxations import relaxation_of
from ...problems.constraints.combined import is_ordered
from ...problems.problem import Problem
from ..best_plan import bound_on_plans
from ..certificate import ROUNDING
from .target import Planned


def solved(problem: Problem, planned: Planned, effort: float, seed: int, wanted: float | None) -> Found:
    """Return the solver's plan and bound, or `planned.found` itself where the solver has nothing to add.

    With a `wanted` value, any plan that reaches it will do.
    """
    found = planned.found
    if found.exact or not effort or (wanted is not None and planned.reaches(wanted)):
        return found
    if is_ordered(problem):
        return finished(problem, found, effort)
    relaxation = relaxation_of(problem)
    if relaxation is None:
        return found
    known = bound_on_plans(problem, seed)
    return solved_on_cores(problem, relaxation, found, effort, known.limit if known else math.inf, wanted)


def is_out_of_reach(problem: Problem, value: float, near: Array, effort: float) -> bool:
    """Tell whether the linear programme shows that no plan is worth `value`. It starts from the levels `near`."""
    relaxation = relaxation_of(problem)
    if relaxation is None:
        return False
    return relaxed_once(problem, relaxation, near, effort).bound < value - ROUNDING * abs(value)
