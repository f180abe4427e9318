"""Baselines for every family."""

from collections.abc import Callable
from typing import Any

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
    return per_cost(state.gains(), state.costs())


def tie_order(problem: Problem) -> Array:
    """Return the purchases in the order in which greedy breaks ties. Items go by rising worst cost."""
    if isinstance(problem.rules, ItemRules):
        return problem.rules.order
    return np.arange(problem.n_purchases)


def greedy(state: State, score: Callable[[Any], Array], skip: bool = True) -> Actions:
    """Buy the best affordable action. At zero gain go on, since a later slot may gain.

    Without `skip`, stop once the best action does not fit.
    """
    order = tie_order(state.problem)
    while n_allowed := int(np.count_nonzero(allowed := state.affordable())):
        ranked = allowed if skip else unused(state)
        state.evaluations += n_allowed if skip else int(np.count_nonzero(ranked))
        place = highest(score(state)[order], ranked[order])
        action = highest(later_gains(state), allowed) if place is None else int(order[place])
        if action is None and has_links(state.problem) and state.gains().max() > 0:
            action = int(allowed.argmax())  # It may link one that gains.
        if action is None or not allowed[action]:
            return
        yield action


def gain_greedy(state: State, rng: Generator) -> Actions:
    """Buy the action with the highest expected gain."""
    return greedy(state, type(state).gains)


def density_greedy(state: State, rng: Generator, *, skip: bool = True) -> Actions:
    """Buy the action with the highest expected gain per expected cost."""
    return greedy(state, densities, skip)


def random(state: State, rng: Generator) -> Actions:
    """Buy uniformly at random, and never stop early, not even under a soft budget."""
    while len(allowed := state.legal().nonzero()[0]):
        yield int(allowed[rng.integers(len(allowed))])


def matroid_guarantees(problem: Problem) -> list[Guarantee]:
    """With one slot each at one cost, and counts on disjoint or nested groups, the legal sets are a matroid."""
    limits = [each for each in problem.constraints if not isinstance(each, Exclude)]
    if len(limits) != 1 or not isinstance(limits[0], Limits) or not (space := plan_space(problem)).nested:
        return []
    costs = problem.rules.costs[space.tops > 0][:, : None if problem.family.name == "items" else 1]
    if space.tops.max() > 1 or len(np.unique(costs)) > 1 or not limits[0].is_matroid():
        return []
    return [claim(problem, 0.5, ADAPTIVE, "Golovin and Krause, on a matroid", problem.broken_premise)]
