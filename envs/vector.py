"""Many episodes at once: copies of one environment, which share its instances."""

import copy
import functools
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space, create_empty_array

from .. import checks
from ..arrays import Array, writable
from ..engine.threads import checked_jobs, in_threads
from ..errors import InputError
from ..problems.state import State
from .base import SubmodularEnv
from .episode import LiveEpisode
from .instances import options_of
from .observations.spaces import Observation, check_alike, state_arrays
from .registry import env_class
from .resetting import seed_of, warn_of_options

Seeds = int | Sequence[int | None] | None


class SubmodularVectorEnv(VectorEnv[Observation, Array, Array]):
    """With the seed s, copy i has the episodes of a single environment with the seed s + i.

    Parameters
    ----------
    make_env : callable
        The single environment's class.
    num_envs : int
        The number of copies.
    autoreset_mode : AutoresetMode or str
        When a copy whose episode is over starts the next.
    max_episode_steps : int, optional
        The number of steps after which an episode is truncated.
    **options
        The single environment's options, and `jobs`, the number of threads that build observations.
    """

    def __init__(
        self,
        make_env: Callable[..., SubmodularEnv],
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        **options: Any,
    ) -> None:
        self.num_envs = checks.whole("num_envs", num_envs)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.max_episode_steps = None
        if max_episode_steps not in (None, -1):  # -1 is Gymnasium's word for no limit.
            self.max_episode_steps = checks.whole("max_episode_steps", max_episode_steps)
        self._jobs = 1
        build = getattr(make_env, "build", None)
        if build is None or "jobs" not in options_of(build):  # A user's application may have an option of that name.
            self._jobs = min(checked_jobs(options.pop("jobs", 1)), self.num_envs)

        self.single = make_env(**options)
        _check_room(self.single, self.num_envs)
        self.metadata = {**self.single.metadata, "autoreset_mode": self.autoreset_mode}
        self.render_mode = self.single.render_mode
        self.single_action_space = self.single.action_space
        self.single_observation_space = self.single.observation_space
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

        self._copies = [_unplayed_copy(self.single) for _ in range(self.num_envs)]
        self._steps = np.zeros(self.num_envs, np.int64)  # By copy: the steps of its episode so far.
        self._over = np.zeros(self.num_envs, bool)  # By copy: whether its episode waits for a reset.
        self._was_reset = False
        self._seeder: np.random.Generator | None = None  # The `np_random` that the copies' seeds came from.

    @property
    def states(self) -> Sequence[State]:
        """Each copy's state. Assign earlier copies of them all to rewind."""
        return tuple(env.state for env in self._copies)

    @states.setter
    def states(self, earlier: Sequence[State]) -> None:
        if len(earlier) != self.num_envs:
            raise InputError(f"states takes one state for each copy: give {self.num_envs}")
        for state in earlier:  # No copy is rewound unless all can be.
            check_alike(state, self.single.state)
        for env, state in zip(self._copies, earlier, strict=True):
            env.state = state
        self._over[:] = False

    def unpaid_values(self) -> Array:
        """Return, by copy, the value that its episode started with, if its next reward includes that."""
        return np.array([env._episode.unpaid for env in self._copies])

    def reset(self, *, seed: Seeds = None, options: dict[str, Any] | None = None) -> tuple[Observation, dict[str, Any]]:
        """Start an episode in every copy, or in those that `options["reset_mask"]` marks."""
        warn_of_options(options, "reset_mask")
        seeds = self._seeds_by_copy(seed)
        chosen = np.ones(self.num_envs, bool)
        if self._was_reset and options and "reset_mask" in options:
            chosen &= np.array(options["reset_mask"], bool)
        for index in np.flatnonzero(chosen).tolist():
            self._begin(index, seeds[index])
        self._was_reset = True
        return self._observe(), {"action_mask": self._masks(), "_action_mask": chosen}

    def step(self, actions: Array) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        """Take an action in each copy, and restart finished episodes as `autoreset_mode` says."""
        actions = self._checked(actions)
        acting = ~self._over
        rewards, terminated, truncated, illegal = self._advance(actions, acting)
        info: dict[str, Any] = {"illegal_action": illegal, "_illegal_action": acting}

        self._over = terminated | truncated
        restarting = ~acting
        if self.autoreset_mode is AutoresetMode.SAME_STEP and self._over.any():
            restarting = self._over
            info |= self._final_info(self._over, illegal)
        for index in np.flatnonzero(restarting).tolist():
            self._begin(index, None)

        info["action_mask"] = self._masks()
        info["_action_mask"] = np.ones(self.num_envs, bool)
        return self._observe(), rewards, terminated, truncated, info

    def action_masks(self) -> Array:
        """Return whether each action is legal, with shape (copies, actions)."""
        return self._masks().astype(bool)

    def render(self) -> Any:
        """Return each copy's text or picture, or None without a render mode."""
        if self.render_mode is None:
            return None
        return tuple(env.render() for env in self._copies)

    def _seeds_by_copy(self, seed: Seeds) -> Sequence[int | None]:
        """Return each copy's seed. With None, a copy goes on to its next episode."""
        if isinstance(seed, (int, np.integer)):
            first = checks.whole("seed", seed, low=0)
            super().reset(seed=first)
        elif seed is not None:
            if len(seed) != self.num_envs:
                raise InputError(f"seed lists {len(seed)} numbers: give one, or {self.num_envs}")
            return seed
        elif self._np_random is self._seeder:
            return [None] * self.num_envs
        else:  # The user has set `np_random`.
            first = seed_of(self.np_random)
        self._seeder = self._np_random
        return range(first, first + self.num_envs)

    def _begin(self, index: int, seed: int | None) -> None:
        env = self._copies[index]
        env.begin(seed)
        if env.observation in ("state", "flat") and env.problem is not self.single.problem:
            _check_stackable(env.state, self.single.state)
        self._steps[index] = 0
        self._over[index] = False

    def _checked(self, actions: Any) -> Array:
        if not self._was_reset:
            raise gym.error.ResetNeeded("call reset() before step()")
        given = np.asarray(actions)
        stop = self.single.problem.n_purchases
        if given.shape != (self.num_envs,) or given.dtype.kind not in "iu" or given.min() < 0 or given.max() > stop:
            raise InputError(f"the actions are outside the space: give {self.num_envs} whole numbers, 0 to {stop}")
        if self.autoreset_mode is AutoresetMode.DISABLED and self._over.any():
            raise gym.error.ResetNeeded("an episode is over: reset it with options={'reset_mask': ...}")
        return given

    def _advance(self, actions: Array, acting: Array) -> tuple[Array, Array, Array, Array]:
        """Step the copies that are `acting`. Returns, by copy, the four parts of `SubmodularEnv.advance`."""
        rewards = np.zeros(self.num_envs)
        terminated = np.zeros(self.num_envs, bool)
        truncated = np.zeros(self.num_envs, bool)
        illegal = np.zeros(self.num_envs, bool)
        for index in np.flatnonzero(acting).tolist():
            step = self._copies[index].advance(actions[index])
            rewards[index], terminated[index], truncated[index], illegal[index] = step
        self._steps += acting
        if self.max_episode_steps is not None:
            truncated |= acting & (self._steps >= self.max_episode_steps)
        return rewards, terminated, truncated, illegal

    def _final_info(self, ended: Array, illegal: Array) -> dict[str, Any]:
        """Return what Gymnasium's `info` holds of the episodes that are reset in the step that ends them."""
        observations = np.full(self.num_envs, None)
        for index in np.flatnonzero(ended):
            observations[index] = self._copies[index].observe()
        info = {
            "action_mask": self._masks() * ended[:, None],
            "illegal_action": illegal & ended,
            "_action_mask": ended.copy(),
            "_illegal_action": ended.copy(),
        }
        return {"final_obs": observations, "_final_obs": ended.copy(), "final_info": info, "_final_info": ended.copy()}

    def _masks(self) -> Array:
        return np.array([env.state.ledger.mask for env in self._copies])

    def _observe(self) -> Observation:
        if self.single.observation == "graph":
            return self._observe_graphs()
        observations = in_threads(lambda env: env.observe(), self._copies, self._jobs)
        if self.single.observation == "flat":
            return np.array(observations)
        return {name: np.array([each[name] for each in observations]) for name in observations[0]}

    def _observe_graphs(self) -> Observation:
        """Write each graph into the batch as it is made. Graphs are large, and holding them all first is slow."""
        batch: Observation = create_empty_array(self.single_observation_space, self.num_envs, np.empty)

        def write(index: int) -> None:
            for name, array in self._copies[index].observe().items():
                batch[name][index] = array

        in_threads(write, range(self.num_envs), self._jobs)
        return batch

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(writable(saved))


def _unplayed_copy(single: SubmodularEnv) -> SubmodularEnv:
    """Return an environment that shares the instances and the spaces of `single`, and has a state of its own."""
    other = copy.copy(single)
    other._episode = LiveEpisode(single.problem.start(), None)
    return other


def _check_room(single: SubmodularEnv, num_envs: int) -> None:
    in_state = sum(array.size for array, _ in state_arrays(single.state).values())
    in_observation = gym.spaces.flatdim(single.observation_space)
    checks.room_for(f"{num_envs:,} environments", num_envs * max(in_state, in_observation), 32)


def _check_stackable(state: State, first: State) -> None:
    """Refuse a state whose arrays cannot be stacked with those of `first`."""
    expected = state_arrays(first)
    for name, (array, _) in state_arrays(state).items():
        like = expected[name][0]
        if array.shape != like.shape or array.dtype != like.dtype:
            raise InputError(f"resample needs every instance to have the same shape of {name}: fix the size")


def __getattr__(name: str) -> Callable[..., SubmodularVectorEnv]:
    """`vector:NAME` is the entry point of NAME's vector env, which keeps its spec plain text."""
    if not name[0].isupper():
        raise AttributeError(name)
    return functools.partial(SubmodularVectorEnv, env_class(name))
