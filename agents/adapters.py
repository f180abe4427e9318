"""Users' own agents: a callable from observation to action, or an object with `reset` and `act`."""

import inspect
from collections.abc import Callable
from typing import Any

import gymnasium as gym
from numpy.random import Generator

from ..arrays import Array
from ..envs.episode import as_action
from ..envs.observations.spaces import Observation, observe, with_mask
from ..envs.wrappers import observation_wrappers, shield_of, wrappers
from ..errors import InputError
from ..policies.base import Actions
from ..problems.state import State
from .base import Agent


def _takes(function: Callable[..., Any], *given: Any, **named: Any) -> bool:
    """Tell whether the function's signature accepts these arguments."""
    try:
        inspect.signature(function).bind(*given, **named)
    except TypeError:
        return False
    except ValueError:  # It has no signature to go by.
        pass
    return True


def _check_act(act: Callable[..., Any], name: str) -> None:
    """Refuse a function that cannot be called with one observation."""
    function = getattr(act, "forward", act)  # A torch module's own signature takes anything.
    if not _takes(function, None):
        raise InputError(f"{name} does not take one observation: give a function of the observation alone")


def _restart(inner: object, env: gym.Env[Any, Any], seed: int | None) -> None:
    """Call the `reset` of a user's object, if it has one, with as much of the environment and the seed as it takes."""
    reset = getattr(inner, "reset", None)
    if not callable(reset):
        return
    if _takes(reset, env, seed=seed):
        reset(env, seed=seed)
    elif _takes(reset, seed=seed):
        reset(seed=seed)
    elif _takes(reset):
        reset()
    elif _takes(reset, env):
        reset(env)
    elif _takes(reset, env, seed):
        reset(env, seed)
    else:
        raise InputError(f"{type(inner).__name__}.reset needs other arguments: let it take (env, seed), or none")


class CallableAgent(Agent):
    """A function from an observation, of the kind `observation`, to an action.

    It may choose illegal actions, and the environment treats them as it always does.
    """

    _takes_given = False  # Whether what `act` is given is what the function expects.
    _shield: Any = None  # The `ShieldWrapper` that it plays in.

    def __init__(self, function: Callable[[Observation], Any], observation: str) -> None:
        _check_act(function, getattr(function, "__name__", type(function).__name__))
        self.function = function
        self.observation = observation
        self.memoryless = not hasattr(function, "reset")

    def reset(self, env: gym.Env[Any, Any], seed: int | None = None) -> None:
        """Start an episode, and reset the function too if it has a `reset`."""
        super().reset(env, seed)
        _restart(self.function, env, seed)

    def _suit(self, env: Any) -> list[str]:
        self.reads_observations = bool(wrappers(env))
        self._shield = shield_of(env)
        self._takes_given = self.observation == env.unwrapped.observation or bool(observation_wrappers(env))
        return []

    def _ask(self, state: State) -> int:
        """Return the function's action for the observation of this state."""
        return as_action(self.function(observe(state, self.observation)), state.problem.n_purchases)

    def _observe_within(self, state: State, allowed: Array) -> Observation:
        """Return the observation of this state, with `allowed` as its mask."""
        return with_mask(observe(state, self.observation), allowed, state.problem.family)

    def pick(self, state: State, rng: Generator, allowed: Array) -> int | None:
        """Show the function `allowed` as the mask, and return its action if that obeys. An illegal one means stop."""
        stop = state.problem.n_purchases
        action = stop
        if not state.finished:
            observation = self._observe_within(state, allowed)
            action = as_action(self.function(observation), stop)
        if not state.ledger.mask[action]:
            action = stop
        return action if allowed[action] else None

    def play(self, state: State, rng: Generator) -> Actions:
        """Yield the function's purchases, until it stops or chooses an illegal one."""
        while not state.finished:
            action = self._ask(state)
            if action >= state.problem.n_purchases or not state.ledger.mask[action]:
                return
            yield action

    def act(self, observation: object = None) -> Any:
        """Ask the function, with the wrappers' observation if it takes that, or else with one of the state."""
        if self._playing is None:
            return super().act()
        if not self.reads_observations:
            return self._ask(self._playing.state)
        if self._takes_given and observation is not None:
            return self.function(observation)
        state = self._playing.state
        allowed = state.ledger.mask if self._shield is None else self._shield.action_masks()
        return self.function(self._observe_within(state, allowed))


class ObjectAgent(Agent):
    """A user's object that has `act(observation)`, and perhaps `reset(env, seed=...)`."""

    reads_observations = True

    def __init__(self, inner: Any) -> None:
        _check_act(inner.act, f"{type(inner).__name__}.act")
        self.inner = inner

    def play(self, state: State, rng: Generator) -> Actions:
        """Refuse, since the object knows only observations, and cannot play from a state."""
        raise InputError(f"{self.name} needs an environment of its own: give a callable, or subclass Agent")

    def reset(self, env: gym.Env[Any, Any], seed: int | None = None) -> None:
        """Reset the object, if it has a `reset`."""
        _restart(self.inner, env, seed)

    def act(self, observation: object = None) -> int:
        """Return the object's action for this observation."""
        return self.inner.act(observation) if observation is not None else super().act()
