"""The best plan that can be found: by trying them all, by integer programming, or by annealing."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..engine.plan_space import PlanSpace
from ..engine.streams import Stream
from ..problems.base import Problem, State
from ..problems.plan import Plan
from ..problems.structure import Cut
from . import integer
from .exact.levels import LevelVectors
from .greedy_plan import grow, towards
from .local_search import annealed, search_plan
from .provable_plan import provable_plan

MOST_LISTED, MOST_TRIED, MOST_WORK = 200_000, 20_000, 2e8  # Plans, those whose value is found, and that times the size.


class Found(NamedTuple):
    levels: Array
    method: str
    exact: bool  # Whether no plan is better.


def search(state: State, effort: float) -> Found:
    """From the start, it runs once per instance."""
    problem = state.problem
    if state.levels.any():
        return _search(state, effort)
    return problem.cached(("search", effort, problem.per_type), lambda: _search(state, effort))


def _search(state: State, effort: float) -> Found:
    problem, space, plan = state.problem, state.plan_space(), search_plan(state)
    if space.next_prices(plan.levels).min() > space.budget - space.price(plan.levels):
        return Found(plan.levels, "seeing that nothing more can be bought", True)
    has_formula = not problem.sampled and (state.exact_plan or problem.is_deterministic())
    if has_formula and (best := _try_all(problem, plan, space)) is not None:
        return Found(best, "trying every plan", True)
    solution = None if problem.on_rr_sets() or state.levels.any() else integer.best_plan(problem)
    if solution and solution.closed:
        return Found(_filled(plan, space, solution.levels), "integer programming", True)
    start = space.levels_after(state.levels, provable_plan(state, Stream.AGENT.rng(0)))
    levels = annealed(state, plan, start, effort)
    if solution and space.allow(solution.levels) and plan.value_at(solution.levels) > plan.value_at(levels):
        return Found(solution.levels, "integer programming, stopped early", False)
    return Found(levels, "greedy and then annealing", False)


def _filled(plan: Plan, space: PlanSpace, levels: Array) -> Array:
    """With whatever still fits and gains, however little: a solver overlooks what is tiny beside the rest."""
    plan = plan.copy()
    list(towards(plan, space, levels))
    list(grow(plan, space))
    return plan.levels


def _try_all(problem: Problem, plan: Plan, space: PlanSpace) -> Array | None:
    floor, every = plan.levels[:, None], np.arange(space.prices.shape[1])
    allowed = (every <= space.tops[:, None]) & (every >= floor if space.nested else (floor == 0) | (every == floor))
    allowed[:, 0] &= not isinstance(problem.form, Cut)  # A cut gives every node a type.
    vectors = LevelVectors.within(np.where(allowed, space.prices, np.inf), space.budget, MOST_LISTED)
    if vectors is None or len(vectors.codes) * len(floor) > 50 * MOST_LISTED:
        return None
    plans = np.column_stack([vectors.levels(element).astype(np.int32) for element in range(len(floor))])
    if not space.nested:
        plans = plans[np.all([(plans == kind).sum(axis=1) <= space.quotas[kind] for kind in every[1:]], axis=0)]
    elif problem.monotone:  # Only those to which nothing can be added.
        elements = np.arange(len(floor))
        more = space.prices[elements, space.held(plans + 1)] - space.prices[elements, plans]
        plans = plans[np.where(plans < space.tops, more, np.inf).min(axis=1) > space.budget - vectors.spent]
    if len(plans) > min(MOST_TRIED, MOST_WORK / problem.size):
        return None
    # Sums in another order may put a plan just over the budget.
    return max((levels for levels in plans if space.allow(levels)), key=plan.value_at, default=None)
