"""The best plan that can be found: by trying them all, by integer programming, or by annealing."""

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

MOST_LISTED, MOST_TRIED, MOST_WORK = 200_000, 20_000, 2e8  # Plans, those whose value is found, and that times the size.


class Found(NamedTuple):
    levels: Array
    method: str
    exact: bool  # Whether no plan is better.
    order: list[int] | None = None  # The purchases, where theirs matters.


def search(state: State, effort: float) -> Found:
    """From the start, it runs once per instance."""
    problem = state.problem
    if not is_untouched(state):
        return _search(state, effort)
    return problem.cached(("search", effort, is_per_type(problem)), lambda: _search(state, effort))


def _search(state: State, effort: float) -> Found:
    problem, space = state.problem, space_left(state)
    if own_constraints(problem):
        return _by_masks(state, effort)
    if is_ordered(problem):
        return _in_order(state, effort)
    plan = search_plan(state)
    if space.price(plan.levels) > space.budget:
        raise NoPlanError("what is included costs more than the budget: include less, or raise the budget")
    if is_coupled(problem) and plan_rows(problem).low.any():
        integer.meeting_floors(problem, space.held(state.levels))  # It refuses limits that clash.
    if space.next_prices(plan.levels).min() > space.budget - space.price(plan.levels):
        return Found(plan.levels, "seeing that nothing more can be bought", True)
    has_formula = not problem.sampled and (has_exact_plan(state) or is_deterministic(problem))
    if has_formula and (best := _try_all(problem, plan, space)) is not None:
        return Found(best, "trying every plan", True)
    solution = integer.best_plan(problem) if is_untouched(state) and not on_rr_sets(problem) else None
    solution = solution and solution._replace(levels=np.maximum(solution.levels, plan.levels))
    if solution and solution.closed:
        return Found(
            solution.levels if is_coupled(problem) else _filled(plan, space, solution.levels),
            "integer programming",
            True,
        )
    if is_coupled(problem):
        levels = space.levels_after(state.levels, routes.searched(state, finer_plan(state), effort))
    else:
        levels = annealed(
            state, plan, space.levels_after(state.levels, provable_plan(state, Stream.AGENT.rng(0))), effort
        )
    if solution and plan_rows(problem).hold(solution.levels) and plan.value_at(solution.levels) > plan.value_at(levels):
        return Found(solution.levels, "integer programming, stopped early", False)
    return Found(levels, "greedy and then " + ("ruin and recreate" if is_coupled(problem) else "local search"), False)


def _by_masks(state: State, effort: float) -> Found:
    """Under a user's own constraints. The best plan without them is the best with them, if it keeps to them."""
    problem = state.problem
    plan = finer_plan(state)

    def found(order: list[int], method: str, exact: bool) -> Found:
        return Found(space_left(state).levels_after(state.levels, order), method, exact, order)

    has_formula = not problem.sampled and not may_skip(problem) and (has_exact_plan(state) or is_deterministic(problem))
    order = masked_search.best_of_all(state, plan, QUICK_TRANSITIONS) if has_formula else None
    if order is not None:
        return found(order, "trying every plan", exact=True)

    order = []
    if is_untouched(state):
        own = own_constraints(problem)
        start = problem.with_constraints([each for each in problem.constraints if each not in own]).start()
        relaxed = search(start, effort)
        order = purchases_to(start, relaxed.levels) if relaxed.order is None else relaxed.order
        draft = masked_search.legal_part(state, plan, order)
        if len(draft.order) == len(order) and draft.merit().is_feasible:
            return found(draft.order, relaxed.method, relaxed.exact)
    order = masked_search.improved(state, plan, order, effort)
    if not plan_rows(problem).hold(space_left(state).levels_after(state.levels, order)):
        order = routes.searched(state, plan, effort)  # It starts from a plan that meets the lower limits.
    return found(order, "greedy and then ruin and recreate", exact=False)


def _in_order(state: State, effort: float) -> Found:
    """With nothing left to chance, the best policy is the best plan."""
    problem, trial, order = state.problem, state.copy(), list[int]()
    exact = is_deterministic(problem) and not plan_rows(problem).low.any() and not problem.sampled and is_quick(problem)
    for action in optimal(trial, Stream.AGENT.rng(0)) if exact else ():
        trial.play(action, imagine(trial, 0))
        order.append(action)
    order = order if exact else routes.searched(state, finer_plan(state), effort)
    method = "dynamic programming" if exact else "greedy and then ruin and recreate"
    return Found(space_left(state).levels_after(state.levels, order), method, exact, order)


def _filled(plan: Plan, space: PlanSpace, levels: Array) -> Array:
    """With whatever still fits and gains, however little: a solver overlooks what is tiny beside the rest."""
    plan = plan.copy()
    list(towards(plan, space, levels))
    list(grow(plan, space))
    return plan.levels


def _try_all(problem: Problem, plan: Plan, space: PlanSpace) -> Array | None:
    floor, every = plan.levels[:, None], np.arange(space.prices.shape[1])
    allowed = (every <= space.tops[:, None]) & (every >= floor if space.nested else (floor == 0) | (every == floor))
    allowed[:, 0] &= not isinstance(structure_of(problem), Cut)  # A cut gives every node a type.
    vectors = LevelVectors.within(np.where(allowed, space.prices, np.inf), space.budget, MOST_LISTED)
    if vectors is None or len(vectors.codes) * len(floor) > 50 * MOST_LISTED:
        return None
    plans = np.column_stack([vectors.levels(element).astype(np.int32) for element in range(len(floor))])
    rows = plan_rows(problem)
    used = sum(rows.usage[element, plans[:, element]] for element in range(len(floor)))
    kept = ((rows.low <= used) & (used <= rows.high)).all(axis=1)
    for element in (
        range(len(floor)) if space.nested and is_monotone(problem) else ()
    ):  # Only where nothing can be added.
        own, usage = plans[:, element], rows.usage[element]
        kept &= (own >= space.tops[element]) | (used + usage[space.held(own + 1)] - usage[own] > rows.high).any(axis=1)
    plans = plans[kept]
    if len(plans) > min(MOST_TRIED, MOST_WORK / problem.size):
        return None
    # Sums in another order may put a plan just over the budget.
    return max((levels for levels in plans if space.allow(levels)), key=plan.value_at, default=None)
