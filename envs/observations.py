"""The observations, and their spaces."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from ..arrays import Array
from ..engine.describing import Describers
from ..engine.threads import Crew
from ..problems.base import State
from .graph import graph_arrays, graph_space

KINDS = ("state", "candidates", "flat", "graph")
MOST_LINEAR = 1000  # A count that may pass this is usually far below its limit, so `flat` shows its logarithm.
Observation = Any  # Arrays by name, or one array.


def state_arrays(state: State) -> dict[str, tuple[Array, float]]:
    """The state's own arrays, each with its highest entry. Their order is that of the space."""
    problem, ledger = state.problem, state.ledger
    parts = {
        problem.family.levels_name: (ledger.levels, float(problem.n_levels)),
        "remaining": (ledger.remaining, max(1.0, problem.budget * (2 if problem.soft else 1))),
        **state.revealed(),
    }
    return dict(sorted(parts.items()))


def _as_share(array: Array, high: Array | float) -> Callable[[], Array]:
    top = np.maximum(np.asarray(high).astype(array.dtype).astype(float), 1e-30)
    if array.dtype.kind in "iu":
        if (most := top.max()) > MOST_LINEAR:
            return lambda: np.log1p(array) / np.log1p(top)
        if most == 1:
            return lambda: array
    return lambda: array / top


def flattening(parts: list[tuple[Array, Array | float]]) -> Callable[[], Array]:
    """A function that gives each array, as it is then, as a share of its highest entry, joined along the last axis."""
    shares = [_as_share(array, high) for array, high in parts]
    return lambda: np.concatenate([share() for share in shares], axis=-1, dtype=np.float32)


def flat_of(state: State) -> Callable[[], Array]:
    """It stays right while the state changes its arrays in place."""
    return flattening([(array.reshape(-1), high) for array, high in state_arrays(state).values()])


def observe(state: State, kind: str) -> Observation:
    if kind == "candidates":
        candidates, context = state.features()
        return {"candidates": candidates, "context": context}
    if kind == "flat":
        return flat_of(state)()
    if kind == "state":
        return {name: np.array(array) for name, (array, _) in state_arrays(state).items()}
    return graph_arrays(state)


def candidates_of(states: Sequence[State], crew: Crew) -> Callable[[], tuple[Array, Array]]:
    """A function that gives their features, by state. Where they share kernels, each thread has one compiled loop."""
    each = [describer for state in states if (describer := state._describer)]
    if len(each) == len(states) and len({describer.kind for describer in each}) == 1:
        return Describers(each, crew).features

    def one_by_one() -> tuple[Array, Array]:
        rows, contexts = zip(*(state.features() for state in states), strict=True)
        return np.array(rows, np.float32), np.array(contexts, np.float32)

    return one_by_one


def observation_space(state: State, kind: str) -> spaces.Space[Any]:
    problem = state.problem
    if kind == "flat":
        return spaces.Box(0, 1, observe(state, kind).shape, np.float32)
    if kind == "graph":
        return graph_space(state)
    if kind == "candidates":
        rows = spaces.Box(-1, 1, (problem.n_purchases + 1, len(problem.family.columns)), np.float32)
        return spaces.Dict(candidates=rows, context=spaces.Box(-1, 1, (len(problem.family.context),), np.float32))
    parts: dict[str, spaces.Space[Array]] = {}
    for name, (array, high) in state_arrays(state).items():
        if array.dtype == np.int8 and high == 1:
            parts[name] = spaces.MultiBinary(len(array))
        else:
            parts[name] = spaces.Box(0, array.dtype.type(high), array.shape, array.dtype.type)
    return spaces.Dict(parts)
