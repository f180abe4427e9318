"""What acts in an environment."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.random import Generator

from .. import checks
from ..arrays import Array
from ..engine.streams import Stream
from ..errors import InputError
from ..policies.base import Actions, Guarantee
from ..problems.base import Problem, State


class Agent(ABC):
    """Call `reset(env, seed)` after each of the environment's resets, and then `act` at every step.

    An agent reads the public state, never the world. If something else is bought than it chose, it plans anew.
    """

    name: str
    soft = False  # Needs a soft budget.
    planned = False  # Never looks at what is revealed.
    memoryless = False  # Its next action depends on the state alone.
    keeps_mean_budget = False  # Whether its expected spend is proven to fit the budget in every world.
    reads_observations = False  # Whether `act` uses its argument, as a user's own is taken to.
    _state: State | None = None
    _rng: Generator | None = None
    _actions: Actions | None = None
    _last: tuple[int, Array] | None = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "act" in vars(cls) and "reads_observations" not in vars(cls) and not cls.__module__.startswith("submodgym."):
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
        """The twin of `problem` whose rules the agent plays by."""
        return problem.with_mode(True) if self.soft else problem

    def pick(self, state: State, rng: Generator, allowed: Array) -> int | None:
        """Its next action, if it has one among `allowed`."""
        action = next(self.play(state, rng), len(allowed) - 1)
        return action if allowed[action] else None

    def renamed(self, name: str) -> Agent:
        """A copy that is in no episode."""
        twin = copy.copy(self)
        twin.name, twin._state, twin._rng = name, None, None
        return twin

    def check(self, problem: Problem) -> None:
        if objection := self.objection(problem):
            raise InputError(f"{self.name} cannot run here: {objection}")

    def _suit(self, env: Any) -> list[str]:
        """Adapt to the environment's wrappers, or refuse them. Returns what the user should be warned of."""
        return []

    def _is_built_in(self) -> bool:
        """Whether it runs none of the user's code, and so can be trusted with the world's seed."""
        return False

    def reset(self, env: Any, seed: int | None = None) -> None:
        state = getattr(getattr(env, "unwrapped", None), "state", None)
        if not isinstance(state, State):
            raise InputError("an agent needs a single submodgym environment: give it one from gymnasium.make")
        self._suit(env)
        if self._state is None or self._state.problem is not state.problem:
            self.check(state.problem)
        if self.soft and not state.problem.soft:
            raise InputError(f"{self.name} may pass the budget: make the environment with budget_mode='soft'")
        self.begin(state, seed)

    def begin(self, state: State, seed: int | None = None) -> None:
        if seed is not None or self._rng is None:
            self._rng = Stream.AGENT.rng(None if seed is None else checks.whole("seed", seed, low=0))
        self._state, self._actions, self._last = state, None, None

    def act(self, observation: object = None) -> int:
        """The next action. Asking twice without a step gives the same answer."""
        state = self._state
        if state is None or self._rng is None:
            raise InputError("call agent.reset(env) before agent.act()")
        stop = state.problem.n_purchases
        if self._last is not None:
            action, before = self._last
            changed = np.flatnonzero(state.levels != before)
            if len(changed) == 0:
                return action
            if not (action < stop and len(changed) == 1 and _bought(state, action, before)):
                self._actions = None
        if self._actions is None:
            self._actions = self.play(state, self._rng)
        action = next(self._actions, stop)
        self._last = (action, state.levels.copy())
        return action

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_actions"}


def _bought(state: State, action: int, before: Array) -> bool:
    """Whether `action`, once, is what changed its element."""
    element, family = state.problem.element_of(action), state.problem.family.name
    if family == "items":
        return bool(state.levels[element] > before[element])
    step = 1 if family == "lattice" else action % state.problem.n_levels + 1
    return bool(state.levels[element] == before[element] + step)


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
