"""The cheapest plan that reaches a target, by bisection on the budget."""

import math
from collections.abc import Callable

import numpy as np

from ...errors import InputError
from ...files.numerals import in_full
from ...policies.plan_search import Found
from ...problems.base import Problem
from ...problems.constraints.budget import Ceiling
from ..best_plan import bound_on_plans
from .appraisal import Appraisal

Planned = tuple[Found, Appraisal]
MOST_DOUBLINGS, CLOSE = 60, 0.003


def _reaches(ours: Appraisal, target: float) -> bool:
    return ours.value - ours.margin >= target * (1 - 1e-12)


def _unreached(ours: Appraisal, target: float, where: str, fix: str) -> InputError:
    most = f"the most that a plan was found to reach {where} is {in_full(ours.value - ours.margin)}"
    return InputError(f"a target of {in_full(target)} is out of reach: {most}. Lower the target{fix}")


def enough_budget(
    build: Callable[[int], Problem],
    fix: Callable[[Problem], Problem],
    best: Callable[[Problem], Planned],
    target: float,
) -> int:
    """Double it until a brief search reaches the target, or more brings nothing."""
    budget, before = 1, 0.0
    for _ in range(MOST_DOUBLINGS):
        problem = build(budget)
        dearest = float(problem.plan_space().prices[:, 1].max()) + float(problem.untouched().costs().max())
        if (ours := _attempt(lambda each: best(fix(each)), problem, last=budget > 1e15)) and _reaches(ours[1], target):
            return budget
        if ours and ours[1].value <= before + ours[1].margin + 1e-9 * before and budget > 2 * (ours[1].spend + dearest):
            raise _unreached(ours[1], target, "at any budget", "")
        budget, before = 2 * budget, ours[1].value if ours else before
    return budget


def _attempt(best: Callable[[Problem], Planned], problem: Problem, last: bool = False) -> Planned | None:
    """None if lower limits or inclusions ask for more than the budget."""
    try:
        return best(problem)
    except InputError as error:
        if last or "budget" not in str(error):
            raise
        return None


def _unit(problem: Problem) -> float:
    """What every spend is a whole multiple of, or 0."""
    cents = problem.plan_space().prices.ravel() * 100
    is_whole = np.allclose(cents, cents.round(), rtol=0, atol=1e-6) and cents.max() < 2**53
    return (
        float(np.gcd.reduce(cents.round().astype(int))) / 100
        if is_whole and not any(each.name == "travel" for each in problem.constraints)
        else 0.0
    )


def cheapest(
    problem: Problem, best: Callable[[Problem], Planned], target: float, seed: int
) -> tuple[Problem, Planned, float]:
    """The instance at the plan's own budget, the plan, and what any plan that reaches the target must spend."""

    def within(budget: float) -> Problem:
        return problem.constrained(Ceiling(problem.plan_space(), budget))

    planned, unit, low, proven = best(problem), _unit(problem), 0.0, 0.0
    if not _reaches(planned[1], target):
        raise _unreached(planned[1], target, f"with a budget of {in_full(problem.budget)}", ", or raise the budget")
    while (spend := planned[1].spend) > 0:
        last = spend - low <= max(unit, CLOSE * spend)
        budget = spend - max(unit / 2, 1e-7 * spend) if last else (low + spend) / 2
        if (tried := _attempt(best, within(budget))) and _reaches(tried[1], target):
            planned = tried
            continue
        low, proven = budget, max(proven, budget) if (tried[0].exact if tried else not problem.is_ordered) else proven
        if last:
            break
    high = spend
    while high - proven > max(unit, CLOSE * spend) and not problem.plan_rows().low.any():
        bound = bound_on_plans(within(budget := (proven + high) / 2), seed)
        proven, high = (budget, high) if bound and bound.limit < target else (proven, budget)
    least = unit * (math.floor(proven / unit + 1e-9) + (proven > 0)) if unit else proven
    return within(spend), planned, spend if least >= spend * (1 - 2e-7) else least
