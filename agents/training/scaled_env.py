"""The rewards that our networks train on. They have one scale, and less noise."""

import time
from typing import Any

import gymnasium as gym
import numpy as np

from ...arrays import Array
from ...envs.observations.candidates import value_scale
from ...envs.observations.rows import IS_LEGAL
from ...envs.observations.spaces import Observation
from ...envs.sb3 import SB3VecEnv
from ...envs.shortlist import ShortlistWrapper
from ...problems.derived import is_deterministic, structure_of
from ...problems.simulation import block_gain
from ...problems.state import State
from ...problems.structures.search import Search

USUAL_HIT_RATE = 0.2  # A search's bound is a target at every look, and it finds about this share of that.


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
        started = time.process_time()
        states = self.native.states
        scales = np.array([value_scale(state.problem) for state in states])
        gains = None
        if self.expected:
            actions = self._actions.tolist()
            gains = np.array([expected_gain(state, action) for state, action in zip(states, actions, strict=True)])
        unearned = self.native.unpaid_values()  # A start's value is no action's doing.
        observation, rewards, done, infos = super().step_wait()
        rewards = rewards - unearned if gains is None else gains
        self.seconds += time.process_time() - started
        return observation, (rewards / scales).astype(np.float32), done, infos


class ScaledShortlist(gym.Wrapper[Observation, int, Observation, int]):
    """Rewards for a `ShortlistWrapper`, scaled to a return of about 1. They are expectations, unless outcomes are real.

    A network on a shortlist never chooses when to stop, so stop is masked while anything can be bought.
    """

    def __init__(self, shortlist: ShortlistWrapper) -> None:
        super().__init__(shortlist)
        self.shortlist = shortlist
        self.inner: Any = shortlist.unwrapped
        self.seconds = 0.0  # The time spent in steps.

    def action_masks(self) -> Array:
        """Mark the rows that hold a purchase, or else stop."""
        mask = self.shortlist.action_masks()
        mask[-1] = not mask[0]
        return mask

    def _with_mask(self, observation: Observation) -> Observation:
        observation["candidates"][:, IS_LEGAL] = self.action_masks()
        return observation

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Observation, dict[str, Any]]:
        """Start an episode, and find the scale of its rewards."""
        observation, _ = self.shortlist.reset(seed=seed, options=options)
        problem = self.inner.problem
        trivial = problem.trivial_bound()
        self.scale = trivial[1] if trivial and trivial[1] > 0 else 1.0
        if isinstance(structure_of(problem), Search):
            self.scale *= USUAL_HIT_RATE
        return self._with_mask(observation), {}

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Take the step, and return it with a scaled reward."""
        started = time.process_time()
        state = self.inner.state
        purchases = self.shortlist.purchases
        value_before = state.value
        reward = None
        if self.inner.instance_source.follows_model and action < len(purchases):
            reward = block_gain(state, int(purchases[action]), 1)
        observation, _, terminated, truncated, _ = self.shortlist.step(action)
        if reward is None:
            reward = state.value - value_before
        self.seconds += time.process_time() - started
        return self._with_mask(observation), reward / self.scale, terminated, truncated, {}
