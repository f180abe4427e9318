"""Users' own agents: a callable from observation to action, or an object with `reset` and `act`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numpy.random import Generator

from ..envs.base import as_action
from ..envs.observations import Observation, observe
from ..envs.wrappers import observation_wrappers, wrappers
from ..policies.base import Actions
from ..problems.base import State
from ..problems.errors import InputError
from .base import Agent


class CallableAgent(Agent):
    """It may choose illegal actions, and the environment treats them as it always does."""

    memoryless = True
    _takes_given = False  # Whether what `act` is given is what the function expects.

    def __init__(self, function: Callable[[Observation], Any], observation: str) -> None:
        self.function, self.observation = function, observation

    def _suit(self, env: Any) -> list[str]:
        self.reads_observations = bool(wrappers(env))
        self._takes_given = self.observation == env.unwrapped.observation or bool(observation_wrappers(env))
        return []

    def _ask(self, state: State) -> int:
        return as_action(self.function(observe(state, self.observation)), state.problem.n_purchases)

    def play(self, state: State, rng: Generator) -> Actions:
        while not state.finished and (action := self._ask(state)) < state.problem.n_purchases:
            if not state.ledger.mask[action]:
                return
            yield action

    def act(self, observation: object = None) -> Any:
        if self._state is None:
            return super().act()
        if not self.reads_observations:
            return self._ask(self._state)
        given = self._takes_given and observation is not None
        return self.function(observation if given else observe(self._state, self.observation))


class ObjectAgent(Agent):
    """Anything with `reset(env, seed=...)` and `act(observation)`."""

    reads_observations = True

    def __init__(self, inner: Any) -> None:
        self.inner = inner

    def play(self, state: State, rng: Generator) -> Actions:
        raise InputError(f"{self.name} needs an environment of its own: give a callable, or subclass Agent")

    def reset(self, env: Any, seed: int | None = None) -> None:
        self.inner.reset(env, seed=seed)

    def act(self, observation: object = None) -> int:
        return self.inner.act(observation) if observation is not None else super().act()
