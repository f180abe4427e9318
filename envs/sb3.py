"""The native vector env as a Stable-Baselines3 `VecEnv`."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from ..arrays import Array
from ..errors import missing_extra
from .observations.spaces import Observation
from .registry import env_class
from .vector import SubmodularVectorEnv

try:
    from stable_baselines3.common.vec_env import VecEnv
except ImportError:
    raise missing_extra("Stable-Baselines3's VecEnv", "rl") from None


class SB3VecEnv(VecEnv):
    """`SB3VecEnv("BudgetAllocation", 16, budget=60)`. It gives MaskablePPO its masks."""

    def __init__(self, env: str, num_envs: int = 1, **options: Any) -> None:
        self.native = SubmodularVectorEnv(env_class(env), num_envs, AutoresetMode.SAME_STEP, **options)
        super().__init__(num_envs, self.native.single_observation_space, self.native.single_action_space)

    def reset(self) -> Observation:
        observation, _ = self.native.reset(seed=self._seeds, options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        return observation

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Observation, Array, Array, list[dict[str, Any]]]:
        observation, rewards, terminated, truncated, info = self.native.step(self._actions)
        illegal = info["illegal_action"].tolist()
        cut_short = (truncated & ~terminated).tolist()
        infos = [
            {"illegal_action": illegal[index], "TimeLimit.truncated": cut_short[index]}
            for index in range(self.num_envs)
        ]
        done = terminated | truncated
        for index in np.flatnonzero(done):
            infos[index]["terminal_observation"] = info["final_obs"][index]
        return observation, rewards.astype(np.float32), done, infos

    def close(self) -> None:
        self.native.close()

    def get_images(self) -> list[Array | None]:
        return list(self.native.render() or [None] * self.num_envs)

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        every = self.native.states
        states = [every[index] for index in self._get_indices(indices)]
        if attr_name == "state":
            return states
        if attr_name == "problem":
            return [state.problem for state in states]
        return [getattr(self.native.single, attr_name)] * len(states)

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise AttributeError(f"the copies share one set of options: make a new SB3VecEnv to change {attr_name}")

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        if method_name not in ("action_masks", "render"):
            raise AttributeError(f"the copies have no method {method_name} of their own: use .native")
        results = self.native.action_masks() if method_name == "action_masks" else self.get_images()
        return [results[index] for index in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
