"""The environment that every application shares."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import gymnasium as gym
import numpy as np

from .. import checks
from ..arrays import Array
from ..engine.streams import Stream, derive, new_key
from ..errors import QUIET, InputError
from ..problems.problem import Problem
from ..problems.simulation import imagine
from ..problems.state import State
from . import rendering
from .episode import LiveEpisode, Step, as_action
from .instances import Builder, InstanceSource
from .observations import graph_arrays as graph
from .observations.spaces import KINDS, Observation, observation_space, observe, with_mask
from .resetting import seed_of, warn_of_options
from .sandbox import Sandbox

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SubmodularEnv(gym.Env[Observation, int]):
    """Any problem as an environment: `SubmodularEnv(problem=...)`. `state` is public, and the world is not."""

    metadata: dict[str, Any] = {"render_modes": ["ansi", "rgb_array"], "render_fps": 4}  # noqa: RUF012
    build: Builder | None = None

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
        self.instance_source = InstanceSource(self.build, instance_seed, resample, options)
        self._episode = LiveEpisode(self.instance_source.fixed.start(), None)
        self._stop = self.problem.n_purchases
        self._root = 0  # The key that each episode's key is derived from.
        self._n_episodes = 0  # Since it was seeded.
        self._seeder: np.random.Generator | None = None  # The `np_random` that the root came from.
        self._redraws: np.random.Generator | None = None  # Where it is set, each copy draws a world of its own.
        self._narrow: Callable[[], Array] | None = None  # While a shield steps it: the mask that observations show.

        self.action_space = gym.spaces.Discrete(self._stop + 1)
        self.observation_space = observation_space(self.state, self.observation)
        if self.observation == "graph":
            graph.warn_if_partial(self.state)
        if self.instance_source.resample and self.observation in ("state", "flat") and not QUIET.get():
            fix = "observe graph or candidates"
            warnings.warn(
                f"each reset draws a new instance, which {self.observation} does not show: {fix}", stacklevel=2
            )

    @property
    def state(self) -> State:
        """What was bought and revealed. Assign an earlier copy to rewind the episode, in the same world."""
        return self._episode.state

    @state.setter
    def state(self, earlier: State) -> None:
        self._episode.rewind(earlier)

    @property
    def problem(self) -> Problem:
        return self._episode.state.problem

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        warn_of_options(options)
        self.begin(seed)
        return self.observe(), {"action_mask": self.state.ledger.mask.copy()}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        reward, terminated, truncated, is_illegal = self.advance(action)
        info = {"action_mask": self.state.ledger.mask.copy(), "illegal_action": is_illegal}
        return self.observe(), reward, terminated, truncated, info

    def begin(self, seed: int | None = None) -> None:
        """`reset`, without building an observation."""
        if isinstance(self._episode, Sandbox):
            self._episode.start(seed)
            return
        if seed is not None or self._seeder is None or self._seeder is not self._np_random:
            self._seed_worlds(seed)
        problem, world = self.instance_source.instance(self._next_key())
        if problem.n_purchases != self._stop:
            raise InputError("resample needs every instance to have the same number of actions: fix the size")
        state = problem.start()
        if self.observation == "graph":
            graph.check_fits(state, self.observation_space)
        self._episode = LiveEpisode(state, world)

    def advance(self, action: Any) -> Step:
        """`step`, without building an observation: reward, terminated, truncated, and whether it was illegal."""
        return self._episode.take(as_action(action, self._stop))

    def observe(self) -> Observation:
        observation = observe(self.state, self.observation)
        if self._narrow is None:
            return observation
        return with_mask(observation, self._narrow(), self.problem.family)

    def action_masks(self) -> Array:
        return self.state.ledger.mask.astype(bool)

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        if self.render_mode == "ansi":
            return rendering.as_text(self.state)
        return rendering.as_image(self.state, self.paint)

    @staticmethod
    def paint(axes: Axes, state: Any) -> None:
        rendering.paint_levels(axes, state)

    def _seed_worlds(self, seed: int | None) -> None:
        if seed is None:
            seed = seed_of(self.np_random)
        else:
            seed = checks.whole("seed", seed, low=0)
            super().reset(seed=seed)
        self._root = Stream.WORLD.key(seed)
        self._n_episodes = 0
        self._seeder = self._np_random

    def _next_key(self) -> int:
        """Return the key of the next episode, which settles its instance and its world."""
        number = self._n_episodes
        self._n_episodes += 1
        key: int = self.instance_source.in_turn(derive(self._root, number), self._root + number)
        return key

    # What follows keeps the real world from whoever plans on the environment.

    def simulator(self, seed: int | None = None) -> Self:
        """A copy in the same state, in a world drawn from what is known. Stepping it tells nothing of the real one."""
        if seed is not None:
            seed = checks.whole("seed", seed, low=0)
        other = copy.deepcopy(self, {id(self.spec): self.spec})
        if seed is not None or self._redraws is None:
            other._imagine(Stream.SIMULATOR.key(seed))
        other._redraws = None
        return other

    def _imagine(self, key: int) -> None:
        """Go on in a world drawn from the belief, and forget whatever led to the old one."""
        self._seed_worlds(key)
        self._forget_real_outcomes()
        self._episode.world = imagine(self.state, derive(key, 0))

    def _take_sandbox(self, sandbox: Sandbox) -> None:
        """Play the episode that `compare` scores. From now on, a copy of this environment is a simulator."""
        self._episode = sandbox
        self._seed_worlds(sandbox.seed)
        self._forget_real_outcomes()
        self._redraws = Stream.SIMULATOR.rng(sandbox.seed)

    def _forget_real_outcomes(self) -> None:
        blind_source = self.instance_source.blind(self.problem)
        if blind_source is not self.instance_source:
            self.instance_source = blind_source
            self.spec = None  # Its options hold the real outcomes too.

    def __getstate__(self) -> dict[str, Any]:
        saved = {**vars(self), "_narrow": None}
        if self._redraws is None:
            saved["_episode"] = copy.copy(self._episode)  # Even a shallow copy stops, and is rewound, on its own.
        else:
            saved["_episode"] = self._episode.without_world()
            saved["_redraws"] = np.random.default_rng(new_key(self._redraws))
        return saved

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)
        if self._redraws is not None:
            self._imagine(new_key(self._redraws))
