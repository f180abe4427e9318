"""Many episodes at once, stepped by the single environment's kernels."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from .. import checks
from ..arrays import Array, writable
from ..engine.dynamics import FrameBatch
from ..engine.jit import kernel
from ..engine.ledger import OPEN, VALUE
from ..engine.streams import Stream, derive
from ..engine.threads import checked_jobs, in_threads
from ..errors import InputError
from ..problems.compiled import CompiledState
from ..problems.state import State
from ..problems.world import World
from . import rendering
from .base import SubmodularEnv, seed_of, too_many_mistakes, unpaid_value, warn_of_options
from .instances import options_of
from .observations.spaces import Observation, Scale, check_alike, flatten, observe, scale_of, state_arrays
from .registry import env_class

_MASK, _TOTALS = "mask", "totals"


@kernel
def _next_keys(roots: Array, episodes: Array, keys: Array, indices: Array) -> None:
    for index in indices:
        keys[index] = derive(roots[index], episodes[index])
        episodes[index] += 1


class SubmodularVectorEnv(VectorEnv[Observation, Array, Array]):
    """With the seed s, copy i has the episodes of a single environment with the seed s + i."""

    max_episode_steps: int | None = None
    _jobs = 1
    _seeder: np.random.Generator | None = None
    _scales: dict[str, Scale] | None = None  # Of the states that are bound now.

    def __init__(
        self,
        make_env: Callable[..., SubmodularEnv],
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        **options: Any,
    ) -> None:
        self.num_envs = n = checks.whole("num_envs", num_envs)
        if max_episode_steps not in (None, -1):  # -1 is Gymnasium's word for no limit.
            self.max_episode_steps = checks.whole("max_episode_steps", max_episode_steps)
        build = getattr(make_env, "build", None)
        if build is None or "jobs" not in options_of(build):  # A user's application may have an option of that name.
            self._jobs = min(checked_jobs(options.pop("jobs", 1)), n)
        self.single = single = make_env(**options)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {**single.metadata, "autoreset_mode": self.autoreset_mode}
        self.render_mode = single.render_mode
        self.single_action_space, self.single_observation_space = (single.action_space, single.observation_space)
        parts = state_arrays(single.state).values()
        entries = max(sum(array.size for array, _ in parts), gym.spaces.flatdim(single.observation_space))
        checks.room_for(f"{n:,} environments", n * entries, 32)
        self.action_space = batch_space(single.action_space, n)
        self.observation_space = batch_space(single.observation_space, n)
        self._states: list[State] = [single.problem.start() for _ in range(n)]
        self._worlds = [World(0)] * n  # For states that have no kernels.
        self._roots, self._episodes, self._keys, self._mistakes, self._steps = np.zeros((5, n), np.int64)
        self._over, self._seeded, self._rewound = np.zeros((3, n), bool)
        self._unpaid = np.zeros(n)  # What each episode starts with. Its first step's reward includes it.
        self._bind_all()

    @property
    def states(self) -> tuple[State, ...]:
        """By copy. Assign earlier copies of them all to rewind."""
        return tuple(self._states)

    @states.setter
    def states(self, earlier: Sequence[State]) -> None:
        if len(earlier) != self.num_envs:
            raise InputError(f"states takes one state for each copy: give {self.num_envs}")
        for state in earlier:
            check_alike(state, self._states[0])
        self._states, self._rewound = [state.copy() for state in earlier], np.ones(self.num_envs, bool)
        self._bind_all()
        self._mistakes[:], self._over[:], self._masks = 0, False, self._stack(_MASK)
        self._unpaid[:] = [unpaid_value(state) for state in earlier]

    def _arrays(self, state: State) -> dict[str, Array]:
        shown = state_arrays(state) if self.single.observation in ("state", "flat") else {}
        return {_MASK: state.ledger.mask, _TOTALS: state.ledger.totals, **{k: v[0] for k, v in shown.items()}}

    def _bind_all(self) -> None:
        first = self._states[0]
        like, is_compiled = self._arrays(first), isinstance(first, CompiledState) and not first.problem.constraints
        self._batch = FrameBatch(self.num_envs, like) if is_compiled else None
        self._like = {name: (array.shape, array.dtype) for name, array in like.items()}
        scaled = state_arrays(first) if self.single.observation == "flat" else {}
        self._highs = {name: np.zeros((self.num_envs, 1)) for name in scaled}
        for index, state in enumerate(self._states):
            self._bind(index, state)

    def _bind(self, index: int, state: State) -> None:
        arrays = self._arrays(state)
        for name, array in arrays.items():
            if (array.shape, array.dtype) != self._like[name]:
                raise InputError(f"resample needs every instance to have the same shape of {name}: fix the size")
        if self._highs:
            for name, (_, high) in state_arrays(state).items():
                if np.size(high) > self._highs[name].shape[1]:  # One for each entry.
                    self._highs[name] = self._highs[name].repeat(np.size(high), axis=1)
                self._highs[name][index] = high
        self._states[index], self._scales = state, None
        if self._batch is not None:
            self._batch.put(index, cast(CompiledState, state).frame, arrays)

    def _stack(self, name: str) -> Array:
        if self._batch is None:
            return np.stack([self._arrays(state)[name] for state in self._states])
        return self._batch.stack(name)

    def _observe(self) -> Observation:
        if self.single.observation == "state":
            return {name: self._stack(name) for name in list(self._like)[2:]}
        if self.single.observation == "flat":
            if self._scales is None:
                self._scales = {name: scale_of(self._like[name][1], highs) for name, highs in self._highs.items()}
            return flatten((self._stack(name), scale) for name, scale in self._scales.items())
        each = in_threads(functools.partial(observe, kind=self.single.observation), self._states, self._jobs)
        return {name: np.stack([one[name] for one in each]) for name in each[0]}

    def _begin(self, indices: Array) -> None:
        _next_keys(self._roots, self._episodes, self._keys, indices)
        source = self.single.instance_source
        if source.count:
            turns = self._roots[indices] % source.count + self._episodes[indices] - 1
            self._keys[indices] = source.in_turn(self._keys[indices], turns)
        self._mistakes[indices], self._steps[indices], self._over[indices] = 0, 0, False
        if self._batch is None or self.single.instance_source.resample or self._rewound[indices].any():
            self._rewound[indices] = False
            for index in indices.tolist():
                self._worlds[index] = source.world(key := int(self._keys[index]))
                self._bind(index, self.single._start(source.problem(key)))
        else:
            self._batch.restart(indices)
        self._unpaid[indices] = self._stack(_TOTALS)[indices, VALUE]
        self._masks = self._stack(_MASK)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        n = self.num_envs
        warn_of_options(options, "reset_mask")
        if seed is None or isinstance(seed, (int, np.integer)):
            super().reset(seed=None if seed is None else checks.whole("seed", seed, low=0))
            if seed is None and self._np_random is not self._seeder:
                seed = seed_of(self.np_random)
            self._seeder = self._np_random
            seed = [None if seed is None else int(seed) + index for index in range(n)]
        if len(seed) != n:
            raise InputError(f"seed lists {len(seed)} numbers: give one, or {n}")
        chosen = np.array((options or {}).get("reset_mask", np.ones(n)), bool) | ~self._seeded
        for index in np.flatnonzero(chosen).tolist():
            if seed[index] is not None or not self._seeded[index]:
                self._roots[index], self._episodes[index] = Stream.WORLD.key(seed[index]), 0
        self._seeded[:] = True
        self._begin(np.flatnonzero(chosen))
        return self._observe(), {"action_mask": self._masks.copy(), "_action_mask": chosen}

    def _checked(self, actions: Any) -> Array:
        if not self._seeded[0]:
            raise gym.error.ResetNeeded("call reset() before step()")
        given, stop = np.asarray(actions), self._masks.shape[1] - 1
        if given.shape != (self.num_envs,) or given.dtype.kind not in "iu" or given.min() < 0 or given.max() > stop:
            raise InputError(f"the actions are outside the space: give {self.num_envs} whole numbers, 0 to {stop}")
        return given.astype(np.int64)

    def step(self, actions: Array) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        actions, n = self._checked(actions), self.num_envs
        acting = ~self._over
        stopping = acting & (actions == self._masks.shape[1] - 1)
        legal = self._masks[np.arange(n), actions].view(bool)
        buying, illegal, rewards = acting & legal & ~stopping, acting & ~legal, np.zeros(n)
        if self.autoreset_mode is AutoresetMode.DISABLED and self._over.any():
            raise gym.error.ResetNeeded("an episode is over: reset it with options={'reset_mask': ...}")
        if self._batch is None:
            for index in np.flatnonzero(buying).tolist():
                rewards[index] = self._states[index].play(int(actions[index]), self._worlds[index])
        else:
            self._batch.play(actions, self._keys, buying, rewards)
        rewards += self._unpaid
        self._unpaid[:] = 0
        terminated = stopping | (acting & (self._stack(_TOTALS)[:, OPEN] == 0))
        truncated = np.zeros(n, bool)
        for index in np.flatnonzero(illegal & ~terminated).tolist():
            self._mistakes[index] += 1
            truncated[index] = too_many_mistakes(self._mistakes[index], self._states[index].problem)
        if self.max_episode_steps is not None:
            self._steps += acting
            truncated |= acting & (self._steps >= self.max_episode_steps)

        info: dict[str, Any] = {"illegal_action": illegal, "_illegal_action": acting}
        restarting, self._over = self._over, terminated | truncated
        if self.autoreset_mode is AutoresetMode.SAME_STEP and self._over.any():
            restarting = self._over.copy()
            self._add_final(info, restarting)
        if restarting.any():
            self._begin(np.flatnonzero(restarting))
        else:
            self._masks = self._stack(_MASK)
        info["action_mask"], info["_action_mask"] = self._masks.copy(), np.ones(n, bool)
        return self._observe(), rewards, terminated, truncated, info

    def _add_final(self, info: dict[str, Any], ended: Array) -> None:
        final = np.full(self.num_envs, None)
        for index in np.flatnonzero(ended):
            final[index] = observe(self._states[index], self.single.observation)
        last = {"action_mask": self._stack(_MASK) * ended[:, None], "illegal_action": info["illegal_action"] & ended}
        last |= {f"_{name}": ended.copy() for name in last}
        info.update(final_obs=final, _final_obs=ended.copy(), final_info=last, _final_info=ended.copy())

    def action_masks(self) -> Array:
        return self._stack(_MASK).astype(bool)

    def render(self) -> Any:
        if self.render_mode == "ansi":
            return tuple(map(rendering.as_text, self._states))
        return tuple(rendering.as_image(s, self.single.paint) for s in self._states) if self.render_mode else None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_batch", "_scales")}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(writable(saved))
        self._bind_all()


def __getattr__(name: str) -> Callable[..., SubmodularVectorEnv]:
    """`vector:NAME` is the entry point of NAME's vector env, which keeps its spec plain text."""
    if not name[0].isupper():
        raise AttributeError(name)
    return functools.partial(SubmodularVectorEnv, env_class(name))
