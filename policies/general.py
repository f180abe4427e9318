"""Baselines for every family."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from ..arrays import Array
from ..problems.base import State
from .base import Actions, highest


def per_cost(gains: Array, costs: Array) -> Array:
    """A positive gain that costs nothing ranks first."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(gains > 0, gains / costs, 0.0)


def densities(state: State) -> Array:
    return per_cost(state.gains(), state.costs())


def greedy(state: State, score: Callable[[Any], Array], skip: bool = True) -> Actions:
    """Buy the best affordable action. At zero gain go on, since a later slot may gain.

    Without `skip`, stop once the best action does not fit.
    """
    order = np.arange(state.problem.n_purchases)[state.problem.tie_order]
    while (allowed := state.affordable()).any():
        ranked = allowed if skip else state.unused()
        state.evaluations += int(np.count_nonzero(ranked))
        place = highest(score(state)[order], ranked[order])
        action = highest(state.later_gains(), allowed) if place is None else int(order[place])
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
    while len(allowed := np.flatnonzero(state.legal())):
        yield int(allowed[rng.integers(len(allowed))])
