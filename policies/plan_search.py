"""The search for the best plan, which `plan` and `replan` rest on.

It uses the first method that suits the instance: trying every plan, integer programming, or a heuristic that improves
on greedy. The first two prove that no plan is better.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..engine.plan_space import PlanSpace
from ..engine.streams import Stream
from ..errors import NoPlanError
from ..problems.constraints.combined import is_coupled, is_ordered, may_skip, own_constraints, plan_rows, space_left
from ..problems.derived import is_deterministic, on_rr_sets, structure_of
from ..problems.family_traits import is_monotone, is_per_type
from ..problems.plan import Plan
from ..problems.problem import Problem
from ..problems.simulation import has_exact_plan, imagine
from ..problems.state import State, is_untouched
from ..problems.structures.cut import Cut
from . import integer, masked_search, routes
from .exact import QUICK_TRANSITIONS, is_quick
from .exact.levels import LevelVectors
from .greedy_plan import grow, towards
from .local_search import annealed, finer_plan, purchases_to, search_plan
from .optimal import optimal
from .provable_plan import provable_plan

MOST_LISTED = 200_000  # The plans within the budget that may be listed.
MOST_TRIED = 20_000  # Those of them whose value may be found.
MOST_WORK = 2e8  # The plans tried, times the instance's size.


class Found(NamedTuple):
    """A plan, and how it was found."""

    levels: Array
    method: str
    exact: bool  # Whether no plan is better.
    order: list[int] | None = None  # The purchases, where theirs matters.
    at_most: float = math.inf  # What the search showed that no plan passes.


def search(state: State, effort: float) -> Found:
    """Return the best plan that can be found from `state`. From the start, it is searched for once per instance."""
    problem = state.problem
    if not is_untouched(state):
        return _search(state, effort)
    return problem.cached(("search", effort, is_per_type(problem)), lambda: _search(state, effort))


def _search(state: State, effort: float) -> Found:
    """Choose the search by the kind of constraints."""
    if own_constraints(state.problem):
        return _by_masks(state, effort)
    if is_ordered(state.problem):
        return _in_order(state, effort)
    return _in_any_order(state, effort)


def _has_formula(state: State) -> bool:
    """Return whether a plan's value is known exactly, and not from samples."""
    return not state.problem.sampled and (has_exact_plan(state) or is_deterministic(state.problem))


def _in_any_order(state: State, effort: float) -> Found:
    """Search where a plan is just its levels."""
    problem = state.problem
    space = space_left(state)
    plan = search_plan(state)
    if space.price(plan.levels) > space.budget:
        raise NoPlanError("what is included costs more than the budget: include less, or raise the budget")
    if is_coupled(problem) and plan_rows(problem).low.any():
        integer.meeting_floors(problem, space.held(state.levels))  # It refuses limits that clash.
    if space.next_prices(plan.levels).min() > space.budget - space.price(plan.levels):
        return Found(plan.levels, "seeing that nothing more can be bought", exact=True)

    best = _try_all(problem, plan, space) if _has_formula(state) else None
    if best is not None:
        return Found(best, "trying every plan", exact=True)

    solution = _integer_solution(state, plan)
    if solution and solution.closed:
        levels = solution.levels if is_coupled(problem) else _filled(plan, space, solution.levels)
        return Found(levels, "integer programming", exact=True)

    found = _heuristic(state, plan, effort)
    is_legal = solution is not None and plan_rows(problem).hold(solution.levels)
    if solution and is_legal and plan.value_at(solution.levels) > plan.value_at(found.levels):
        return Found(solution.levels, "integer programming, stopped early", exact=False)
    return found


def _integer_solution(state: State, plan: Plan) -> integer.Solution | None:
    """Return the solver's plan with all that `plan` includes. It knows only the start, and RR sets prove nothing."""
    if not is_untouched(state) or on_rr_sets(state.problem):
        return None
    solution = integer.best_plan(state.problem)
    if solution is None:
        return None
    return solution._replace(levels=np.maximum(solution.levels, plan.levels))


def _heuristic(state: State, plan: Plan, effort: float) -> Found:
    """Improve on greedy's plan, with no proof that the result is the best."""
    space = space_left(state)
    if is_coupled(state.problem):
        purchases = routes.searched(state, finer_plan(state), effort)
        return Found(space.levels_after(state.levels, purchases), "greedy and then ruin and recreate", exact=False)
    start = space.levels_after(state.levels, provable_plan(state, Stream.AGENT.rng(0)))
    return Found(annealed(state, plan, start, effort), "greedy and then local search", exact=False)


def _found_in_order(state: State, order: list[int], method: str, exact: bool) -> Found:
    return Found(space_left(state).levels_after(state.levels, order), method, exact, order)


def _by_masks(state: State, effort: float) -> Found:
    """Search under a user's own constraints. The best plan without them is the best with them, if it keeps to them."""
    problem = state.problem
    plan = finer_plan(state)
    if not may_skip(problem) and _has_formula(state):
        best = masked_search.best_of_all(state, plan, QUICK_TRANSITIONS)
        if best is not None:
            return _found_in_order(state, best, "trying every plan", exact=True)

    order: list[int] = []
    if is_untouched(state):
        own = own_constraints(problem)
        start = problem.with_constraints([each for each in problem.constraints if each not in own]).start()
        relaxed = search(start, effort)
        order = purchases_to(start, relaxed.levels) if relaxed.order is None else relaxed.order
        draft = masked_search.legal_part(state, plan, order)
        if len(draft.order) == len(order) and draft.merit().is_feasible:
            return _found_in_order(state, draft.order, relaxed.method, relaxed.exact)
    order = masked_search.improved(state, plan, order, effort)
    if not plan_rows(problem).hold(space_left(state).levels_after(state.levels, order)):
        order = routes.searched(state, plan, effort)  # It starts from a plan that meets the lower limits.
    return _found_in_order(state, order, "greedy and then ruin and recreate", exact=False)


def is_solved_in_order(problem: Problem) -> bool:
    """Tell whether dynamic programming finds the best order of purchases quickly.

    With nothing left to chance, the best policy is the best plan. But it knows no lower limits.
    """
    return is_deterministic(problem) and not plan_rows(problem).low.any() and not problem.sampled and is_quick(problem)


def _in_order(state: State, effort: float) -> Found:
    """Search where the order of the purchases matters, as under links or travel."""
    problem = state.problem
    if is_solved_in_order(problem):
        trial = state.copy()
        order = []
        for action in optimal(trial, Stream.AGENT.rng(0)):
            trial.play(action, imagine(trial, 0))
            order.append(action)
        return _found_in_order(state, order, "dynamic programming", exact=True)
    order = routes.searched(state, finer_plan(state), effort)
    return _found_in_order(state, order, "greedy and then ruin and recreate", exact=False)


def _filled(plan: Plan, space: PlanSpace, levels: Array) -> Array:
    """Return `levels` with whatever still fits and gains, since a solver overlooks what is tiny beside the rest."""
    plan = plan.copy()
    list(towards(plan, space, levels))
    list(grow(plan, space))
    return plan.levels


def _affordable_plans(problem: Problem, floor: Array, space: PlanSpace) -> Array | None:
    """List the plans that include the levels `floor`, shape (plans, elements). Returns None if there are too many."""
    every_level = np.arange(space.prices.shape[1])
    allowed = every_level <= space.tops[:, None]
    if space.nested:
        allowed &= every_level >= floor[:, None]
    else:
        allowed &= (floor[:, None] == 0) | (every_level == floor[:, None])
    if isinstance(structure_of(problem), Cut):  # A cut gives every node a type.
        allowed[:, 0] = False
    vectors = LevelVectors.within(np.where(allowed, space.prices, np.inf), space.budget, MOST_LISTED)
    if vectors is None or len(vectors.codes) * len(floor) > 50 * MOST_LISTED:
        return None
    return np.column_stack([vectors.levels(element).astype(np.int32) for element in range(len(floor))])


def _worth_trying(problem: Problem, plans: Array, space: PlanSpace) -> Array:
    """Return the plans that keep to the limits. Where a slot never does harm, only those with no room for one more."""
    rows = plan_rows(problem)
    kept = np.ones(len(plans), bool)
    is_full = plans >= space.tops  # By (plan, element): whether the element has no room for one more.
    for row, (elements, usage) in enumerate(rows.each_row()):
        used = np.zeros(len(plans))
        for element, by_level in zip(elements, usage, strict=True):
            used += by_level[plans[:, element]]
        kept &= (rows.low[row] <= used) & (used <= rows.high[row])
        for element, by_level in zip(elements, usage, strict=True):
            levels = plans[:, element]
            is_full[:, element] |= used + by_level[space.held(levels + 1)] - by_level[levels] > rows.high[row]
    if space.nested and is_monotone(problem):
        kept &= is_full.all(axis=1)
    return np.asarray(plans[kept])


def _try_all(problem: Problem, plan: Plan, space: PlanSpace) -> Array | None:
    """Return the levels of the best plan that includes `plan`, or None if there are too many to try."""
    plans = _affordable_plans(problem, plan.levels, space)
    if plans is None:
        return None
    plans = _worth_trying(problem, plans, space)
    if len(plans) > min(MOST_TRIED, MOST_WORK / problem.size):
        return None
    # Sums in another order may put a plan just over the budget.
    return max((levels for levels in plans if space.allow(levels)), key=plan.value_at, default=None)
