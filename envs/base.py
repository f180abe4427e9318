"""The environment that every application shares."""

from __future__ import annotations

import operator
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from ..problems import checks
from ..problems.base import Problem, State, World
from ..problems.compiled import CompiledState
from ..problems.errors import InputError
from ..problems.ledger import OPEN, Array
from ..problems.luck import Stream, derive
from . import rendering
from .observations import KINDS, Observation, observation_space, observe, state_arrays
from .recipe import Builder, Recipe

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SubmodularEnv(gym.Env[Observation, int]):
    """Any problem as an environment: `SubmodularEnv(problem=...)`. `state` is public, and the world is not."""

    metadata: dict[str, Any] = {"render_modes": ["ansi", "rgb_array"], "render_fps": 4}  # noqa: RUF012
    build: Builder | None = None
    state: State

    def __init__(
        self,
        *,
        instance_seed: int = 0,
        resample: bool = False,
        observation: str = "state",
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        self.observation = checks.choice("observation", observation, KINDS)
        if render_mode is not None:
            self.render_mode = checks.choice("render_mode", render_mode, self.metadata["render_modes"])
        self.recipe = Recipe(self.build, instance_seed, resample, options)
        self._root: int | None = None
        self._episode = self._key = self._mistakes = 0
        self._stop = self.recipe.fixed.n_purchases
        self._running = False
        self._bind(self.recipe.fixed.start())
        self.action_space = gym.spaces.Discrete(self._stop + 1)
        self.observation_space = observation_space(self.state, observation)

    @property
    def problem(self) -> Problem:
        return self.state.problem

    def _bind(self, state: State) -> None:
        """Look up once what every step needs."""
        if state.problem.n_purchases != self._stop:
            raise InputError("resample needs every instance to have the same number of actions: fix the size")
        self.state, self._mask, self._totals = state, state.ledger.mask, state.ledger.totals
        self._play = self._arrays = None
        if isinstance(state, CompiledState):
            engine, self._address = state.pinned()
            self._play, self._restart = engine.play, engine.restart
            if self.observation == "state":
                self._arrays = [(name, array) for name, (array, _) in state_arrays(state).items()]

    def observe(self) -> Observation:
        if self._arrays is None:
            return observe(self.state, self.observation)
        observation = {}
        for name, array in self._arrays:
            observation[name] = array.copy()
        return observation

    def begin(self, seed: int | None = None) -> None:
        """`reset`, without building an observation."""
        if seed is not None or self._root is None:
            super().reset(seed=None if seed is None else checks.whole("seed", seed, low=0))
            self._root, self._episode = Stream.WORLD.key(self.np_random_seed), 0
        self._key = derive(self._root, self._episode)
        self._episode += 1
        self._mistakes, self._running = 0, True
        if self._play is None or self.recipe.resample:
            self._bind(self.recipe.problem(self._key).start())
        else:
            self._restart(self._address)
            self.state.evaluations = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        self.begin(seed)
        return self.observe(), {"action_mask": self._mask.copy()}

    def advance(self, action: Any) -> tuple[float, bool, bool, bool]:
        """`step`, without building an observation: reward, terminated, truncated, and whether it was illegal."""
        if type(action) is not int or not 0 <= action <= self._stop:
            action = as_action(action, self._stop)
        if action < self._stop and self._running and self._mask[action]:
            if self._play is None:
                reward = self.state.play(action, World(self._key))
            else:
                reward = self._play(self._address, action, self._key)
            return reward, self._totals.item(OPEN) == 0, False, False
        if self._root is None:
            raise gym.error.ResetNeeded("call reset() before step()")
        if action == self._stop:
            self._running = False
            return 0.0, True, False, False
        self._mistakes += 1
        over = not self._running or self.state.finished
        return 0.0, over, not over and self._mistakes >= self.problem.max_steps, True

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        reward, terminated, truncated, illegal = self.advance(action)
        info = {"action_mask": self._mask.copy(), "illegal_action": illegal}
        return self.observe(), reward, terminated, truncated, info

    def action_masks(self) -> Array:
        return self._mask.astype(bool)

    def render(self) -> Any:
        if self.render_mode == "ansi":
            return rendering.as_text(self.state)
        return rendering.as_image(self.state, self.paint) if self.render_mode else None

    @staticmethod
    def paint(axes: Axes, state: Any) -> None:
        rendering.paint_levels(axes, state)

    def __getstate__(self) -> dict[str, Any]:
        bound = ("_mask", "_totals", "_play", "_restart", "_address", "_arrays")
        return {name: value for name, value in vars(self).items() if name not in bound}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)
        self._bind(self.state)


def as_action(action: Any, stop: int) -> int:
    try:
        index = operator.index(action.item() if isinstance(action, np.ndarray) and action.size == 1 else action)
    except TypeError:
        index = -1
    if not 0 <= index <= stop:
        raise InputError(f"action {action!r} is outside the space: give a whole number from 0 to {stop}")
    return index
