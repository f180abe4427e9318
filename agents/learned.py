"""Agents that run a network: a user's, or the one shipped for each task and application."""

import functools
import math
from pathlib import Path

import numpy as np
from numpy.random import Generator

from .. import checks
from ..arrays import Array
from ..engine.streams import Stream
from ..errors import InputError
from ..files.outputs import PathLike
from ..policies.base import Actions, follow
from ..problems.base import Problem, State
from .base import Chooser
from .candidate_network import CandidateNetwork
from .graph.network import GraphNetwork
from .network import Network, load_tensors

WEIGHTS = Path(__file__).with_name("weights")
# An application with no weights of its own, such as a user's, gets these.
BY_FAMILY = {"lattice": "BudgetAllocation", "items": "Recommendation", "assignment": "TopicInfluence"}
SAMPLING = 4  # Its part of the estimates' stream.
TEMPERATURE = 0.01  # Of the further samples. Breaking near ties anew is enough, and more noise does harm.


class NetworkAgent(Chooser):
    name = "the network"

    def __init__(self, network: Network | None = None, *, samples: int = 1) -> None:
        self.given, self.samples = network, checks.whole("samples", samples, high=10**6)
        self.planned, self.memoryless = self.samples > 1, self.samples == 1

    def network(self, problem: Problem) -> Network:
        return self.given or shipped(shipped_name(problem))

    def allowed(self, state: State) -> Array:
        # Shipped weights and graph networks were trained under hard budgets, and keep to them.
        allowed = super().allowed(state)
        if state.problem.soft and not isinstance(self.given, CandidateNetwork):
            allowed[:-1] = state.affordable()
        return allowed

    def pick(self, state: State, rng: Generator, allowed: Array) -> int:
        return self._best(state, allowed, None)

    def _best(self, state: State, allowed: Array, noise: Array | None) -> int:
        state.evaluations += int(np.count_nonzero(state.ledger.mask)) - 1
        scores = self.network(state.problem).score_state(state, allowed)
        action = int(np.where(allowed, scores if noise is None else scores + noise, -np.inf).argmax())
        if not math.isfinite(scores[action]):
            raise InputError(f"{self.name} gives scores that are not finite: train the model again")
        return action

    def play(self, state: State, rng: Generator) -> Actions:
        network, problem = self.network(state.problem), state.problem
        # With nothing left to chance, a graph network's episode is worth finding only once.
        if self.samples > 1 or (
            isinstance(network, GraphNetwork) and problem.leaves_no_chance() and not state.levels.any()
        ):
            return follow(state, (network.digest, self.samples, problem.soft), lambda: self._best_sample(state))
        return super().play(state, rng)

    def _best_sample(self, state: State) -> list[int]:
        """The first sample is the network's own choice, so more are never worse. Each ends where it was highest."""
        best, most = list[int](), 0.0
        for sample in range(self.samples):
            trial, rng, actions, totals = state.copy(), Stream.ESTIMATES.rng(0, SAMPLING, sample), [], [0.0]
            while not trial.finished:
                noise = TEMPERATURE * rng.gumbel(size=len(trial.ledger.mask)) if sample else None
                if (action := self._best(trial, self.allowed(trial), noise)) == trial.problem.n_purchases:
                    break
                actions.append(action)
                totals.append(totals[-1] + trial.gains()[action])
                trial.play(action, trial.imagine(0))
            state.evaluations, length = trial.evaluations, len(actions) - int(np.argmax(totals[::-1]))
            if totals[length] > most or sample == 0:
                best, most = actions[:length], totals[length]
        return best

    def objection(self, problem: Problem) -> str | None:
        if self.samples > 1 and not problem.leaves_no_chance():
            return "samples picks the best of several plans, and here outcomes are left to chance: leave it out"
        return self.network(problem).objection(problem)

    def _is_built_in(self) -> bool:
        return type(self) is NetworkAgent

    def slow(self, problem: Problem) -> bool:
        work = self.network(problem).work(problem) * problem.max_steps * self.samples
        return work > 500_000


def load_network(path: PathLike) -> Network:
    weights, facts, format = load_tensors(path, "model")
    return (GraphNetwork if format == GraphNetwork.format else CandidateNetwork).checked(weights, facts, path)


def shipped_name(problem: Problem) -> str:
    return _shipped_for(type(problem), problem._task)


@functools.cache
def _shipped_for(kind: type[Problem], task: str | None) -> str:
    names = (task, *(base.__name__ for base in kind.__mro__)) if kind.__module__.startswith("submodgym.") else ()
    return next((name for name in names if name and name in shipped_names()), BY_FAMILY[kind.family.name])


@functools.cache
def shipped_names() -> frozenset[str]:
    return frozenset(path.stem for path in WEIGHTS.glob("*.safetensors"))


@functools.cache
def shipped(name: str) -> Network:
    return load_network(WEIGHTS / f"{name}.safetensors")
