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
    from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv
    from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices
except ImportError:
    raise missing_extra("Stable-Baselines3's VecEnv", "rl") from None


class SB3VecEnv(VecEnv):
    """Many copies of an environment, as a Stable-Baselines3 `VecEnv` that gives MaskablePPO its masks.

    Parameters
    ----------
    env : str
        The environment's name.
    num_envs : int, default 1
        The number of copies.
    **options
        The environment's options, `max_episode_steps`, and `jobs`, the number of threads that build observations.

    Attributes
    ----------
    native : gymnasium.vector.VectorEnv
        The vector environment that plays the episodes.

    Raises
    ------
    InputError
        If the name or an option is unknown, or an option's value cannot be used.

    Examples
    --------
    >>> import submodgym
    >>> envs = submodgym.SB3VecEnv("LumpyKnapsack", 4, observation="candidates")
    >>> envs.reset()["candidates"].shape
    (4, 10, 16)
    """

    def __init__(self, env: str, num_envs: int = 1, **options: Any) -> None:
        self.native = SubmodularVectorEnv(env_class(env), num_envs, AutoresetMode.SAME_STEP, **options)
        super().__init__(num_envs, self.native.single_observation_space, self.native.single_action_space)

    def reset(self) -> Observation:
        """Start an episode in every copy, and return their observations."""
        observation, _ = self.native.reset(seed=self._seeds, options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        return observation

    def step_async(self, actions: Array) -> None:
        """Keep the actions for `step_wait`."""
        self._actions = actions

    def step_wait(self) -> tuple[Observation, Array, Array, list[dict[str, Any]]]:
        """Step every copy, and reset those that end. Return the observations, rewards, dones and infos."""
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
        """Close the vector environment."""
        self.native.close()

    def get_images(self) -> list[Array | None]:
        """Return each copy's picture, or None for each without a render mode."""
        return list(self.native.render() or [None] * self.num_envs)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """Return an attribute by copy. They share all but `state` and `problem`."""
        every = self.native.states
        states = [every[index] for index in self._get_indices(indices)]
        if attr_name == "state":
            return states
        if attr_name == "problem":
            return [state.problem for state in states]
        return [getattr(self.native.single, attr_name)] * len(states)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Refuse, since the copies share their options."""
        raise AttributeError(f"the copies share one set of options: make a new SB3VecEnv to change {attr_name}")

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        """Call `action_masks` or `render`, and return the results by copy."""
        if method_name not in ("action_masks", "render"):
            raise AttributeError(f"the copies have no method {method_name} of their own: use .native")
        results = self.native.action_masks() if method_name == "action_masks" else self.get_images()
        return [results[index] for index in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """Return False for each copy, since none has wrappers."""
        return [False for _ in self._get_indices(indices)]


class ShortlistVecEnv(DummyVecEnv):
    """The copies of an `SB3VecEnv`, each in a `ShortlistWrapper`."""

    def __init__(self, makers: list[Any]) -> None:
        super().__init__(makers)
        self.columns = self.get_attr("columns", 0)[0]
        self.context_columns = self.get_attr("context_columns", 0)[0]
