"""The four kinds of observation, and their Gymnasium spaces."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from ...arrays import Array
from ...errors import InputError
from ...problems.columns import SLOTS_BOUGHT
from ...problems.constraints.links import Links
from ...problems.constraints.travel import Travel
from ...problems.family_traits import is_soft
from ...problems.problem import Family
from ...problems.state import State
from .candidates import candidates_of
from .graph_arrays import graph_arrays, graph_space

KINDS = ("state", "candidates", "flat", "graph")
MOST_LINEAR = 1000  # A count that may pass this is usually far below its limit, so `flat` shows its logarithm.
Observation = Any  # Arrays by name, or one array.
Scale = Callable[[Array], Array]  # It turns an array's entries into shares of their highest values.
Bounded = dict[str, tuple[Array, float]]  # Arrays by name, each with its highest possible entry.


def state_arrays(state: State) -> Bounded:
    """Return the state's own arrays, in the order of their names, which is that of the space."""
    problem = state.problem
    most_spent = 2 * problem.budget if is_soft(problem) else problem.budget
    parts = {
        problem.family.levels_name: (state.ledger.levels, float(problem.n_levels)),
        "remaining": (state.ledger.remaining, max(1.0, most_spent)),
        **state.revealed(),
        **constraint_arrays(state),
    }
    return dict(sorted(parts.items()))


def constraint_arrays(state: State, kind: str = "state") -> Bounded:
    """Return the arrays that constraints add to an observation. A graph also gets the tables of links and travel."""
    problem = state.problem
    parts: Bounded = {}
    for constraint in problem.constraints:
        parts.update(constraint.observation(state))
    if kind == "graph":
        for constraint in problem.constraints:
            if isinstance(constraint, (Links, Travel)):
                tables = problem.cached(constraint, constraint.tables)
                parts.update({name: (table.copy(), 1.0) for name, table in tables.items()})
    return parts


def check_alike(given: object, present: State) -> None:
    """Refuse what cannot take the place of an environment's state."""

    def shapes(state: State) -> list[Any]:
        return [type(state), state.ledger.mask.shape, *(array.shape for array, _ in state_arrays(state).values())]

    if not isinstance(given, State) or shapes(given) != shapes(present):
        raise InputError("that is no state of this environment: give an earlier env.unwrapped.state.copy()")


def scale_of(dtype: np.dtype[Any], high: Array | float) -> Scale:
    """Return the scale of an array whose entries reach `high`, which may also be given for each entry."""
    top = np.maximum(np.asarray(high).astype(dtype).astype(float), 1e-30)
    if dtype.kind in "iu":
        is_logged = top > MOST_LINEAR
        log_top = np.log1p(top)
        if is_logged.all():
            return lambda array: np.log1p(array) / log_top
        if is_logged.any():
            return lambda array: np.where(is_logged, np.log1p(array) / log_top, array / top)
        if (top == 1).all():
            return lambda array: array
    return lambda array: array / top


_known_scale = functools.lru_cache(maxsize=256)(scale_of)


def _observe_flat(state: State) -> Array:
    """Scale the state's arrays to [0, 1], and join them."""
    scaled = []
    for array, high in state_arrays(state).values():
        scale = _known_scale(array.dtype, high) if np.isscalar(high) else scale_of(array.dtype, high)
        scaled.append(scale(array.reshape(-1)))
    return np.concatenate(scaled, axis=-1, dtype=np.float32)


def _observe_state(state: State) -> dict[str, Array]:
    """Copy the arrays of `state_arrays`. This runs at every step, so it does not work out their limits."""
    problem = state.problem
    arrays = {problem.family.levels_name: state.ledger.levels, "remaining": state.ledger.remaining}
    for name, (array, _) in state.revealed().items():
        arrays[name] = array
    if problem.constraints:
        for name, (array, _) in constraint_arrays(state).items():
            arrays[name] = array
    return {name: np.array(arrays[name]) for name in sorted(arrays)}


def observe(state: State, kind: str) -> Observation:
    """Return a new observation of `state`. `kind` is one of `KINDS`."""
    if kind == "state":
        return _observe_state(state)
    if kind == "flat":
        return _observe_flat(state)
    if kind == "graph":
        arrays = graph_arrays(state)
    else:
        candidates, context = candidates_of(state)
        arrays = {"candidates": candidates, "context": context}
    if not state.problem.constraints:
        return arrays
    for name, (array, _) in constraint_arrays(state, kind).items():
        arrays[name] = array
    return dict(sorted(arrays.items()))


def with_mask(observation: Observation, mask: Array, family: Family) -> Observation:
    """Write a narrower mask into every copy of it that a new observation holds, in place. Returns the observation.

    The candidates of the actions that it forbids become those of any illegal action.
    """
    if not isinstance(observation, dict):
        return observation
    if "candidates" in observation:
        only_if_legal = [name not in ("stop", SLOTS_BOUGHT) for name in family.columns]
        observation["candidates"][np.ix_(mask == 0, only_if_legal)] = 0
    if "action_node" in observation:
        observation["nodes"][observation["action_node"], family.graph.nodes.index("legal")] = mask
    return observation


def observation_space(state: State, kind: str) -> spaces.Space[Any]:
    """Return the space of what `observe` gives."""
    if kind == "flat":
        return spaces.Box(0, 1, observe(state, kind).shape, np.float32)
    parts: dict[str, spaces.Space[Array]] = {}
    if kind == "graph":
        parts.update(graph_space(state).spaces)
    elif kind == "candidates":
        family = state.problem.family
        parts["candidates"] = spaces.Box(-1, 1, (state.problem.n_purchases + 1, len(family.columns)), np.float32)
        parts["context"] = spaces.Box(-1, 1, (len(family.context),), np.float32)
    bounded = state_arrays(state) if kind == "state" else constraint_arrays(state, kind)
    for name, (array, high) in bounded.items():
        if array.dtype == np.int8 and high == 1:
            parts[name] = spaces.MultiBinary(len(array))
        else:
            parts[name] = spaces.Box(0, array.dtype.type(high), array.shape, array.dtype.type)
    return spaces.Dict(parts)
