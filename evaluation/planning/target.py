"""The cheapest plan that reaches a value, by bisection on the budget.

A target is called out of reach, and a spend the least, only where a bound or an exact search shows it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ... import checks
from ...errors import InputError, NoPlanError
from ...files.numerals import in_full, is_percentage, number_or_zero
from ...policies.cheapest_order import cheapest_order
from ...policies.exact import QUICK_TRANSITIONS
from ...policies.plan_search import Found, is_solved_in_order
from ...problems.constraints.budget import Ceiling
from ...problems.constraints.combined import (
    added_costs,
    constrained,
    is_ordered,
    own_constraints,
    plan_rows,
    plan_space,
    without_kind,
)
from ...problems.constraints.links import Links
from ...problems.constraints.travel import Travel, travel_of
from ...problems.derived import is_deterministic, structure_of, untouched
from ...problems.problem import Problem
from ...problems.structures.cascade import Cascade
from ...problems.structures.coverage import Coverage
from ...problems.structures.cut import Cut
from ..best_plan import bound_on_plans
from ..bounds import routes
from .appraisal import NOTHING, Appraisal, appraise_order
from .spending import price_of_everything
from .wording import with_choices

LARGEST_BUDGET = 2**49
CLOSE = 0.003  # Bisection ends within this share of the spend.
FIRST_CUT = 0.02  # The share of a brief search's spend that a full one is first asked to save.


class Planned(NamedTuple):
    """A plan, with what it is worth and what it spends."""

    found: Found
    appraisal: Appraisal

    def reaches(self, target: float) -> bool:
        """Whether its value does, or its lower 95% limit where that is sampled."""
        return self.appraisal.value - self.appraisal.margin >= target


class Scope(NamedTuple):
    """Which plans a search for a target covers, so that a refusal speaks of no others."""

    is_any_budget: bool  # Whether no larger budget would allow another plan.
    has_choices: bool  # Whether the user ruled out some plans.


Search = Callable[[Problem], Planned]


def target_value(problem: Problem, target: object) -> float:
    """Return the value that `target` asks for. A percentage is a share of all the worth."""
    if not is_percentage(target):
        return checks.positive("target", target)
    share = number_or_zero(str(target).strip())
    if not 0 < share <= 1:
        raise InputError(f"target is {target}: give a share above 0% and up to 100%, or a value")
    structure = structure_of(problem)
    if isinstance(structure, Coverage):
        return share * float(structure.worth.sum())
    if isinstance(structure, Cascade):
        return share * structure.network.total_worth
    raise InputError(f"target is {target}, but this objective is no share of a whole worth: give a value")


def enough_budget(build: Callable[[int], Problem], brief_search: Search, target: float) -> int:
    """A budget at which a brief search reaches the target, or else one that pays for everything."""
    budget = 1
    earlier_value = 0.0
    while budget < LARGEST_BUDGET:
        problem = build(budget)
        for constraint in own_constraints(problem):
            if constraint.costs(untouched(problem)) is not None:
                raise InputError(f"{constraint.name} adds costs that cannot be foreseen: give a budget with the target")
        travel = travel_of(problem)
        longest_way = travel.longest_way if travel else 0.0
        if pays_for_everything(problem, budget):
            return budget
        try:
            planned = brief_search(problem)
        except NoPlanError:
            budget *= 2
            continue
        if planned.reaches(_less_rounding(target)):
            # A cheaper tour may pass a stop whose own way back is long, and that way must fit too.
            return budget + math.ceil(longest_way)

        ours = planned.appraisal
        dearest = float(plan_space(problem).prices[:, 1].max()) + longest_way
        has_stalled = ours.value <= earlier_value * (1 + 1e-9) + ours.margin and budget > 2 * (ours.spend + dearest)
        earlier_value = ours.value
        if has_stalled:  # Money is not what holds it back, so small steps would be wasted.
            budget = max(budget, math.ceil(price_of_everything(problem)))
        budget *= 2
    return LARGEST_BUDGET


def pays_for_everything(problem: Problem, budget: float) -> bool:
    """Whether no larger budget allows another plan. A cap that the budget itself set would cost over half of it."""
    return 2 * price_of_everything(problem) <= budget


def cheapest_of_the_best(problem: Problem, search: Search, best: Planned) -> Planned:
    """Of the plans with the value of an exact one, the cheapest. Dynamic programming already gives that."""
    if not best.found.exact or best.appraisal.margin or isinstance(structure_of(problem), Cut):
        return best
    if is_ordered(problem) and not own_constraints(problem) and is_solved_in_order(problem):
        return best
    value = best.appraisal.value
    least_value = value - NOTHING * abs(value)
    # Ties are rare, so one search just below the spend usually settles it.
    lower_budget = _just_below(best.appraisal.spend, _unit(problem))
    tied, _ = _within_budget(problem, search, lower_budget)
    if tied is None or not tied.reaches(least_value):
        return best
    planned, _ = _bisect(problem, search, tied, least_value)
    return planned._replace(found=planned.found._replace(method=best.found.method, exact=True))


def cheapest(
    problem: Problem, brief_search: Search, search: Search, target: float, seed: int, scope: Scope
) -> tuple[Problem, Planned, float]:
    """The instance at the plan's own budget, the plan, and what any plan that reaches the target must spend.

    Brief searches find the spend roughly, so that only a few full ones are needed, just below it.
    """
    least_value = _less_rounding(target)
    try:
        planned = brief_search(problem)
    except NoPlanError:
        planned = None
    too_little = 0.0
    if planned and planned.reaches(least_value):
        planned, too_little = _bisect(problem, brief_search, planned, least_value)
    else:
        planned = search(problem)
        if not planned.reaches(least_value):
            raise _unreached(problem, planned, target, seed, scope)

    planned, too_little = _bisect(problem, search, planned, least_value, too_little, FIRST_CUT)
    if is_ordered(problem) and is_deterministic(problem) and not problem.sampled:
        start = problem.start()
        order, is_proven = cheapest_order(start, least_value, planned.appraisal.spend, QUICK_TRANSITIONS)
        if order is not None:
            levels = plan_space(problem).levels_after(start.levels, order)
            planned = Planned(Found(levels, "a search by spend", False, order), appraise_order(problem, order, seed))
        if is_proven:
            too_little = planned.appraisal.spend

    spend = planned.appraisal.spend
    return _capped(problem, spend), planned, _least_spend(problem, least_value, too_little, spend, seed)


def _less_rounding(target: float) -> float:
    """Lower a target a little, so that a sum which misses it only by rounding reaches it."""
    return target * (1 - 1e-12)


def _capped(problem: Problem, budget: float) -> Problem:
    """Return the problem with its spend held to `budget`."""
    return constrained(problem, Ceiling(plan_space(problem), budget))


def _unit(problem: Problem) -> float:
    """What every spend is a whole multiple of, or 0."""
    cents = plan_space(problem).prices.ravel() * 100
    is_whole = np.allclose(cents, cents.round(), rtol=0, atol=1e-6) and cents.max() < 2**53
    if not is_whole or added_costs(untouched(problem)) is not None:
        return 0.0
    return float(np.gcd.reduce(cents.round().astype(int))) / 100


def _just_below(spend: float, unit: float) -> float:
    """Return a budget that rules out this spend, but no real step below it."""
    return spend - max(unit / 2, 1e-7 * spend)


def _within_budget(problem: Problem, search: Search, budget: float) -> tuple[Planned | None, bool]:
    """The best plan that was found for at most `budget`, if any, and whether none is better."""
    if budget <= 0:
        return None, False
    try:
        planned = search(_capped(problem, budget))
    except NoPlanError as error:
        return None, error.is_proven
    # A low budget also bars a cheap tour that passes a stop with a long way back, so there it proves nothing.
    return planned, planned.found.exact and not planned.appraisal.margin and not travel_of(problem)


def _bisect(
    problem: Problem, search: Search, planned: Planned, least_value: float, too_little: float = 0.0, cut: float = 0.5
) -> tuple[Planned, float]:
    """The cheapest plan that searches find, and the highest budget that an exact one showed to be too little.

    The first search takes at most the share `cut` off the spend, and that doubles with each that succeeds.
    """
    unit = _unit(problem)
    failed_at = too_little
    while planned.appraisal.spend > 0:
        spend = planned.appraisal.spend
        budget = _just_below(spend, unit)
        if budget <= too_little:
            break
        is_last = spend - failed_at <= max(unit, CLOSE * spend)
        if not is_last:
            budget = max((failed_at + spend) / 2, spend * (1 - cut))
        tried, is_best = _within_budget(problem, search, budget)
        if tried and tried.reaches(least_value):
            planned = tried
            cut *= 2
            continue
        failed_at = budget
        if is_best:
            too_little = max(too_little, budget)
        if is_last:
            break
    return planned, too_little


def _is_too_little(problem: Problem, budget: float, least_value: float, seed: int) -> bool:
    """Tell whether a bound shows that no plan which spends at most `budget` is worth `least_value`.

    A low budget also bars a cheap tour that passes a stop with a long way back. Only the route programme still covers
    that tour, so the other bounds are asked without the travel.
    """
    capped = _capped(problem, budget)
    if routes.applies(capped):
        if routes.rules_out(capped, least_value):
            return True
        capped = without_kind(capped, Links)  # Or the programme would be solved again.
    bound = bound_on_plans(without_kind(capped, Travel), seed)
    return bound is not None and bound.limit < least_value


def _least_spend(problem: Problem, least_value: float, too_little: float, spend: float, seed: int) -> float:
    """Raise `too_little` for as long as a bound on the plans within it stays below the target."""
    unit = _unit(problem)
    enough = spend
    while enough - too_little > max(unit, CLOSE * spend) and not plan_rows(problem).low.any():
        budget = (too_little + enough) / 2
        if _is_too_little(problem, budget, least_value, seed):
            too_little = budget
        else:
            enough = budget
    least = too_little
    if unit and too_little > 0:  # A spend above it is at least the next whole unit.
        least = unit * (math.floor(too_little / unit + 1e-9) + 1)
    return spend if least >= spend * (1 - 2e-7) else least


def _unreached(problem: Problem, best: Planned, target: float, seed: int, scope: Scope) -> InputError:
    """The refusal of a target, which claims no more than is known."""
    ours = best.appraisal
    most = in_full(ours.value - ours.margin)
    where = "at any budget" if scope.is_any_budget else f"with a budget of {in_full(problem.budget)}"
    fix = "Lower the target" if scope.is_any_budget else "Lower the target, or raise the budget"
    choices = with_choices(scope.has_choices)
    out_of_reach = f"a target of {in_full(target)} is out of reach{choices}"
    if best.found.exact and not ours.margin:
        return InputError(f"{out_of_reach}: the most that a plan can reach {where} is {most}. {fix}")
    found = f"the most that a plan was found to reach {where} is {most}"
    bound = bound_on_plans(problem, seed)
    if bound and bound.limit < _less_rounding(target):
        return InputError(f"{out_of_reach}: {found}, and none passes {in_full(bound.limit)}. {fix}")
    not_found = f"no plan was found for a target of {in_full(target)}{choices}"
    return InputError(f"{not_found}: {found}. {fix}, or raise the effort")
