"""Users' own agents: a callable from observation to action, or a Stable-Baselines3 model."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from ..envs.base import as_action
from ..envs.observations import Observation, observation_space, observe
from ..policies.base import Actions
from ..problems.base import Problem, State
from ..problems.errors import InputError, missing_extra
from ..problems.ledger import Array
from .base import Agent, Chooser


class CallableAgent(Agent):
    """It may choose illegal actions, and the environment treats them as it always does."""

    memoryless = True

    def __init__(self, function: Callable[[Observation], Any], observation: str) -> None:
        self.function, self.observation = function, observation

    def _ask(self, state: State) -> int:
        return as_action(self.function(observe(state, self.observation)), state.problem.n_purchases)

    def play(self, state: State, rng: Generator) -> Actions:
        while not state.finished and (action := self._ask(state)) < state.problem.n_purchases:
            if not state.ledger.mask[action]:
                return
            yield action

    def act(self, observation: object = None) -> int:
        return super().act() if self._state is None else self._ask(self._state)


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


class SB3Agent(Chooser):
    """Takes the legal action that the model ranks highest, whether or not it was trained with masks."""

    def __init__(self, policy: Any) -> None:
        self.policy = policy
        self.observation = "candidates" if "candidates" in getattr(policy.observation_space, "spaces", ()) else "state"

    def objection(self, problem: Problem) -> str | None:
        wanted = observation_space(problem.start(), self.observation)
        theirs = getattr(self.policy.observation_space, "spaces", {})
        if {name: space.shape for name, space in theirs.items()} != {n: s.shape for n, s in wanted.spaces.items()}:
            return "it was trained on other observations or another size: give the options that it was trained with"
        if getattr(self.policy.action_space, "n", None) != problem.n_purchases + 1:
            return "it was trained with another number of actions: give the options that it was trained with"
        return None

    def pick(self, state: State, rng: Generator, allowed: Array) -> int:
        import torch

        self.policy.set_training_mode(False)
        with torch.no_grad():
            tensors = self.policy.obs_to_tensor(observe(state, self.observation))[0]
            if hasattr(self.policy, "q_net"):
                scores = self.policy.q_net(tensors)
            elif hasattr(self.policy, "quantile_net"):
                scores = self.policy.quantile_net(tensors).mean(dim=1)
            else:
                scores = self.policy.get_distribution(tensors).distribution.logits
        return int(np.argmax(np.where(allowed, scores[0].cpu().numpy(), -np.inf)))


def load_sb3_policy(path: Path) -> Any:
    """The policy alone, so that no replay buffer is allocated. The file is a pickle, which can run code."""
    if not path.is_file():
        raise InputError(f"cannot read {path}: there is no such file. Give a model that Stable-Baselines3 saved")
    try:
        from stable_baselines3.common.save_util import load_from_zip_file
    except ImportError:
        raise missing_extra("a Stable-Baselines3 model", "rl") from None
    try:
        with warnings.catch_warnings(action="ignore"):
            data, parameters, _ = load_from_zip_file(path, device="cpu")
        assert data is not None
        spaces = data["observation_space"], data["action_space"]
        policy = data["policy_class"](*spaces, lambda _: 0.0, **data["policy_kwargs"])
        policy.load_state_dict(parameters["policy"])
    except Exception:  # A damaged archive or pickle can raise anything.
        raise InputError(f"{path} is cut off, or is not a Stable-Baselines3 model: save the model again") from None
    return policy
