"""The gains that the graph network reads beside the graph, as part of the observation."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from ..arrays import Array
from ..errors import InputError
from ..problems.derived import untouched
from ..problems.state import State
from .base import SubmodularEnv
from .observations.candidates import candidates_of, level_gains_of
from .observations.graph_arrays import check_has_graph
from .observations.spaces import with_mask

LOWEST = -4.0  # The gains by level hold a logarithm, which stays above this.


def gain_arrays(state: State) -> dict[str, Array]:
    """Return the arrays that `GainsWrapper` adds, by name."""
    candidates, summary = candidates_of(state)
    arrays = {"candidates": candidates}
    if state.problem.family.levels:
        arrays["level_gains"] = level_gains_of(state)
    arrays["summary"] = summary
    return arrays


def with_gains(space: spaces.Dict, state: State) -> spaces.Dict:
    """Return `space` with a box for each of `gain_arrays`."""
    added = {
        name: spaces.Box(LOWEST if name == "level_gains" else -1, 1, array.shape, np.float32)
        for name, array in gain_arrays(state).items()
    }
    return spaces.Dict({**space.spaces, **added})


class GainsWrapper(gym.ObservationWrapper[Any, int, Any], gym.utils.RecordConstructorArgs):
    """Add each action's gains to the graph observation, so that a network need not learn to compute them.

    `candidates` has a row of features for each action, and `summary` is their context. On the lattice and for items,
    `level_gains` has a row for each slot or outcome.

    Parameters
    ----------
    env : gymnasium.Env
        A single submodgym environment that was made with `observation="graph"`.

    Raises
    ------
    InputError
        If `env` is anything else.

    Examples
    --------
    >>> import gymnasium
    >>> import submodgym
    >>> env = submodgym.GainsWrapper(gymnasium.make("submodgym/LumpyKnapsack-v0"))
    >>> observation, info = env.reset(seed=0)
    >>> observation["candidates"].shape
    (10, 16)
    """

    def __init__(self, env: gym.Env[Any, int]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        space = check_has_graph(env, "GainsWrapper")
        if not isinstance(env.unwrapped, SubmodularEnv):
            raise InputError("GainsWrapper takes a submodgym environment: give it one from gymnasium.make")
        gym.ObservationWrapper.__init__(self, env)
        self._inner = env.unwrapped
        self.observation_space = with_gains(space, untouched(self._inner.problem))

    def observation(self, observation: dict[str, Array]) -> dict[str, Array]:
        """Return the graph observation with the gains of the present state."""
        family = self._inner.problem.family
        # A shield inside this wrapper has narrowed the graph's mask, and the state knows nothing of that.
        mask = observation["nodes"][observation["action_node"], family.graph.nodes.index("legal")]
        gains = with_mask(gain_arrays(self._inner.state), mask, family)
        return dict(sorted({**observation, **gains}.items()))
