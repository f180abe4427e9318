"""A Stable-Baselines3 model as an agent."""

import copy
from typing import Any, Self

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from numpy.random import Generator

from ..arrays import Array
from ..engine.streams import new_key
from ..envs.gains import gain_arrays, with_gains
from ..envs.observations.spaces import KINDS, Observation, observation_space, observe, with_mask
from ..envs.observations.ways import reading_version
from ..envs.wrappers import changes_actions, layers, names, observation_wrappers, shield_of, wrappers
from ..errors import InputError
from ..problems.columns import FEATURE_VERSION
from ..problems.derived import untouched
from ..problems.problem import Problem
from ..problems.state import State
from .base import Chooser
from .sb3_models import Model, parts

Reading = tuple[str, Any]  # The kind of observation that a model reads, and its space if that was flattened.
_WITH_GAINS = "graph and gains"
_OTHER_OBSERVATIONS = "it was trained on other observations or another size"
_FIX = "give the options and the wrappers that it was trained with"
_STACKED = " For VecFrameStack, give FlattenObservation(FrameStackObservation(env, n, padding_type='zero'))"


def _shapes(space: Any) -> dict[str | None, Any]:
    return {name: part.shape for name, part in parts(space).items()}


def _reading(theirs: Any, state: State) -> Reading | None:
    for kind in KINDS:
        try:
            ours = observation_space(state, kind)
        except InputError:  # The graph does not fit in memory.
            continue
        if _shapes(ours) == _shapes(theirs) if isinstance(theirs, spaces.Dict) else kind == "flat" and ours == theirs:
            return kind, None
        if spaces.flatten_space(ours) == theirs:
            return kind, ours
    return None


class SB3Agent(Chooser):
    """Takes the legal action that the model ranks highest, or samples one, whether or not it was trained with masks."""

    _env: Any = None  # Where it plays through wrappers.
    _rewrapped = False  # Whether wrappers make its observations, so that the state cannot.
    _memory: Any = None  # A recurrent policy's hidden state.
    _read: tuple[Problem, Reading | None] | None = None

    def __init__(self, model: Model, deterministic: bool = True) -> None:
        self.model, self.policy, self.deterministic = model, model.policy, deterministic
        self.memoryless = not hasattr(self.policy, "lstm_actor")

    def _reading(self, problem: Problem) -> Reading | None:
        if self._read is None or self._read[0] is not problem:
            state, resizes = untouched(problem), hasattr(self.policy, "resized")
            self._read = problem, self._resize(state) if resizes else _reading(self.policy.observation_space, state)
        return self._read[1]

    def _resize(self, state: State) -> Reading | None:
        """A GraphPolicy's weights suit any size, and the gains that it may read follow from the state."""
        gains = "summary" in self.policy.observation_space.spaces
        space: Any = observation_space(state, "graph")
        if gains:
            space = with_gains(space, state)
        self.policy = self.model.policy.resized(space)
        return (_WITH_GAINS if gains else "graph", None) if self.policy.observation_space is space else None

    def objection(self, problem: Problem) -> str | None:
        if self._rewrapped and self._env is not None:
            return None
        if self._reading(problem) is None:
            through = ", ".join(self.model.trained_through)
            return (
                _OTHER_OBSERVATIONS
                + f", through {through}" * bool(through)
                + f": {_FIX}."
                + _STACKED * ("Stack" in through)
            )
        if self._env is None and getattr(self.policy.action_space, "n", None) != problem.n_purchases + 1:
            return f"it was trained with another number of actions: {_FIX}"
        return None

    def _suit(self, env: Any) -> list[str]:
        self.reads_observations = bool(wrappers(env))
        self._env, self._rewrapped = env if self.reads_observations else None, bool(observation_wrappers(env))
        if self._rewrapped and hasattr(self.policy, "resized"):
            self.policy, self._read = self.model.policy.resized(env.observation_space), None
        elif hasattr(self.policy, "resized"):
            self._reading(env.unwrapped.state.problem)
        if self._rewrapped and _shapes(env.observation_space) != _shapes(self.policy.observation_space):
            changed = ", ".join(names(observation_wrappers(env)))
            raise InputError(f"{self.name} cannot run through {changed}: {_OTHER_OBSERVATIONS}: {_FIX}")
        if self._env is not None and env.action_space != self.policy.action_space:
            raise InputError(f"{self.name} cannot run here: it was trained with other actions: {_FIX}")
        present = [*names(layers(env)), *["FlattenObservation"] * (not self._rewrapped)]
        present += ["GainsWrapper"] * hasattr(self.policy, "resized")
        present += ["VecFrameStack"] * ("FrameStackObservation" in present)
        missing = ", ".join(name for name in self.model.trained_through if name not in present)
        lacking = [f"was trained through {missing}, which this environment lacks"] * bool(missing)
        return [f"{self.name} {caution}." for caution in [*self.model.cautions(), *lacking]]

    def begin(self, state: State, seed: int | None = None) -> None:
        super().begin(state, seed)
        self._memory = None
        if self._env is not None and self._env.unwrapped.state is not state:
            self._env = None

    def _can_restart(self, state: State) -> bool:
        return True  # The agent itself holds a recurrent policy's memory.

    def _observe(self, state: State, allowed: Array) -> Observation:
        if (reading := self._reading(state.problem)) is None:
            raise InputError(f"{self.name} plays through wrappers: give act the observation that they return")
        with reading_version(self.model.feature_version):
            if reading[0] == _WITH_GAINS:
                observation = observe(state, "graph") | gain_arrays(state)
            else:
                observation = observe(state, reading[0])
        if self.model.feature_version > 1:  # Version 1 shows the environment's own mask, whatever a shield allows.
            with_mask(observation, allowed, state.problem.family)
        return observation if reading[1] is None else spaces.flatten(reading[1], observation)

    def pick(self, state: State, rng: Generator, allowed: Array) -> int:
        return int(self._choose(self._observe(state, allowed), rng, allowed))

    def act(self, observation: object = None) -> Any:
        if self._env is None or self._playing is None:
            return super().act()
        reading = None if self._rewrapped else self._reading(self._playing.state.problem)
        is_outdated = reading is not None and self.model.feature_version < FEATURE_VERSION
        if observation is None or is_outdated or reading not in (None, (self._env.unwrapped.observation, None)):
            state = self._playing.state
            shield = shield_of(self._env)
            observation = self._observe(state, state.ledger.mask if shield is None else shield.action_masks())
        return self._choose(observation, self._playing.rng, self._outer_mask())

    def _outer_mask(self) -> Array | None:
        """Which of the outermost actions are legal, where that can be told."""
        space, passed = self._env.action_space, []
        if not isinstance(space, spaces.Discrete):
            return None
        for layer in layers(self._env):
            if hasattr(layer, "action_masks"):
                mask = np.asarray(layer.action_masks(), bool)
                break
            passed += [layer] * changes_actions(layer)
        if not passed or type(self.policy).__name__.startswith("Maskable"):  # It was trained on this very mask.
            return mask if len(mask) == space.n else None
        if not all(isinstance(layer, gym.wrappers.TransformAction) for layer in passed):
            return None
        actions = list(np.arange(int(space.n)))
        for layer in passed:
            actions = [layer.action(action) for action in actions]
        return np.array([0 <= action < len(mask) and mask[action] for action in actions])

    def _choose(self, observation: Observation, rng: Generator, allowed: Array | None) -> Any:
        from .training import inference

        if self.model.normaliser:
            observation = self.model.normaliser(observation)
        if not isinstance(self.policy.action_space, spaces.Discrete):
            action, self._memory = inference.predict(
                self.policy, observation, self._memory, self.deterministic, new_key(rng)
            )
            return action
        scores, are_logits, self._memory = inference.scores(self.policy, observation, self._memory)
        if np.isnan(scores).any() or not np.isfinite(scores.max()):
            raise InputError(f"{self.name} gives scores that are not finite: check its weights and its observations")
        if not self.deterministic and are_logits:
            scores = scores + rng.gumbel(size=len(scores))
        elif not self.deterministic and rng.random() < self.model.exploration:
            scores = rng.random(len(scores))
        return int(np.argmax(scores if allowed is None else np.where(allowed, scores, -np.inf)))

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """A pickle leaves the environment behind, but a deep copy plays on through a copy of its wrappers."""
        other = memo[id(self)] = object.__new__(type(self))
        vars(other).update(copy.deepcopy(self.__getstate__() | {"_env": self._env}, memo))
        return other

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name not in ("_env", "_read")}
