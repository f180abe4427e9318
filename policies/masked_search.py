"""The search for a plan under a user's own constraints, of which only the masks are known.

Every plan is made by buying from a copy of the state, so each purchase is one that the masks allow. A small instance
has all its plans tried. A larger one is searched by ruin and recreate (Schrimpf et al., 2000).
"""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..arrays import Array
from ..engine.streams import Stream
from ..problems.constraints.combined import added_costs, may_skip, plan_rows, space_left
from ..problems.constraints.travel import START, travel_of
from ..problems.derived import structure_of
from ..problems.plan import Plan
from ..problems.simulation import imagine
from ..problems.state import State, is_untouched
from ..problems.structures.cut import Cut
from .general import per_cost

SEARCHING = 6  # Its part of the estimates' stream.
USUAL_STEPS = 10_000  # The purchases that a search of the usual effort makes on a small instance.
LARGE_SIZE = 20_000  # Of an instance on which a purchase takes twice as long.
MOST_ROUNDS = 300
MOST_RUINED = 3  # The purchases that a round takes out.


class Merit(NamedTuple):
    """How good a plan is. The higher of two tuples is the better."""

    is_feasible: bool
    nodes_typed: int  # For a cut, which must give every node a type. Otherwise 0.
    value: float
    saving: float  # Minus the spend.


class Draft:
    """A plan in the making, with the state that it leads to."""

    def __init__(self, start: State, plan: Plan) -> None:
        self.start = start
        self.state = start.copy()
        self.plan = plan.copy()
        self.space = space_left(start)
        self.order: list[int] = []
        self.gains: list[float] = []
        self.spend = 0.0  # With items at their worst costs, and without the way back.

    def copy(self) -> Draft:
        """A draft that goes on apart from this one."""
        other = copy.copy(self)
        other.state = self.state.copy()
        other.plan = self.plan.copy()
        other.order = self.order.copy()
        other.gains = self.gains.copy()
        return other

    def next_costs(self) -> Array:
        """The cost of each purchase, shape (purchases,). It is infinite where one may not come next."""
        costs = self.space.next_prices(self.state.levels)
        added = added_costs(self.state)
        if added is not None:
            costs = costs + added
        travel = travel_of(self.state.problem)
        reserve = 0.0 if travel is None else travel.ways_back()
        room = self.space.budget - self.space.price(self.space.held(self.start.levels)) - self.spend
        return np.where(self.state.legal() & (costs + reserve <= room), costs, np.inf)

    def next_gains(self) -> Array:
        """What each purchase adds to the plan's value, shape (purchases,)."""
        gains = self.plan.all_gains()
        levels = self.space.held(self.state.levels)
        if not self.space.nested:
            return np.asarray(gains * (levels == 0)[:, None]).ravel()
        columns = np.minimum(levels, gains.shape[1] - 1)
        return np.asarray(gains[np.arange(len(levels)), columns] * (levels < self.space.tops))

    def buy(self, action: int, cost: float) -> None:
        """Add a purchase that `next_costs` allows."""
        element = self.state.problem.element_of(action)
        level = self.space.levels_after(self.state.levels, [action])[element]
        self.gains.append(self.plan.set_level(element, int(level)))
        self.order.append(action)
        self.spend += cost
        buy_opened(self.state, action)

    def merit(self) -> Merit:
        """How good it is as a whole plan."""
        problem = self.state.problem
        levels = self.space.held(self.state.levels)
        # In mid-episode the order of the earlier purchases is not known, so the masks must vouch for the rest.
        is_feasible = problem.feasible(self.order) if is_untouched(self.start) else plan_rows(problem).hold(levels)
        nodes_typed = int(np.count_nonzero(levels)) if isinstance(structure_of(problem), Cut) else 0
        travel = travel_of(problem)
        way_back = 0.0 if travel is None else float(travel.ways[self.state.last_element, START])
        value = float(f"{sum(self.gains):.12g}")  # Sums in another order must tie.
        return Merit(is_feasible, nodes_typed, value, -self.spend - way_back)


def buy_opened(state: State, action: int) -> None:
    """Make a plan's purchase, with the outcome that opens it or, where every one does, with any."""
    if may_skip(state.problem):
        state.commit(action, next(outcome for chance, outcome in state.outcomes(action) if chance))
    else:
        state.play(action, imagine(state, 0))


def best_of_all(state: State, plan: Plan, most_steps: int) -> list[int] | None:
    """The best feasible plan that the masks allow, or None if finding one takes over `most_steps` purchases."""
    waiting = [Draft(state, plan)]
    best = waiting[0]
    highest = best.merit()
    n_offers = int(np.count_nonzero(best.next_costs() < np.inf))
    n_bought = len(_filled(best.copy()).order)
    if math.comb(n_offers, min(n_bought, n_offers // 2)) > most_steps:  # About so many plans are as long as greedy's.
        return None
    seen = set()
    while waiting:
        draft = waiting.pop()
        costs = draft.next_costs()
        for action in np.flatnonzero(costs < np.inf).tolist():
            most_steps -= 1
            if most_steps < 0:
                return None
            longer = draft.copy()
            longer.buy(action, costs[action])
            key = (longer.plan.levels.tobytes(), longer.state.last_element, f"{longer.spend:.12g}")
            if key in seen:
                continue
            seen.add(key)
            waiting.append(longer)
            merit = longer.merit()
            if merit > highest:
                best = longer
                highest = merit
    return best.order if highest.is_feasible else None


def legal_part(state: State, plan: Plan, actions: Iterable[int]) -> Draft:
    """As many of these purchases as the masks allow. One that is barred in its turn is tried again after the rest."""
    draft = Draft(state, plan)
    waiting = list(actions)
    while True:
        costs = draft.next_costs()
        action = next((action for action in waiting if costs[action] < np.inf), None)
        if action is None:
            return draft
        waiting.remove(action)
        draft.buy(action, costs[action])


def improved(state: State, plan: Plan, actions: list[int], effort: float) -> list[int]:
    """A plan that is at least as good as the legal part of `actions`, filled greedily."""
    rng = Stream.ESTIMATES.rng(0, SEARCHING)
    best = _filled(legal_part(state, plan, actions))
    highest = best.merit()
    steps_per_round = (len(best.order) + 1) * (1 + state.problem.size / LARGE_SIZE)
    for _ in range(round(effort * min(USUAL_STEPS / steps_per_round, MOST_ROUNDS))):
        ruined = rng.permutation(len(best.order))[: rng.integers(1, MOST_RUINED + 1)].tolist()
        kept = [action for place, action in enumerate(best.order) if place not in ruined]
        # The newcomer goes first, so that the masks put out whatever conflicts with it.
        newcomer = int(rng.integers(state.problem.n_purchases))
        trial = _filled(legal_part(state, plan, [newcomer, *kept] if rng.random() < 0.5 else kept), rng)
        merit = trial.merit()
        if merit > highest:
            best = trial
            highest = merit
    return best.order


def _filled(draft: Draft, rng: Generator | None = None) -> Draft:
    """The draft with the densest purchase added again and again. With `rng` the densities are shaken."""
    must_fill = isinstance(structure_of(draft.state.problem), Cut)
    worthwhile = draft  # Without the last purchases that gained nothing.
    while True:
        costs = draft.next_costs()
        gains = draft.next_gains()
        if np.isinf(costs).all() or not (must_fill or gains.max() > 0):
            return worthwhile
        densities = gains if must_fill else per_cost(gains, costs)
        if rng is not None:
            densities = (densities + 1e-200) * rng.uniform(0.5, 1, len(densities))
        action = int(np.where(costs < np.inf, densities, -np.inf).argmax())
        is_worthwhile = must_fill or gains[action] > 0
        if not is_worthwhile and worthwhile is draft:  # It may yet unlock a purchase that gains.
            worthwhile = draft.copy()
        draft.buy(action, costs[action])
        if is_worthwhile:
            worthwhile = draft
