"""A Stable-Baselines3 model as an agent.

The model must be shown what it was trained on. If wrappers change the observations, it gets theirs. Otherwise the
agent finds the kind of observation that fits the model's space, and makes that from the state.
"""

import copy
from typing import Any, NamedTuple, Self

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from numpy.random import Generator

from ..arrays import Array
from ..engine.streams import new_key
from ..envs.gains import gain_arrays, with_gains
from ..envs.observations.shortlists import shortlist_of, shortlist_space
from ..envs.observations.spaces import KINDS, Observation, observation_space, observe, with_mask
from ..envs.observations.versions import WITH_WAYS, reading_version
from ..envs.shortlist import ShortlistWrapper
from ..envs.wrappers import action_wrappers, changes_actions, layers, names, observation_wrappers, shield_of, wrappers
from ..errors import InputError
from ..problems.columns import FEATURE_VERSION
from ..problems.derived import untouched
from ..problems.problem import Problem
from ..problems.state import State
from .base import Chooser
from .sb3_models import Model, parts

_WITH_GAINS = "graph and gains"
_SHORTLIST = "shortlist"
_OTHER_OBSERVATIONS = "it was trained on other observations or another size"
_FIX = "give the options and the wrappers that it was trained with"
_STACKED = " For VecFrameStack, give FlattenObservation(FrameStackObservation(env, n, padding_type='zero'))"


class _ModelInput(NamedTuple):
    """The observation that a model reads."""

    kind: str
    flattened_from: spaces.Space[Any] | None = None  # The observation's own space, if the model reads it flattened.
    shortlist_version: int | None = None  # The feature version, if it reads a shortlist.


def _shapes(space: spaces.Space[Any]) -> dict[str | None, tuple[int, ...]]:
    return {name: part.shape for name, part in parts(space).items()}


def _shortlist_version(model_space: spaces.Space[Any], problem: Problem) -> int | None:
    """Find the latest feature version in which a shortlist of this instance, of any length, has a model's space."""
    shape = _shapes(model_space).get("candidates")
    if shape is None:
        return None
    for version in range(FEATURE_VERSION, 0, -1):
        with reading_version(version):
            if model_space == shortlist_space(problem, shape[0] - 1):
                return version
    return None


def _matching_input(model_space: spaces.Space[Any], state: State) -> _ModelInput | None:
    """Find the observation of `state` that fits a model's space, as it is or flattened."""
    for kind in KINDS:
        try:
            space = observation_space(state, kind)
        except InputError:  # The graph does not fit in memory.
            continue
        if isinstance(model_space, spaces.Dict):
            fits = _shapes(space) == _shapes(model_space)
        else:
            fits = kind == "flat" and space == model_space
        if fits:
            return _ModelInput(kind)
        if spaces.flatten_space(space) == model_space:
            return _ModelInput(kind, flattened_from=space)
    return None


class SB3Agent(Chooser):
    """An agent that takes the legal action that a model ranks highest, or samples one.

    The model need not have been trained with masks.
    """

    _env: Any = None  # The environment, if the agent plays through its wrappers.
    _rewrapped = False  # Whether wrappers make its observations, so that the state cannot.
    _switched: ShortlistWrapper | None = None  # The wrapper, if it was told to show the model's own feature version.
    _memory: Any = None  # A recurrent policy's hidden state.
    _read: tuple[Problem, _ModelInput | None] | None = None  # The latest instance, and what the model reads of it.

    def __init__(self, model: Model, deterministic: bool = True) -> None:
        self.model = model
        self.policy = model.policy
        self.deterministic = deterministic
        self.memoryless = not hasattr(self.policy, "lstm_actor")

    @property
    def _resizable_kind(self) -> str | None:
        """The observation of a GraphPolicy or a CandidatePolicy, whose weights suit any size. Others have None."""
        # `isinstance` would need an import of torch.
        return getattr(self.policy, "observation_kind", None)

    def _reading(self, problem: Problem) -> _ModelInput | None:
        """Return the observation of this instance that the model reads, or None if none fits."""
        if self._read is None or self._read[0] is not problem:
            state = untouched(problem)
            found: _ModelInput | None
            if version := _shortlist_version(self.model.policy.observation_space, problem):
                self.policy = self.model.policy
                found = _ModelInput(_SHORTLIST, shortlist_version=version)
            elif self._resizable_kind:
                found = self._resize(state, self._resizable_kind)
            else:
                found = _matching_input(self.policy.observation_space, state)
            self._read = (problem, found)
        return self._read[1]

    def _resize(self, state: State, kind: str) -> _ModelInput | None:
        """Fit a policy whose weights suit any size to this instance. Return what it reads, if it fits."""
        reads_gains = "summary" in self.policy.observation_space.spaces
        space: Any = observation_space(state, kind)
        if reads_gains:
            space = with_gains(space, state)
        self.policy = self.model.policy.resized(space)
        if self.policy.observation_space is not space:
            return None
        return _ModelInput(_WITH_GAINS if reads_gains else kind)

    def objection(self, problem: Problem) -> str | None:
        """Refuse an instance whose observations or actions are not those that the model was trained on."""
        if self._rewrapped and self._env is not None:
            return None
        if self._reading(problem) is None:
            through = ", ".join(self.model.trained_through)
            message = _OTHER_OBSERVATIONS
            if through:
                message += f", through {through}"
            message += f": {_FIX}."
            if "Stack" in through:
                message += _STACKED
            return message
        if self._makes_shortlist(problem):
            return None
        if self._env is None and getattr(self.policy.action_space, "n", None) != problem.n_purchases + 1:
            return f"it was trained with another number of actions: {_FIX}"
        return None

    def _makes_shortlist(self, problem: Problem) -> bool:
        """Tell whether the model reads a shortlist that no wrapper makes, so that the agent does that work itself."""
        is_given = self._rewrapped and self._env is not None
        return not is_given and self._shortlist_read(problem) is not None

    def _shortlist_read(self, problem: Problem) -> int | None:
        """Return the feature version of the shortlist that the model reads, or None if it reads no shortlist."""
        model_input = self._reading(problem)
        return None if model_input is None else model_input.shortlist_version

    def _space_shown(self, env: Any) -> spaces.Space[Any]:
        """Return the space of what the wrappers show. A lone `ShortlistWrapper` is set to the model's version."""
        self._switched = None
        space: spaces.Space[Any] = env.observation_space
        changing = observation_wrappers(env)
        if len(changing) != 1 or not isinstance(changing[0], ShortlistWrapper):
            return space
        problem = env.unwrapped.problem
        version = _shortlist_version(self.model.policy.observation_space, problem)
        if version is None or version == _shortlist_version(space, problem):
            return space
        self._switched = changing[0]
        self._switched._show_version(version)
        with reading_version(version):
            return shortlist_space(problem, self._switched.size)

    def _suit(self, env: Any) -> list[str]:
        self.reads_observations = bool(wrappers(env))
        self._env = env if self.reads_observations else None
        self._rewrapped = bool(observation_wrappers(env))
        space = self._space_shown(env)
        if self._resizable_kind and self._rewrapped:
            self.policy = self.model.policy.resized(space)
            self._read = None
        elif self._resizable_kind:
            self._reading(env.unwrapped.state.problem)  # This resizes the policy.

        if self._rewrapped and _shapes(space) != _shapes(self.policy.observation_space):
            changed = ", ".join(names(observation_wrappers(env)))
            raise InputError(f"{self.name} cannot run through {changed}: {_OTHER_OBSERVATIONS}: {_FIX}")
        actions = self.policy.action_space
        if self._makes_shortlist(env.unwrapped.problem) and not action_wrappers(env):
            actions = env.action_space
        if self._env is not None and env.action_space != actions:
            raise InputError(f"{self.name} cannot run here: it was trained with other actions: {_FIX}")

        cautions = self.model.cautions()
        if missing := self._missing_wrappers(env):
            cautions.append(f"was trained through {', '.join(missing)}, which this environment lacks")
        return [f"{self.name} {caution}." for caution in cautions]

    def _missing_wrappers(self, env: Any) -> list[str]:
        """Name the wrappers of the model's training that `env` lacks, and whose work the agent does not do itself."""
        present = set(names(layers(env)))
        if not self._rewrapped:
            present.add("FlattenObservation")
        if self._makes_shortlist(env.unwrapped.problem):
            present.add("ShortlistWrapper")
        if self._resizable_kind == "graph":
            present.add("GainsWrapper")
        if "FrameStackObservation" in present:
            present.add("VecFrameStack")
        return [name for name in self.model.trained_through if name not in present]

    def begin(self, state: State, seed: int | None = None) -> None:
        """Start an episode with an empty memory. Forget the environment if `state` is not its own."""
        super().begin(state, seed)
        self._memory = None
        if self._env is not None and self._env.unwrapped.state is not state:
            self._env = None

    def _can_restart(self, state: State) -> bool:
        return True  # The agent itself holds a recurrent policy's memory.

    def _observe(self, state: State, allowed: Array) -> Observation:
        """Make the observation that the model reads from the state, with `allowed` as its mask."""
        model_input = self._reading(state.problem)
        if model_input is None or model_input.kind == _SHORTLIST:
            raise InputError(f"{self.name} plays through wrappers: give act the observation that they return")
        with reading_version(self.model.feature_version):
            if model_input.kind == _WITH_GAINS:
                observation = observe(state, "graph") | gain_arrays(state)
            else:
                observation = observe(state, model_input.kind)
        if self.model.feature_version >= WITH_WAYS:  # Version 1 shows the environment's own mask, not a shield's.
            with_mask(observation, allowed, state.problem.family)
        if model_input.flattened_from is not None:
            return spaces.flatten(model_input.flattened_from, observation)
        return observation

    def pick(self, state: State, rng: Generator, allowed: Array) -> int | None:
        """Return the model's choice among the `allowed` actions."""
        version = self._shortlist_read(state.problem) if self._makes_shortlist(state.problem) else None
        if version is None:
            return int(self._choose(self._observe(state, allowed), rng, allowed))
        with reading_version(version):
            shortlist = shortlist_of(state, allowed, int(self.policy.action_space.n) - 1)
        return shortlist.action(self._choose(shortlist.observation(), rng, shortlist.mask()))

    def act(self, observation: object = None) -> Any:
        """Return the model's action, in the action space of the outermost wrapper."""
        if self._env is None or self._playing is None:
            return super().act()
        state = self._playing.state
        if self._makes_shortlist(state.problem):
            return self.pick(state, self._playing.rng, np.asarray(self._env.get_wrapper_attr("action_masks")(), bool))
        if self._switched is not None:  # An episode's first observation was made before the switch.
            observation = self._switched.observation(None)
        elif self._needs_own_observation(state.problem) or observation is None:
            shield = shield_of(self._env)
            allowed = state.ledger.mask if shield is None else shield.action_masks()
            observation = self._observe(state, allowed)
        return self._choose(observation, self._playing.rng, self._outer_mask())

    def _needs_own_observation(self, problem: Problem) -> bool:
        """Tell whether the model reads another kind or version of observation than the environment gives."""
        if self._rewrapped:
            return False
        model_input = self._reading(problem)
        if model_input is None:
            return False
        is_outdated = self.model.feature_version < WITH_WAYS  # Later versions changed only shortlists.
        return is_outdated or model_input != _ModelInput(self._env.unwrapped.observation)

    def _outer_mask(self) -> Array | None:
        """Return the mask of the outermost wrapper's legal actions, or None if that cannot be told."""
        space = self._env.action_space
        if not isinstance(space, spaces.Discrete):
            return None
        translators = []  # The wrappers that change an action before it reaches the layer with the mask.
        for layer in layers(self._env):
            if hasattr(layer, "action_masks"):
                mask = np.asarray(layer.action_masks(), bool)
                break
            if changes_actions(layer):
                translators.append(layer)
        was_trained_on_mask = type(self.policy).__name__.startswith("Maskable")
        if not translators or was_trained_on_mask:
            return mask if len(mask) == space.n else None
        if not all(isinstance(layer, gym.wrappers.TransformAction) for layer in translators):
            return None
        actions = list(np.arange(int(space.n)))
        for layer in translators:
            actions = [layer.action(action) for action in actions]
        return np.array([0 <= action < len(mask) and mask[action] for action in actions])

    def _choose(self, observation: Observation, rng: Generator, allowed: Array | None) -> Any:
        """Ask the policy about an observation, and return its best or its sampled action within `allowed`."""
        from .training import inference  # Only here, since it imports torch.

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
            scores = scores + rng.gumbel(size=len(scores))  # The largest is then a draw from the softmax.
        elif not self.deterministic and rng.random() < self.model.exploration:
            scores = rng.random(len(scores))
        if allowed is not None:
            scores = np.where(allowed, scores, -np.inf)
        return int(np.argmax(scores))

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Copy the environment too. A pickle leaves it behind, but a deep copy plays on through its wrappers."""
        other = object.__new__(type(self))
        memo[id(self)] = other
        vars(other).update(copy.deepcopy(self.__getstate__() | {"_env": self._env, "_switched": self._switched}, memo))
        return other

    def __getstate__(self) -> dict[str, Any]:
        left_behind = ("_env", "_switched", "_read")
        return {name: value for name, value in super().__getstate__().items() if name not in left_behind}
