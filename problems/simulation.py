"""Looking ahead from a state, for the searches and the appraisal of plans.

Each default needs only `outcomes` and `reveal`. A family or an application registers a formula where it has one.
"""

from collections import Counter
from functools import singledispatch

import numpy as np

from ..arrays import Array
from ..engine.streams import derive
from .plan import Plan
from .state import State
from .world import World


@singledispatch
def imagine(state: State, key: int) -> World:
    """Draw a world from the belief that `state` holds."""
    return World(key)


@singledispatch
def block_gain(state: State, action: int, times: int) -> float:
    """Return the expected gain of buying `action` `times` times in a row. Only the lattice repeats an action."""
    gain = 0.0
    for probability, outcome in state.outcomes(action):
        if probability:
            gain += probability * state.copy().commit(action, outcome)
    return float(gain)


@singledispatch
def simulate_plan(state: State, actions: list[int], key: int, count: int) -> Array:
    """Return what these purchases gain in each of `count` imagined worlds, with shape (count,).

    Each element counts at its expected gain, since the worlds may all miss a rare prize.
    """
    totals = np.zeros(count)
    for index in range(count):
        trial = state.copy()
        world = imagine(state, derive(key, index))
        for action, times in Counter(actions).items():
            totals[index] += block_gain(trial, action, times)
            for _ in range(times):
                trial.play(action, world)
    return totals


@singledispatch
def refined_plan(state: State, key: int) -> Plan:
    """Return `state.plan()` in the form that suits a search: on more samples, where it rests on any."""
    return state.plan()


@singledispatch
def has_exact_plan(state: State) -> bool:
    """Tell whether `state.plan()` has a formula, and is no mean over imagined worlds."""
    return True
