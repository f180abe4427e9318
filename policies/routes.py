"""The best purchases that a search finds, in order, where constraints tie them together."""

import numpy as np

from ..engine.routes import RoutePlan, best_route
from ..engine.streams import Stream
from ..errors import NoPlanError
from ..problems.constraints.combined import coupling, demanding, own_constraints, plan_rows, space_left
from ..problems.constraints.route_rules import rules_of
from ..problems.plan import Plan
from ..problems.state import State
from . import masked_search
from .integer import meeting_floors

ROUTING = 5  # Its part of the estimates' stream.


def improved(state: State, plan: Plan, actions: list[int], effort: float) -> list[int]:
    """At least as good by `plan` as the legal part of `actions`, filled greedily. With no effort, it is just that."""
    if own_constraints(state.problem):
        return masked_search.improved(state, plan, actions, effort)
    rules, space, gains = rules_of(state), space_left(state), plan.all_gains()
    gains = np.where(
        space.offered() & (rules.prices[:, 1:] >= 0) & (space.nested | (rules.floor == 0))[:, None], gains, 0
    )
    ranked = np.argsort(
        -(gains / np.maximum(rules.prices[:, 1:], 1e-3 * rules.room + 1e-200)).max(axis=1), kind="stable"
    )
    rules = rules._replace(ranked=ranked, unit=float(np.abs(gains).max()) or 1.0)
    stops, typical = list(dict.fromkeys(map(state.problem.element_of, actions))), rules.floor.copy()
    levels = np.minimum(space.levels_after(rules.floor, actions), np.maximum(rules.tops, rules.floor))
    start = RoutePlan(np.array([*stops, *[0] * (len(levels) - len(stops)), len(stops)]), levels)
    typical[ranked[:8]] += 1
    objective, key = plan.objective(typical), Stream.ESTIMATES.key(0, ROUTING)
    order, levels = best_route(objective.steps[2], objective.data, rules, start, objective.moves, effort, key)
    return [a for e in order[: order[-1]].tolist() for a in space.purchases(e, int(rules.floor[e]), int(levels[e]))]


def searched(state: State, plan: Plan, effort: float) -> list[int]:
    """From nothing or, under lower limits, from a plan that meets them."""
    problem, space, start = state.problem, space_left(state), list[int]()
    held = space.held(state.levels)
    if has_floor := plan_rows(problem).low.any():
        levels = meeting_floors(problem, held)
        start = [a for e in np.flatnonzero(levels != held).tolist() for a in space.purchases(e, held[e], levels[e])]
    found = improved(state, plan, list(map(int, start)), effort)
    if has_floor and effort and not plan_rows(problem).hold(space.levels_after(held, found)):
        names = " and ".join(dict.fromkeys(each.name for each in [*demanding(problem), *coupling(problem)]))
        raise NoPlanError(
            f"no plan was found that keeps to {names} at once: ease one, or raise the budget or the effort",
            is_proven=False,
        )
    return found
