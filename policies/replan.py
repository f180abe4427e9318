"""The policy that plans, buys one purchase, and plans again from what it saw.

A new plan replaces the rest of the old one only if it is better, so the first plan's guarantee is kept.
"""

from numpy.random import Generator

from ..arrays import Array
from ..engine.streams import Stream
from ..problems.constraints.combined import is_coupled, is_ordered, plan_rows, space_left
from ..problems.derived import rewards_adapting
from ..problems.family_traits import is_monotone
from ..problems.plan import Plan
from ..problems.simulation import has_exact_plan
from ..problems.state import State
from . import routes
from .base import Actions, follow
from .greedy_plan import grow, towards
from .local_search import ANNEALING, is_better, worlds_to_check
from .plan_search import search

# What each later search gets, as a share of what the first got.
LATER_EFFORT = 0.005  # The effort of annealing.
LATER_ROUTES = 0.05  # The effort of ruin and recreate.
LATER_CHECKS = 0.1  # The fresh worlds that must bear out a plan that was found on samples.


def first_plan(state: State, rng: Generator, *, effort: float = 1.0) -> Actions:
    """Buy what the search of `plan` finds."""

    def purchases() -> list[int]:
        found = search(state, effort)
        return list(_in_order(state, state.plan(), found.levels)) if found.order is None else found.order

    return follow(state, ("first plan", effort), purchases)


def replan(state: State, rng: Generator, *, effort: float = 1.0) -> Actions:
    """Find a plan, buy its first purchase, and search again from the rest of it."""
    if not rewards_adapting(state.problem):
        yield from first_plan(state, rng, effort=effort)
        return
    if is_ordered(state.problem):
        order = search(state, effort).order
        while order:
            yield order[0]
            order = routes.improved(state, state.plan(), order[1:], effort * LATER_ROUTES)
        return
    goal = search(state, effort).levels
    plan = state.plan()
    while (action := next(_in_order(state, plan, goal), None)) is not None:
        yield action
        if state.finished:
            return
        plan = state.plan()
        goal = _revised(state, plan, goal, effort)


def _in_order(state: State, plan: Plan, goal: Array) -> Actions:
    """Raise `plan` to `goal`, and yield the purchases. What must be included comes first."""
    problem = state.problem
    space = space_left(state)
    has_lower_limits = is_coupled(problem) and plan_rows(problem).low.any()
    # A purchase that no longer gains is left out, where that is sure to do no harm.
    only_gains = is_monotone(problem) and has_exact_plan(state) and not has_lower_limits
    if (space.floor > plan.levels).any():
        yield from towards(plan, space, space.floor, only_gains=False)
    yield from towards(plan, space, goal, only_gains)


def _revised(state: State, plan: Plan, goal: Array, effort: float) -> Array:
    """Return the levels to aim for now. They are never worse than the rest of `goal`."""
    space = space_left(state)
    if (space.floor > plan.levels).any():
        return goal
    rest = plan.copy()
    purchases_left = list(_in_order(state, rest, goal))
    if is_coupled(state.problem):
        found = space.levels_after(state.levels, routes.improved(state, plan, purchases_left, effort * LATER_ROUTES))
    else:
        list(grow(rest, space))
        start = rest
        if plan.evaluations_per_value == 1:  # Values are cheap, so greedy from scratch is tried too.
            fresh = plan.copy()
            list(grow(fresh, space))
            start = max(rest, fresh, key=lambda each: each.value)
        if (start.levels == plan.levels).all():
            return start.levels
        found = plan.annealed(space, start.levels, effort * LATER_EFFORT, Stream.ESTIMATES.key(0, ANNEALING))
    n_worlds = int(LATER_CHECKS * worlds_to_check(state.problem))
    return found if is_better(state, plan, found, rest.levels, n_worlds) else rest.levels
