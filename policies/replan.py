"""Plan, buy one, and plan again from what was seen."""

import itertools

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

LATER_EFFORT, LATER_ROUTES = 0.005, 0.05  # Of each search after the first, as a share of the first's.
LATER_CHECKS = 0.1  # Likewise of the fresh worlds that must bear out a plan that was found on samples.


def first_plan(state: State, rng: Generator, *, effort: float = 1.0) -> Actions:
    """Buy what `plan` finds."""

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
    goal, plan = search(state, effort).levels, state.plan()
    while (action := next(_in_order(state, plan, goal), None)) is not None:
        yield action
        if state.finished:
            return
        goal = _revised(state, plan := state.plan(), goal, effort)


def _in_order(state: State, plan: Plan, goal: Array) -> Actions:
    """What must be included comes first, and what no longer gains is left out."""
    space = space_left(state)
    included = towards(plan, space, space.floor, only_gains=False) if (space.floor > plan.levels).any() else ()
    only_gains = (
        is_monotone(state.problem)
        and has_exact_plan(state)
        and not (is_coupled(state.problem) and plan_rows(state.problem).low.any())
    )
    return itertools.chain(included, towards(plan, space, goal, only_gains))


def _revised(state: State, plan: Plan, goal: Array, effort: float) -> Array:
    """Never worse than the rest of `goal`, so by induction the first plan's expected value is kept."""
    space, rest = space_left(state), plan.copy()
    if (space.floor > plan.levels).any():
        return goal
    left, checks = list(_in_order(state, rest, goal)), int(LATER_CHECKS * worlds_to_check(state.problem))
    if is_coupled(state.problem):
        found = space.levels_after(state.levels, routes.improved(state, plan, left, effort * LATER_ROUTES))
        return found if is_better(state, plan, found, rest.levels, checks) else rest.levels
    list(grow(rest, space))
    best = rest
    if plan.evaluations_per_value == 1:
        list(grow(fresh := plan.copy(), space))
        best = max(rest, fresh, key=lambda each: each.value)
    if (best.levels == plan.levels).all():
        return best.levels
    found = plan.annealed(space, best.levels, effort * LATER_EFFORT, Stream.ESTIMATES.key(0, ANNEALING))
    return found if is_better(state, plan, found, rest.levels, checks) else rest.levels
