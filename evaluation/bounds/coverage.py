"""Where a plan's value is a known coverage and no policy can beat a plan: the dual of its linear relaxation."""

from ...policies.provable_plan import provable_levels
from ...problems.base import Problem
from .dual import bound_near


def best_plan(problem: Problem) -> float | None:
    def bound() -> float | None:
        cover = problem.plan_cover()
        return None if cover is None else bound_near(problem, cover, provable_levels(problem.start()))

    return problem.remember(("coverage dual", problem.per_type), bound)


def sure(problem: Problem) -> float | None:
    return None if problem.rewards_adapting() else best_plan(problem)
