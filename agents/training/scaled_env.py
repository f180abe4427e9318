"""What training plays on: a vector env with quiet rewards."""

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
    return float(state.gains()[action]) if action < state.problem.n_purchases and state.ledger.mask[action] else 0.0


class ScaledRewardEnv(SB3VecEnv):
    """Rewards are shares of the instance's first outlook.

    With `expected`, each is replaced by its expectation, which leaves every policy's mean return as it is.
    """

    def __init__(self, env: str, num_envs: int, expected: bool, **options: Any) -> None:
        super().__init__(env, num_envs, **options)
        instances = self.native.single.instance_source
        self.expected = expected and instances.follows_model and not is_deterministic(instances.fixed)
        self.seconds = 0.0

    def step_wait(self) -> tuple[Observation, Array, Array, list[dict[str, Any]]]:
        started, states = time.perf_counter(), self.native.states
        scales = np.array([value_scale(state.problem) for state in states])
        gains = (
            [expected_gain(*pair) for pair in zip(states, self._actions.tolist(), strict=True)]
            if self.expected
            else None
        )
        unearned = self.native.unpaid_values()  # A start's value is no action's doing.
        observation, rewards, done, infos = super().step_wait()
        rewards = rewards - unearned
        self.seconds += time.perf_counter() - started
        return observation, ((rewards if gains is None else gains) / scales).astype(np.float32), done, infos
