"""The environment that every application shares."""

from __future__ import annotations

import copy
import operator
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import gymnasium as gym
import numpy as np

from .. import checks
from ..arrays import Array
from ..engine.ledger import OPEN, VALUE
from ..engine.streams import Stream, derive, new_key
from ..errors import QUIET, InputError
from ..problems.compiled import CompiledState
from ..problems.derived import max_steps
from ..problems.problem import Problem
from ..problems.simulation import imagine
from ..problems.state import State, is_untouched
from ..problems.world import World
from . import rendering
from .instances import Builder, InstanceSource
from .observations import graph_arrays as graph
from .observations.spaces import KINDS, Observation, check_alike, observation_space, observe, observer_of, with_mask
from .sandbox import ProtocolError, Sandbox

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# To one state, so never copied.
BOUND = ("_mask", "_totals", "_frame", "_play", "_handle", "_observer", "_sandbox", "_ready", "_narrow")
_READY = operator.attrgetter("_state", "_mask", "_totals", "_frame", "_handle", "_play", "_observer")


class SubmodularEnv(gym.Env[Observation, int]):
    """Any problem as an environment: `SubmodularEnv(problem=...)`. `state` is public, and the world is not."""

    metadata: dict[str, Any] = {"render_modes": ["ansi", "rgb_array"], "render_fps": 4}  # noqa: RUF012
    build: Builder | None = None
    _state: State
    _seeder: np.random.Generator | None = None  # The `np_random` that the worlds come from.
    _world: World | None = None  # A simulator's, where a key alone cannot give it.
    _sandbox: Sandbox | None = None  # Under `compare`, it keeps the world out of the env.
    _redraws: np.random.Generator | None = None  # Where it is set, each copy draws a world of its own.
    _narrow: Callable[[], Array] | None = None  # While a shield steps it: the mask that observations must show.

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
        self._root: int | None = None
        self._episode = self._key = self._mistakes = 0
        self._stop = self.instance_source.fixed.n_purchases
        self._running, self._ready = False, dict[Problem, tuple[Any, ...]]()
        self._bind(self.instance_source.fixed.start())
        self._unpaid = self.state.value  # What the episode starts with. The first step's reward includes it.
        self._make_spaces()
        if self.instance_source.resample and self.observation in ("state", "flat") and not QUIET.get():
            fix = "observe graph or candidates"
            warnings.warn(
                f"each reset draws a new instance, which {self.observation} does not show: {fix}", stacklevel=2
            )

    def _make_spaces(self) -> None:
        self.action_space = gym.spaces.Discrete(self._stop + 1)
        self.observation_space = observation_space(self.state, self.observation)
        if self.observation == "graph":
            graph.warn_if_partial(self.state)

    @property
    def state(self) -> State:
        """What was bought and revealed. Assign an earlier copy to rewind the episode, in the same world."""
        return self._state

    @state.setter
    def state(self, earlier: State) -> None:
        if self._sandbox is not None:
            raise ProtocolError("changed the episode's state")
        check_alike(earlier, self._state)
        self._bind(earlier.copy())  # Steps change a state in place, and the user may rewind to it again.
        self._mistakes, self._running = 0, self._root is not None
        self._unpaid = unpaid_value(earlier)

    @property
    def problem(self) -> Problem:
        return self._state.problem

    def _bind(self, state: State) -> None:
        """Look up once what every step needs."""
        if state.problem.n_purchases != self._stop:
            raise InputError("resample needs every instance to have the same number of actions: fix the size")
        self._state, self._mask, self._totals = state, state.ledger.mask, state.ledger.totals
        self._play = self._observer = None
        if isinstance(state, CompiledState):
            self._frame = state.frame  # It keeps the memory behind the handle alive.
            self._handle, self._play = self._frame.handle, self._frame.play
            if self._world or self._sandbox or state.problem.constraints:
                self._play = None
            self._observer = None if state.problem.constraints else observer_of(state, self.observation)

    def observe(self) -> Observation:
        observation = self._observer() if self._observer else observe(self.state, self.observation)
        if self._narrow is None:
            return observation
        return with_mask(observation, self._narrow(), self.problem.family)

    def begin(self, seed: int | None = None) -> None:
        """`reset`, without building an observation."""
        self._begin_episode(seed)
        self._unpaid = self._totals.item(VALUE)

    def _begin_episode(self, seed: int | None) -> None:
        if self._sandbox is not None:
            self._mistakes, self._running = 0, True
            return self._bind(self._sandbox.start(seed))
        if seed is not None or self._root is None or self._np_random is not self._seeder:
            self._seed_worlds(seed)
        assert self._root is not None
        source = self.instance_source
        self._key = source.in_turn(derive(self._root, self._episode), self._root + self._episode)
        self._episode += 1
        self._mistakes, self._running = 0, True
        self._world = None if source.follows_model else source.world(self._key)
        problem = source.problem(self._key)
        if (ready := self._ready.get(problem)) is None:
            self._bind(self._start(problem))
            if self._play and (not source.resample or self._key % (source.count or 1) in source._kept):
                self._ready[problem] = _READY(self)
        else:  # Its kernels start the same state anew.
            self._state, self._mask, self._totals, self._frame, self._handle, self._play, self._observer = ready
            self._frame.restart(self._handle)
            self._state.evaluations = 0

    def _start(self, problem: Problem) -> State:
        state = problem.start()
        if self.observation == "graph":
            graph.check_fits(state, self.observation_space)
        return state

    def _seed_worlds(self, seed: int | None) -> None:
        super().reset(seed=None if seed is None else checks.whole("seed", seed, low=0))
        self._root = Stream.WORLD.key(seed_of(self.np_random) if seed is None else int(seed))
        self._episode, self._seeder = 0, self._np_random

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        if options:
            warn_of_options(options)
        self.begin(seed)
        return self.observe(), {"action_mask": self._mask.copy()}

    def advance(self, action: Any) -> tuple[float, bool, bool, bool]:
        """`step`, without building an observation: reward, terminated, truncated, and whether it was illegal."""
        if type(action) is not int or not 0 <= action <= self._stop:
            action = as_action(action, self._stop)
        if not self._unpaid:
            return self._take(action)
        reward, terminated, truncated, illegal = self._take(action)
        reward += self._unpaid
        self._unpaid = 0.0
        return reward, terminated, truncated, illegal

    def _take(self, action: int) -> tuple[float, bool, bool, bool]:
        if action < self._stop and self._running and self._mask[action]:
            if self._play is not None:
                reward = self._play(self._handle, action, self._key)
            elif self._sandbox is not None:
                reward = self._sandbox.buy(action)
            else:
                reward = self.state.play(action, self._world or World(self._key))
            return reward, self._totals.item(OPEN) == 0, False, False
        if self._sandbox is not None:
            self._sandbox.receive(action)
        if self._root is None:
            raise gym.error.ResetNeeded("call reset() before step()")
        if action == self._stop:
            self._running = False
            return 0.0, True, False, False
        self._mistakes += 1
        over = not self._running or self.state.finished
        return 0.0, over, not over and too_many_mistakes(self._mistakes, self.problem), True

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        reward, terminated, truncated, illegal = self.advance(action)
        info = {"action_mask": self._mask.copy(), "illegal_action": illegal}
        return self.observe(), reward, terminated, truncated, info

    def action_masks(self) -> Array:
        return self._mask.astype(bool)

    def simulator(self, seed: int | None = None) -> Self:
        """A copy in the same state, in a world drawn from what is known. Stepping it tells nothing of the real one."""
        other = copy.deepcopy(self, {id(self.spec): self.spec})
        if seed is not None or self._redraws is None:
            other._imagine(Stream.SIMULATOR.key(None if seed is None else checks.whole("seed", seed, low=0)))
        other._redraws = None
        return other

    def _imagine(self, key: int) -> None:
        """Go on in a world drawn from the belief, and forget whatever led to the old one."""
        self._running |= self._root is None
        self._seed_worlds(key)
        self._forget_real_outcomes(self.problem)
        self._key = derive(key, 0)
        world = imagine(self.state, self._key)
        self._world = None if type(world) is World and world.key == self._key else world
        self._bind(self.state)

    def _take_sandbox(self, sandbox: Sandbox) -> None:
        self._seed_worlds(sandbox.seed)
        self._sandbox, self._redraws, self._world, self._key = sandbox, Stream.SIMULATOR.rng(sandbox.seed), None, 0
        self._bind(sandbox.state)
        self._forget_real_outcomes(self.problem)

    def _forget_real_outcomes(self, problem: Problem) -> None:
        if (source := self.instance_source.blind(problem)) is not self.instance_source:
            self.instance_source, self.spec = source, None

    def render(self) -> Any:
        if self.render_mode == "ansi":
            return rendering.as_text(self.state)
        return rendering.as_image(self.state, self.paint) if self.render_mode else None

    @staticmethod
    def paint(axes: Axes, state: Any) -> None:
        rendering.paint_levels(axes, state)

    def __getstate__(self) -> dict[str, Any]:
        saved = {name: value for name, value in vars(self).items() if name not in BOUND}
        if self._redraws is not None:
            saved["_redraws"] = np.random.default_rng(new_key(self._redraws))
        return saved

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved, _ready={})
        self._bind(self.state)
        if self._redraws is not None:
            self._imagine(new_key(self._redraws))


def unpaid_value(state: State) -> float:
    """The part of a state's value that no reward has held: that of the start, until something is bought."""
    return state.value if is_untouched(state) else 0.0


def too_many_mistakes(count: int, problem: Problem) -> bool:
    """An episode is truncated after as many illegal actions as the longest legal one has purchases."""
    return count >= max_steps(problem)


def seed_of(rng: np.random.Generator) -> int:
    """The seed that an unused generator was made from, or else a draw from it. Either way it moves on."""
    entropy = getattr(rng.bit_generator.seed_seq, "entropy", None)
    unused = isinstance(entropy, int) and repr(rng.bit_generator.state) == repr(np.random.PCG64(entropy).state)
    drawn = new_key(rng)
    return entropy if unused else drawn  # type: ignore[return-value]


def warn_of_options(options: dict[str, Any] | None, *known: str) -> None:
    if names := [repr(name) for name in options or () if name not in known]:
        warnings.warn(f"reset ignores {', '.join(names)}: give the instance's options to gymnasium.make", stacklevel=3)


def as_action(action: Any, stop: int) -> int:
    try:
        index = operator.index(action.item() if isinstance(action, np.ndarray) and action.size == 1 else action)
    except TypeError:
        index = -1
    if not 0 <= index <= stop:
        hint = ", which is the first of what predict returns" * isinstance(action, tuple)
        raise InputError(f"action {action!r} is outside the space: give a whole number from 0 to {stop}{hint}")
    return index
