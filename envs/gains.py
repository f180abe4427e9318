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

LOWEST = -4.0  # Of a logarithm among the gains by level.


def gain_arrays(state: State) -> dict[str, Array]:
    candidates, summary = candidates_of(state)
    by_level = {"level_gains": level_gains_of(state)} if state.problem.family.levels else {}
    return {"candidates": candidates, **by_level, "summary": summary}


def with_gains(space: spaces.Dict, state: State) -> spaces.Dict:
    added = {
        name: spaces.Box(LOWEST if name == "level_gains" else -1, 1, array.shape, np.float32)
        for name, array in gain_arrays(state).items()
    }
    return spaces.Dict({**space.spaces, **added})


class GainsWrapper(gym.ObservationWrapper[Any, int, Any], gym.utils.RecordConstructorArgs):
    """Adds `candidates`, their context as `summary`, and `level_gains` by slot or outcome to the graph observation."""

    def __init__(self, env: gym.Env[Any, int]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        space = check_has_graph(env, "GainsWrapper")
        if not isinstance(env.unwrapped, SubmodularEnv):
            raise InputError("GainsWrapper takes a submodgym environment: give it one from gymnasium.make")
        gym.ObservationWrapper.__init__(self, env)
        self._inner = env.unwrapped
        self.observation_space = with_gains(space, untouched(self._inner.problem))

    def observation(self, observation: dict[str, Array]) -> dict[str, Array]:
        family = self._inner.problem.family
        # A shield inside this wrapper has narrowed the graph's mask, and the state knows nothing of that.
        mask = observation["nodes"][observation["action_node"], family.graph.nodes.index("legal")]
        gains = with_mask(gain_arrays(self._inner.state), mask, family)
        return dict(sorted({**observation, **gains}.items()))
