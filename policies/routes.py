"""The search for a plan whose purchases are tied together by limits, links or travel.

It is ruin and recreate (Schrimpf et al., 2000): each round takes some stops out of the route, and fills it greedily
again. This module sets the search up, and `engine/routes.py` runs it.
"""

import numpy as np

from ..arrays import Array
from ..engine.plan_space import PlanSpace
from ..engine.route_records import RoutePlan, RouteRules
from ..engine.routes import best_route
from ..engine.streams import Stream
from ..errors import NoPlanError
from ..problems.constraints.combined import coupling, demanding, own_constraints, plan_rows, space_left
from ..problems.constraints.route_rules import rules_of
from ..problems.plan import Plan
from ..problems.state import State
from . import masked_search
from .integer import meeting_floors

ROUTING = 5  # Its part of the estimates' stream.
TYPICAL_STOPS = 8  # The densest elements, which stand for a typical plan when the objective is set up.


def _ranked_rules(state: State, plan: Plan, space: PlanSpace) -> RouteRules:
    """Return the rules of a route, with the elements in falling order of density and the highest gain as the unit."""
    rules = rules_of(state)
    prices = rules.prices[:, 1:]
    may_buy = space.offered() & (prices >= 0)
    if not space.nested:  # An element keeps the type that it has.
        may_buy &= (rules.floor == 0)[:, None]
    gains = np.where(may_buy, plan.all_gains(), 0)
    least_price = 1e-3 * rules.room + 1e-200  # What a free purchase counts for.
    densities = (gains / np.maximum(prices, least_price)).max(axis=1)
    return rules._replace(ranked=np.argsort(-densities, kind="stable"), unit=float(np.abs(gains).max()) or 1.0)


def _as_route(state: State, space: PlanSpace, rules: RouteRules, actions: list[int]) -> RoutePlan:
    """Return the route that stops once at each element of `actions`, in the order of their first purchases."""
    stops = list(dict.fromkeys(state.problem.element_of(action) for action in actions))
    levels = np.minimum(space.levels_after(rules.floor, actions), np.maximum(rules.tops, rules.floor))
    order = np.zeros(len(levels) + 1, int)
    order[: len(stops)] = stops
    order[-1] = len(stops)
    return RoutePlan(order, levels)


def _purchases(space: PlanSpace, elements: Array, before: Array, after: Array) -> list[int]:
    """Return the actions that take each of `elements` in turn from its level `before` to its level `after`."""
    actions = []
    for element in elements.tolist():
        actions += space.purchases(element, int(before[element]), int(after[element]))
    return actions


def improved(state: State, plan: Plan, actions: list[int], effort: float) -> list[int]:
    """Return purchases that `plan` values at least as highly as the legal part of `actions`, filled greedily.

    With no effort, they are just that.
    """
    if own_constraints(state.problem):
        return masked_search.improved(state, plan, actions, effort)
    space = space_left(state)
    rules = _ranked_rules(state, plan, space)
    start = _as_route(state, space, rules, actions)
    typical_levels = rules.floor.copy()
    typical_levels[rules.ranked[:TYPICAL_STOPS]] += 1
    objective = plan.objective(typical_levels)
    _, _, make_rounds = objective.steps
    key = Stream.ESTIMATES.key(0, ROUTING)
    order, levels = best_route(make_rounds, objective.data, rules, start, objective.moves, effort, key)
    n_stops = order[-1]
    return _purchases(space, order[:n_stops], rules.floor, levels)


def searched(state: State, plan: Plan, effort: float) -> list[int]:
    """Return the best purchases found, in order. Under lower limits, the search starts from a plan that meets them."""
    problem = state.problem
    if not plan_rows(problem).low.any():
        return improved(state, plan, [], effort)
    space = space_left(state)
    held = space.held(state.levels)
    levels = meeting_floors(problem, held)
    found = improved(state, plan, _purchases(space, np.flatnonzero(levels != held), held, levels), effort)
    if effort and not plan_rows(problem).hold(space.levels_after(held, found)):
        names = " and ".join(dict.fromkeys(each.name for each in [*demanding(problem), *coupling(problem)]))
        raise NoPlanError(
            f"no plan was found that keeps to {names} at once: ease one, or raise the budget or the effort",
            is_proven=False,
        )
    return found
