"""What acts in an environment."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from typing import Any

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
    """Call `reset(env, seed)` after each of the environment's resets, and then `act` at every step.

    An agent reads the public state, never the world. If something else is bought than it chose, it plans anew.
    """

    name: str
    soft = False  # Needs a soft budget.
    planned = False  # Never looks at what is revealed.
    memoryless = False  # Its next action depends on the state alone.
    keeps_mean_budget = False  # Whether its expected spend is proven to fit the budget in every world.
    meets_floors = False  # Whether it buys what a constraint demands.
    reads_observations = False  # Whether `act` uses its argument, as a user's own is taken to.
    _chooses = False  # Whether another agent may play for it.
    _playing: Playthrough | None = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        users = [base for base in cls.__mro__ if not base.__module__.startswith("submodgym.")]
        if cls in users and "act" in vars(cls) and not any("reads_observations" in vars(base) for base in users):
            cls.reads_observations = True

    @abstractmethod
    def play(self, state: State, rng: Generator) -> Actions:
        """Yield purchases. The caller buys each before asking for the next."""

    def objection(self, problem: Problem) -> str | None:
        """Why the agent cannot run on this problem, and what to do instead."""
        return None

    def slow(self, problem: Problem) -> bool:
        """Whether a default comparison leaves it out."""
        return False

    def guarantees(self, problem: Problem) -> list[Guarantee]:
        return []

    def instance(self, problem: Problem) -> Problem:
        """The variant of `problem` whose rules the agent plays by."""
        return with_budget_mode(problem, soft=True) if self.soft else problem

    def pick(self, state: State, rng: Generator, allowed: Array) -> int | None:
        """Its next action, if it has one among `allowed`."""
        action = next(self.play(state, rng), len(allowed) - 1)
        return action if allowed[action] else None

    def renamed(self, name: str) -> Agent:
        """A copy that is in no episode."""
        other = copy.copy(self)
        other.name, other._playing = name, None
        return other

    def check(self, problem: Problem) -> None:
        floors = demanding(problem)
        if floors and not self.meets_floors:
            raise InputError(f"{self.name} cannot be held to {floors[0].name}: use replan, or leave agent out")
        if objection := self.objection(problem):
            raise InputError(f"{self.name} cannot run here: {objection}")

    def _suit(self, env: Any) -> list[str]:
        """Adapt to the environment's wrappers, or refuse them. Returns what the user should be warned of."""
        return []

    def _acting(self, problem: Problem) -> Agent:
        """The agent that plays for it on this instance."""
        return self

    def _can_restart(self, state: State) -> bool:
        """Whether a run of `play` from this state keeps nothing to itself, so that a new run can take over."""
        return self.memoryless

    def _is_built_in(self) -> bool:
        """Whether it runs none of the user's code, and so can be trusted with the world's seed."""
        return False

    def reset(self, env: Any, seed: int | None = None) -> None:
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
        if seed is None and self._playing is not None:
            rng = self._playing.rng
        else:
            rng = Stream.AGENT.rng(None if seed is None else checks.whole("seed", seed, low=0))
        self._playing = Playthrough(state, rng)

    def act(self, observation: object = None) -> int:
        """The next action. Asking twice without a step gives the same answer."""
        if self._playing is None:
            raise InputError("call agent.reset(env) before agent.act()")
        return self._playing.next_action(self.play, self._can_restart)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_playing": copy.copy(self._playing)}


class Chooser(Agent):
    """An agent that can name its best action within any mask."""

    memoryless = True

    @abstractmethod
    def pick(self, state: State, rng: Generator, allowed: Array) -> int | None: ...

    def allowed(self, state: State) -> Array:
        return state.ledger.mask.astype(bool)

    def play(self, state: State, rng: Generator) -> Actions:
        while not state.finished:
            action = self.pick(state, rng, self.allowed(state))
            if action is None or action == state.problem.n_purchases:
                return
            yield action
