"""The interface of every agent, and the base of those that choose each action from the state alone."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from typing import Any

import gymnasium as gym
from numpy.random import Generator

from .. import checks
from ..arrays import Array
from ..engine.streams import Stream
from ..errors import InputError
from ..policies.base import Actions, Guarantee
from ..problems.constraints.combined import demanding
from ..problems.family_traits import is_soft, with_budget_mode
from ..problems.problem import Problem
from ..problems.state import State
from .playthrough import Playthrough


class Agent(ABC):
    """The base class of everything that chooses actions in an environment.

    Call `reset(env, seed)` after each of the environment's resets, and then `act` at every step. An agent reads the
    public state, never the world. If something else is bought than it chose, it plans anew.

    `make_agent` gives the built-in agents. For one of your own, subclass this and write `play`.

    Attributes
    ----------
    name : str
        What reports call the agent. `make_agent` gives it the class's name if it has none.

    Examples
    --------
    >>> import gymnasium as gym
    >>> import submodgym
    >>> class FirstAffordable(submodgym.Agent):
    ...     def play(self, state, rng):
    ...         while state.affordable().any():
    ...             yield int(state.affordable().argmax())
    >>> env = gym.make("submodgym/BudgetAllocation-v0")
    >>> observation, info = env.reset(seed=0)
    >>> agent = FirstAffordable()
    >>> agent.reset(env, seed=0)
    >>> agent.act(observation)
    0
    """

    name: str
    soft = False  # Whether it needs a soft budget.
    planned = False  # Whether it never looks at what is revealed.
    memoryless = False  # Whether its next action depends on the state alone.
    keeps_mean_budget = False  # Whether its expected spend is proven to fit the budget in every world.
    meets_floors = False  # Whether it buys what a constraint demands.
    reads_observations = False  # Whether `act` uses its argument.
    _chooses = False  # Whether it may choose another agent to play for it.
    _playing: Playthrough | None = None  # Its progress in the current episode.

    def __init_subclass__(cls, **options: Any) -> None:
        """Assume that a user's own `act` reads its observation, unless one of the user's classes says otherwise."""
        super().__init_subclass__(**options)
        users_classes = [base for base in cls.__mro__ if not base.__module__.startswith("submodgym.")]
        has_own_act = cls in users_classes and "act" in vars(cls)
        is_declared = any("reads_observations" in vars(base) for base in users_classes)
        if has_own_act and not is_declared:
            cls.reads_observations = True

    @abstractmethod
    def play(self, state: State, rng: Generator) -> Actions:
        """Choose the purchases of an episode. This is the one method that a subclass must write.

        Parameters
        ----------
        state : State
            What was bought and revealed so far. The caller buys each purchase in it before asking for the next.
        rng : numpy.random.Generator
            The source of the agent's random choices.

        Yields
        ------
        int
            The next purchase. The agent stops by returning.
        """

    def objection(self, problem: Problem) -> str | None:
        """Say why the agent cannot run on this problem, and what to do instead. None means that it can."""
        return None

    def slow(self, problem: Problem) -> bool:
        """Tell whether the agent is so slow on this problem that a default comparison leaves it out."""
        return False

    def guarantees(self, problem: Problem) -> list[Guarantee]:
        """List the approximation guarantees that are known for the agent.

        Parameters
        ----------
        problem : Problem
            The instance that the agent would play.

        Returns
        -------
        list of Guarantee
            Each gives its ratio, and says whether it applies to this instance, and why.
        """
        return []

    def instance(self, problem: Problem) -> Problem:
        """Find the variant of a problem whose rules the agent plays by.

        Parameters
        ----------
        problem : Problem
            The instance as it was given.

        Returns
        -------
        Problem
            The same instance, or a variant of it, such as one with a soft budget.
        """
        return with_budget_mode(problem, soft=True) if self.soft else problem

    def pick(self, state: State, rng: Generator, allowed: Array) -> int | None:
        """Return the agent's next action, or None if the mask `allowed`, of shape (actions,), forbids it."""
        stop = len(allowed) - 1
        action = next(self.play(state, rng), stop)
        return action if allowed[action] else None

    def renamed(self, name: str) -> Agent:
        """Return a copy of the agent that has this name, and is in no episode."""
        other = copy.copy(self)
        other.name = name
        other._playing = None
        return other

    def check(self, problem: Problem) -> None:
        """Raise an InputError if the agent cannot run on this problem."""
        floors = demanding(problem)
        if floors and not self.meets_floors:
            raise InputError(f"{self.name} cannot be held to {floors[0].name}: use replan, or leave agent out")
        if objection := self.objection(problem):
            raise InputError(f"{self.name} cannot run here: {objection}")

    def _suit(self, env: Any) -> list[str]:
        """Adapt to the environment's wrappers, or refuse them. Return what the user should be warned of."""
        return []

    def _acting(self, problem: Problem) -> Agent:
        """Return the agent that plays for this one on the instance."""
        return self

    def _can_restart(self, state: State) -> bool:
        """Tell whether a run of `play` from this state keeps no memory, so that a new run can take over."""
        return self.memoryless

    def _is_built_in(self) -> bool:
        """Tell whether the agent runs none of the user's code, and so can be trusted with the world's seed."""
        return False

    def reset(self, env: gym.Env[Any, Any], seed: int | None = None) -> None:
        """Start on the episode that the environment has just begun.

        Parameters
        ----------
        env : gymnasium.Env
            A single submodgym environment, after its own `reset`. It may be wrapped.
        seed : int, optional
            Seeds the agent's random choices. Without it, they go on from the last episode.

        Raises
        ------
        InputError
            If `env` is no single submodgym environment, or the agent cannot run on its instance.
        """
        state = getattr(getattr(env, "unwrapped", None), "state", None)
        if not isinstance(state, State):
            raise InputError("an agent needs a single submodgym environment: give it one from gymnasium.make")
        self._suit(env)
        if self._playing is None or self._playing.state.problem is not state.problem:
            self.check(state.problem)
        if self.soft and not is_soft(state.problem):
            raise InputError(f"{self.name} may pass the budget: make the environment with budget_mode='soft'")
        self.begin(state, seed)

    def begin(self, state: State, seed: int | None = None) -> None:
        """Start an episode in `state`, with no environment and none of the checks of `reset`."""
        if seed is not None:
            rng = Stream.AGENT.rng(checks.whole("seed", seed, low=0))
        elif self._playing is not None:
            rng = self._playing.rng
        else:
            rng = Stream.AGENT.rng(None)
        self._playing = Playthrough(state, rng)

    def act(self, observation: object = None) -> int:
        """Choose the next action. Asking twice without a step gives the same answer.

        Parameters
        ----------
        observation : object, optional
            The environment's latest observation. An agent that reads the state ignores it.

        Returns
        -------
        int
            A purchase, or the last action, which stops.

        Raises
        ------
        InputError
            If `reset` has not been called.
        """
        if self._playing is None:
            raise InputError("call agent.reset(env) before agent.act()")
        return self._playing.next_action(self.play, self._can_restart)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_playing": copy.copy(self._playing)}


class Chooser(Agent):
    """An agent that can name its best action within any mask."""

    memoryless = True

    @abstractmethod
    def pick(self, state: State, rng: Generator, allowed: Array) -> int | None:
        """Return the best of the `allowed` actions, or None if the agent wants none of them."""

    def allowed(self, state: State) -> Array:
        """Return the mask of the actions that the agent may take, with shape (actions,)."""
        return state.ledger.mask.astype(bool)

    def play(self, state: State, rng: Generator) -> Actions:
        """Yield the result of `pick` at each step, until that is no purchase."""
        while not state.finished:
            action = self.pick(state, rng, self.allowed(state))
            if action is None or action == state.problem.n_purchases:
                return
            yield action
