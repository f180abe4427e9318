"""The baselines for every family: adaptive greedy (Golovin and Krause), and buying at random.

Adaptive greedy buys the action with the highest expected gain, or gain per cost, given all that it has seen.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from ..arrays import Array
from ..engine.jit import helper
from ..errors import InputError
from ..problems.constraints.choices import Exclude
from ..problems.constraints.combined import has_links, plan_space
from ..problems.constraints.item_costs import ItemRules
from ..problems.constraints.limits import Limits
from ..problems.lattice import later_gains, unused
from ..problems.problem import Problem
from ..problems.state import State
from .base import ADAPTIVE, Actions, Guarantee, claim, highest

StateT = TypeVar("StateT", bound=State)

LEAST_COST = 1e-100  # What a free purchase counts for, so that free ones still rank by their gains.


@helper
def _per_cost(gains: Array, costs: Array, densities: Array) -> None:
    for action in range(gains.size):
        gain = gains.flat[action]
        densities.flat[action] = gain / max(costs.flat[action], LEAST_COST) if gain > 0 else 0.0


def per_cost(gains: Array, costs: Array) -> Array:
    """Each gain over its cost. Free purchases rank first, in the order of their gains."""
    if gains.shape != costs.shape:
        raise InputError(f"there are {gains.size:,} gains for {costs.size:,} purchases: give one for each")
    densities = np.empty(gains.shape)
    _per_cost(gains, costs, densities)
    return densities


def densities(state: State) -> Array:
    """Return each purchase's expected gain per expected cost, shape (purchases,)."""
    return per_cost(state.gains(), state.costs())


def tie_order(problem: Problem) -> Array:
    """Return the purchases in the order in which greedy breaks ties. Items go by rising worst cost."""
    if isinstance(problem.rules, ItemRules):
        return problem.rules.order
    return np.arange(problem.n_purchases)


def greedy(state: StateT, score: Callable[[StateT], Array], skip: bool = True) -> Actions:
    """Buy the affordable action with the highest `score`, again and again.

    Without `skip`, stop once the best action does not fit.
    """
    order = tie_order(state.problem)
    while True:
        allowed = state.affordable()
        n_allowed = int(np.count_nonzero(allowed))
        if n_allowed == 0:
            return
        ranked = allowed if skip else unused(state)
        state.evaluations += n_allowed if skip else int(np.count_nonzero(ranked))
        place = highest(score(state)[order], ranked[order])
        action = _stepping_stone(state, allowed) if place is None else int(order[place])
        if action is None or not allowed[action]:
            return
        yield action


def _stepping_stone(state: State, allowed: Array) -> int | None:
    """Where no action gains, return one that may lead to a gain: by a later slot, or by linking an element."""
    action = highest(later_gains(state), allowed)
    if action is None and has_links(state.problem) and state.gains().max() > 0:
        return int(allowed.argmax())
    return action


def gain_greedy(state: State, rng: Generator) -> Actions:
    """Buy the action with the highest expected gain."""
    return greedy(state, type(state).gains)


def density_greedy(state: State, rng: Generator, *, skip: bool = True) -> Actions:
    """Buy the action with the highest expected gain per expected cost."""
    return greedy(state, densities, skip)


def random(state: State, rng: Generator) -> Actions:
    """Buy uniformly at random, and never stop early, not even under a soft budget."""
    while True:
        allowed = state.legal().nonzero()[0]
        if len(allowed) == 0:
            return
        yield int(allowed[rng.integers(len(allowed))])


def matroid_guarantees(problem: Problem) -> list[Guarantee]:
    """Return greedy's guarantee of 1/2, where the legal sets are a matroid.

    They are if each element has one slot, all cost the same, and the limits count disjoint or nested groups.
    """
    limits = [each for each in problem.constraints if not isinstance(each, Exclude)]
    if len(limits) != 1 or not isinstance(limits[0], Limits):
        return []
    space = plan_space(problem)
    if not space.nested:
        return []
    costs = problem.rules.costs[space.tops > 0]
    if problem.family.name != "items":  # An item may cost any of its row, and an element only its first slot.
        costs = costs[:, :1]
    if space.tops.max() > 1 or len(np.unique(costs)) > 1 or not limits[0].is_matroid():
        return []
    return [claim(problem, 0.5, ADAPTIVE, "Golovin and Krause, on a matroid", problem.broken_premise)]
