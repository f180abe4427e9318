"""Agents that run a candidate network: a user's, or the one shipped for each application."""

import functools
from pathlib import Path

import numpy as np
from numpy.random import Generator

from ..arrays import Array
from ..errors import InputError
from ..problems.base import Problem, State
from .base import Chooser
from .network import Network

WEIGHTS = Path(__file__).with_name("weights")
# An application with no weights of its own, such as a user's, gets these.
BY_FAMILY = {"lattice": "BudgetAllocation", "items": "Recommendation", "assignment": "TopicInfluence"}


class NetworkAgent(Chooser):
    name = "the network"

    def __init__(self, network: Network | None = None) -> None:
        self.given = network

    def network(self, problem: Problem) -> Network:
        return self.given or shipped(shipped_name(problem))

    def allowed(self, state: State) -> Array:
        # Shipped weights were trained under hard budgets, and keep to them.
        return super().allowed(state) if self.given else np.append(state.affordable(), True)

    def pick(self, state: State, rng: Generator, allowed: Array) -> int:
        state.evaluations += int(np.count_nonzero(state.ledger.mask)) - 1
        scores = self.network(state.problem).scores(*state.features())
        action = int(np.argmax(np.where(allowed, scores, -np.inf)))
        if not np.isfinite(scores[action]):
            raise InputError(f"{self.name} gives scores that are not finite: train the model again")
        return action

    def objection(self, problem: Problem) -> str | None:
        facts, family = self.network(problem).facts, problem.family
        if facts["family"] != family.name:
            return (
                f"it was trained on the {facts['family']} family, and this is the {family.name} family: train one here"
            )
        version = (facts["feature_version"], facts["n_columns"], facts["n_context"])
        if version != (family.feature_version, len(family.columns), len(family.context)):
            return (
                f"it reads feature version {version[0]}, and this is version {family.feature_version}: train it again"
            )
        return None

    def _is_built_in(self) -> bool:
        return type(self) is NetworkAgent

    def slow(self, problem: Problem) -> bool:
        return problem.n_purchases * problem.max_steps > 500_000


def shipped_name(problem: Problem) -> str:
    kind = type(problem)
    own = kind.__module__.startswith("submodgym.") and kind.__name__ in _shipped_names()
    return kind.__name__ if own else BY_FAMILY[problem.family.name]


@functools.cache
def _shipped_names() -> frozenset[str]:
    return frozenset(path.stem for path in WEIGHTS.glob("*.safetensors"))


@functools.cache
def shipped(name: str) -> Network:
    return Network.load(WEIGHTS / f"{name}.safetensors")
