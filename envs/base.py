"""The environment that every application shares."""

from __future__ import annotations

import contextlib
import copy
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Self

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
    """A problem as a Gymnasium environment, and the base of every application's.

    An action buys something, and the last action stops. The reward is the objective's increase. `state` holds what
    was bought and revealed, and the outcomes that are still hidden are not public. Every environment takes the
    options below, from `gymnasium.make` or from `compare`, besides those on its own page.

    Parameters
    ----------
    instance_seed : int, default 0
        Seeds whatever the instance generates. The seed of `reset` settles the outcomes.
    resample : bool, default False
        Whether each reset draws a new instance. In the tasks it is True.
    observation : {"state", "candidates", "flat", "graph"}, default "state"
        What a learner sees: the state's arrays, features of each action, the state as one vector, or the instance as
        a graph, which is the tasks' default.
    render_mode : {"ansi", "rgb_array"}, optional
        Whether `render` gives text or a picture.
    **options
        The application's own options, and those below.

    Other Parameters
    ----------------
    problem : Problem
        A whole instance, in place of the application's options.
    instances : int
        Cycle through so many instances, which is nearly as quick as playing one.
    limits : list of Limit, or table
        The most that an element, a group or all of them may have.
    groups : dict or table
        Each element's group, for `limits`.
    exclude, only : labels
        Elements that may not be bought, or the only ones that may.
    start : label or labels
        Elements that are open and free when an episode begins.
    links : graph or float
        An element may be bought once a start or an open element is linked to it. A number links all within that
        distance.
    travel : table or float
        Distances, or a cost per unit of distance. A purchase also pays for the way from the last one, and the way
        back must fit in the budget.
    constraints : list of Constraint
        Your own constraints.
    encoding, decimal, header, delimiter
        How to read the input files, where they leave that open. They mean what they do in `DataFile`.

    Raises
    ------
    InputError
        If an option is unknown, or has a value that cannot be used.

    Examples
    --------
    >>> import submodgym
    >>> problem = submodgym.FunctionProblem(lambda types: float((types > 0).sum()), n_elements=3, n_types=2, budget=1)
    >>> env = submodgym.SubmodularEnv(problem=problem)
    >>> observation, info = env.reset(seed=0)
    >>> observation, reward, terminated, truncated, info = env.step(0)
    >>> reward, terminated
    (1.0, True)
    """

    metadata = {"render_modes": ["ansi", "rgb_array"], "render_fps": 4}  # noqa: RUF012, RUF100 (Gymnasium's convention)
    build: Builder | None = None  # An application's builder. Its keyword-only parameters are its options.
    planning_defaults: ClassVar[dict[str, Any]] = {}  # The options whose defaults differ in `plan` and `advise`.
    _is_observed = True  # Whether anything reads the observations.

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
        self._stop = self.problem.n_purchases  # The action that stops.
        self._root = 0  # The key that each episode's key is derived from.
        self._n_episodes = 0  # The episodes since it was seeded.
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
        """The instance that is being played."""
        return self._episode.state.problem

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode.

        Parameters
        ----------
        seed : int, optional
            Settles the outcomes of this episode and of those that follow, and with `resample` their instances.
        options : dict, optional
            They are ignored, with a warning. An instance's options go to `gymnasium.make`.

        Returns
        -------
        observation : dict or ndarray
            The first observation.
        info : dict
            `action_mask` is 1 for each legal action, as int8.
        """
        warn_of_options(options)
        self.begin(seed)
        return self.observe(), {"action_mask": self.state.ledger.mask.copy()}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Buy something, or stop. An illegal action buys nothing.

        Parameters
        ----------
        action : int
            A purchase, or the last action, which stops.

        Returns
        -------
        observation : dict or ndarray
            What is known after the step.
        reward : float
            The objective's increase. The first step's includes any value that the episode began with.
        terminated : bool
            Whether it has stopped, or nothing more can be bought.
        truncated : bool
            Whether it has had as many illegal actions as the longest legal episode has steps.
        info : dict
            `action_mask`, and `illegal_action`, which says whether this one was.

        Raises
        ------
        InputError
            If `action` is outside the action space.
        gymnasium.error.ResetNeeded
            Before the first `reset`.
        """
        reward, terminated, truncated, is_illegal = self.advance(action)
        info = {"action_mask": self._episode.state.ledger.mask.copy(), "illegal_action": is_illegal}
        return self.observe(), reward, terminated, truncated, info

    def begin(self, seed: int | None = None) -> None:
        """Do what `reset` does, without building an observation."""
        if isinstance(self._episode, Sandbox):
            self._episode.start(seed)
            return
        if seed is not None or self._seeder is None or self._seeder is not self._np_random:
            self._seed_worlds(seed)
        problem, world = self.instance_source.instance(self._next_key())
        if problem.n_purchases != self._stop:
            raise InputError("resample needs every instance to have the same number of actions: fix the size")
        state = problem.start()
        if self.observation == "graph" and self._is_observed:
            graph.check_fits(state, self.observation_space)
        self._episode = LiveEpisode(state, world)

    def advance(self, action: Any) -> Step:
        """Do what `step` does, and return only the reward, terminated, truncated, and whether it was illegal."""
        return self._episode.take(as_action(action, self._stop))

    def observe(self) -> Observation:
        """Return a new observation of the present state."""
        if not self._is_observed:
            return None
        observation = observe(self._episode.state, self.observation)
        if self._narrow is None:
            return observation
        return with_mask(observation, self._narrow(), self.problem.family)

    @contextlib.contextmanager
    def _observing(self, is_observed: bool) -> Iterator[None]:
        """Unless `is_observed`, every observation in this block is None, which saves the time to build it."""
        self._is_observed = is_observed
        try:
            yield
        finally:
            self._is_observed = True

    def action_masks(self) -> Array:
        """Tell which actions are legal, as sb3-contrib's MaskablePPO asks.

        Returns
        -------
        ndarray of bool, shape (actions,)
            Stop, which comes last, is always legal.
        """
        return self.state.ledger.mask.astype(bool)

    def render(self) -> Any:
        """Show the state as `render_mode` says.

        Returns
        -------
        str, ndarray or None
            Text, an RGB image of shape (height, width, 3), or None without a mode.
        """
        if self.render_mode is None:
            return None
        if self.render_mode == "ansi":
            return rendering.as_text(self.state)
        return rendering.as_image(self.state, self.paint)

    @staticmethod
    def paint(axes: Axes, state: Any) -> None:
        """Draw the state for `render`. An application may have a picture of its own."""
        rendering.paint_levels(axes, state)

    def _seed_worlds(self, seed: int | None) -> None:
        """Start a new sequence of episodes, from `seed` or else from `np_random`."""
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
        key: int = derive(self._root, number)
        return self.instance_source.in_turn(key, self._root + number)

    # What follows keeps the real world from whoever plans on the environment.

    def simulator(self, seed: int | None = None) -> Self:
        """Copy the environment into a world that is drawn from what is known, for looking ahead.

        Parameters
        ----------
        seed : int, optional
            Settles the copy's outcomes.

        Returns
        -------
        SubmodularEnv
            A copy in the same state. Stepping it tells nothing of the real world.

        Examples
        --------
        >>> import submodgym
        >>> problem = submodgym.FunctionProblem(lambda types: float((types > 0).sum()), n_elements=3, n_types=2)
        >>> env = submodgym.SubmodularEnv(problem=problem)
        >>> _ = env.reset(seed=0)
        >>> simulator = env.simulator(seed=1)
        >>> _ = simulator.step(0)
        >>> simulator.state.value, env.state.value
        (1.0, 0.0)
        """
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
        saved = {**vars(self), "_narrow": None, "_is_observed": True}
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
