"""The vector environment that Stable-Baselines3 trains on. Its rewards have one scale, and less noise."""

import time
from typing import Any

import numpy as np

from ...arrays import Array
from ...envs.observations.candidates import value_scale
from ...envs.observations.spaces import Observation
from ...envs.sb3 import SB3VecEnv
from ...problems.derived import is_deterministic
from ...problems.state import State


def expected_gain(state: State, action: int) -> float:
    """Return the expected reward of an action. It is 0 for stop, and for an illegal one."""
    if action < state.problem.n_purchases and state.ledger.mask[action]:
        return float(state.gains()[action])
    return 0.0


class ScaledRewardEnv(SB3VecEnv):
    """A vector environment whose rewards are shares of each instance's first value estimate.

    With `expected`, each is replaced by its expectation, which leaves every policy's mean return as it is.
    """

    def __init__(self, env: str, num_envs: int, expected: bool, **options: Any) -> None:
        super().__init__(env, num_envs, **options)
        instances = self.native.single.instance_source
        self.expected = expected and instances.follows_model and not is_deterministic(instances.fixed)
        self.seconds = 0.0  # The time spent in steps.

    def step_wait(self) -> tuple[Observation, Array, Array, list[dict[str, Any]]]:
        """Take the step, and return it with scaled rewards."""
        started = time.perf_counter()
        states = self.native.states
        scales = np.array([value_scale(state.problem) for state in states])
        gains = None
        if self.expected:
            actions = self._actions.tolist()
            gains = np.array([expected_gain(state, action) for state, action in zip(states, actions, strict=True)])
        unearned = self.native.unpaid_values()  # A start's value is no action's doing.
        observation, rewards, done, infos = super().step_wait()
        rewards = rewards - unearned if gains is None else gains
        self.seconds += time.perf_counter() - started
        return observation, (rewards / scales).astype(np.float32), done, infos
