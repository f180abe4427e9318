"""The observations, and their spaces."""

import functools
from collections.abc import Callable, Iterable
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
Scale = Callable[[Array], Array]


def state_arrays(state: State) -> dict[str, tuple[Array, float]]:
    """The state's own arrays, each with its highest entry. Their order is that of the space."""
    problem, ledger = state.problem, state.ledger
    parts = {
        problem.family.levels_name: (ledger.levels, float(problem.n_levels)),
        "remaining": (ledger.remaining, max(1.0, problem.budget * (2 if is_soft(problem) else 1))),
        **state.revealed(),
        **constraint_arrays(state),
    }
    return dict(sorted(parts.items()))


def constraint_arrays(state: State, kind: str = "state") -> dict[str, tuple[Array, float]]:
    """What every kind of observation has besides, under constraints."""
    parts = {name: part for each in state.problem.constraints for name, part in each.observation(state).items()}
    for each in state.problem.constraints if kind == "graph" else ():
        if isinstance(each, (Links, Travel)):
            parts |= {name: (table.copy(), 1.0) for name, table in state.problem.cached(each, each.tables).items()}
    return parts


def check_alike(given: object, present: State) -> None:
    """Refuse what cannot take the place of an environment's state."""

    def shapes(state: State) -> list[Any]:
        return [type(state), state.ledger.mask.shape, *(array.shape for array, _ in state_arrays(state).values())]

    if not isinstance(given, State) or shapes(given) != shapes(present):
        raise InputError("that is no state of this environment: give an earlier env.unwrapped.state.copy()")


def scale_of(dtype: np.dtype[Any], high: Array | float) -> Scale:
    """What turns entries into shares of the highest. An array of highs gives each entry its own scale."""
    top = np.maximum(np.asarray(high).astype(dtype).astype(float), 1e-30)
    if dtype.kind in "iu":
        logged, log_top = top > MOST_LINEAR, np.log1p(top)
        if logged.all():
            return lambda array: np.log1p(array) / log_top
        if logged.any():
            return lambda array: np.where(logged, np.log1p(array) / log_top, array / top)
        if (top == 1).all():
            return lambda array: array
    return lambda array: array / top


_known_scale = functools.lru_cache(maxsize=256)(scale_of)


def flatten(parts: Iterable[tuple[Array, Scale]]) -> Array:
    return np.concatenate([scale(array) for array, scale in parts], axis=-1, dtype=np.float32)


def _scaled_arrays(state: State) -> list[tuple[Array, Scale]]:
    return [
        (array.reshape(-1), (_known_scale if np.isscalar(high) else scale_of)(array.dtype, high))
        for array, high in state_arrays(state).values()
    ]


def observe(state: State, kind: str) -> Observation:
    if kind == "flat":
        return flatten(_scaled_arrays(state))
    if kind == "state":
        return {name: np.array(array) for name, (array, _) in state_arrays(state).items()}
    own = (
        graph_arrays(state)
        if kind == "graph"
        else dict(zip(("candidates", "context"), candidates_of(state), strict=True))
    )
    if not state.problem.constraints:
        return own
    return dict(sorted((own | {name: array for name, (array, _) in constraint_arrays(state, kind).items()}).items()))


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
    problem = state.problem
    if kind == "flat":
        return spaces.Box(0, 1, observe(state, kind).shape, np.float32)
    parts: dict[str, spaces.Space[Array]] = dict(graph_space(state).spaces) if kind == "graph" else {}
    if kind == "candidates":
        parts["candidates"] = spaces.Box(-1, 1, (problem.n_purchases + 1, len(problem.family.columns)), np.float32)
        parts["context"] = spaces.Box(-1, 1, (len(problem.family.context),), np.float32)
    for name, (array, high) in (state_arrays(state) if kind == "state" else constraint_arrays(state, kind)).items():
        if array.dtype == np.int8 and high == 1:
            parts[name] = spaces.MultiBinary(len(array))
        else:
            parts[name] = spaces.Box(0, array.dtype.type(high), array.shape, array.dtype.type)
    return spaces.Dict(parts)
