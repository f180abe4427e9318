"""Agents that run a network: a user's, or the one shipped for each task and application."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .. import checks
from ..arrays import Array
from ..engine.streams import Stream
from ..envs.observations.hooks import preferred_network
from ..envs.registry import FAMILY_NETWORKS
from ..errors import InputError
from ..files.outputs import PathLike
from ..policies.base import Actions, follow
from ..problems.derived import is_deterministic, max_steps
from ..problems.family_traits import is_soft
from ..problems.problem import Problem
from ..problems.simulation import imagine
from ..problems.state import State
from .base import Chooser
from .candidate_network import CandidateNetwork
from .graph.network import GraphNetwork
from .network import Network, load_tensors

WEIGHTS = Path(__file__).with_name("weights")
SAMPLING = 4  # Its part of the estimates' stream.
TEMPERATURE = 0.01  # Of the further samples. Breaking near ties anew is enough, and more noise does harm.


class _Sample(NamedTuple):
    actions: list[int]
    value: float
    evaluations: int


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
        if is_soft(state.problem) and not isinstance(self.given, CandidateNetwork):
            allowed[:-1] = state.affordable()
        return allowed

    def pick(self, state: State, rng: Generator, allowed: Array) -> int:
        return self._best(state, allowed, self.network(state.problem).score_states([state], [allowed])[0])

    def _best(self, state: State, allowed: Array, scores: Array) -> int:
        action = int(np.where(allowed, scores, -np.inf).argmax())
        state.evaluations += int(np.count_nonzero(state.ledger.mask)) - 1
        if not math.isfinite(scores[action]):
            raise InputError(f"{self.name} gives scores that are not finite: train the model again")
        return action

    def play(self, state: State, rng: Generator) -> Actions:
        return self._plans({0: state})[0] if self._follows_plan(state) else super().play(state, rng)

    def _can_restart(self, state: State) -> bool:
        return not self._follows_plan(state)

    def batch_size(self, problem: Problem) -> int:
        return self.network(problem).batch_size(problem)

    def play_batch(self, states: Sequence[State]) -> Iterator[dict[int, int]]:
        """`play` in all of them. Each turn has a purchase for every state that goes on, by its place."""
        plans = self._plans({place: state for place, state in enumerate(states) if self._follows_plan(state)})
        turns = self._turns({place: state for place, state in enumerate(states) if place not in plans}, {})
        while turn := next(turns, {}) | {place: a for place, plan in plans.items() for a in itertools.islice(plan, 1)}:
            yield turn

    def _turns(self, states: Mapping[int, State], noise: Mapping[int, Generator]) -> Iterator[dict[int, int]]:
        """The network's choices in states that play side by side. The caller buys them before the next turn."""
        turn = dict.fromkeys(states, 0)
        while live := {place: states[place] for place in turn if not states[place].finished}:
            batch, turn = list(live.values()), {}
            masks = [self.allowed(state) for state in batch]
            table = self.network(batch[0].problem).score_states(batch, masks)
            for (place, state), allowed, scores in zip(live.items(), masks, table, strict=True):
                shaken = scores + TEMPERATURE * noise[place].gumbel(size=len(scores)) if place in noise else scores
                if (action := self._best(state, allowed, shaken)) < state.problem.n_purchases:
                    turn[place] = action
            yield turn

    def _follows_plan(self, state: State) -> bool:
        """With nothing left to chance, a graph network's episode is worth finding only once."""
        problem = state.problem
        return self.samples > 1 or (
            isinstance(self.network(problem), GraphNetwork) and is_deterministic(problem) and not state.levels.any()
        )

    def _plans(self, states: Mapping[int, State]) -> dict[int, Actions]:
        """The first that is not remembered has all of them searched for. States of one instance must be alike."""
        distinct = {id(state.problem): state for state in states.values()}
        found = functools.cache(lambda: self._best_samples(distinct))

        def plan_of(state: State) -> Actions:
            def search() -> list[int]:
                best = found()[id(state.problem)]
                state.evaluations += best.evaluations
                return best.actions

            return follow(state, (self.network(state.problem).digest, self.samples, is_soft(state.problem)), search)

        return {place: plan_of(state) for place, state in states.items()}

    def _best_samples(self, states: Mapping[int, State]) -> dict[int, _Sample]:
        """The first sample is the network's own choice, so more are never worse."""
        best, wanted = dict[int, _Sample](), itertools.product(states, range(self.samples))
        size = min(self.batch_size(state.problem) for state in states.values())
        while batch := list(itertools.islice(wanted, size)):
            drawn = self._samples([(states[key], number) for key, number in batch])
            for (key, _), sample in zip(batch, drawn, strict=True):
                if (old := best.get(key)) is not None:
                    better = sample if sample.value > old.value else old
                    sample = better._replace(evaluations=old.evaluations + sample.evaluations)
                best[key] = sample
        return best

    def _samples(self, wanted: Sequence[tuple[State, int]]) -> Iterator[_Sample]:
        """Those of these states and numbers. Each ends where it was highest."""
        trials = {place: state.copy() for place, (state, _) in enumerate(wanted)}
        noise = {place: Stream.ESTIMATES.rng(0, SAMPLING, number) for place, (_, number) in enumerate(wanted) if number}
        actions, totals = [list[int]() for _ in wanted], [[0.0] for _ in wanted]
        for turn in self._turns(trials, noise):
            for place, action in turn.items():
                actions[place].append(action)
                totals[place].append(totals[place][-1] + trials[place].gains()[action])
                trials[place].play(action, imagine(trials[place], 0))
        for place, (state, _) in enumerate(wanted):
            length = len(actions[place]) - int(np.argmax(totals[place][::-1]))
            yield _Sample(actions[place][:length], totals[place][length], trials[place].evaluations - state.evaluations)

    def objection(self, problem: Problem) -> str | None:
        if self.samples > 1 and not is_deterministic(problem):
            return "samples picks the best of several plans, and here outcomes are left to chance: leave it out"
        return self.network(problem).objection(problem)

    def _is_built_in(self) -> bool:
        return type(self) is NetworkAgent

    def slow(self, problem: Problem) -> bool:
        work = self.network(problem).work(problem) * max_steps(problem) * self.samples
        return work > 500_000


def load_network(path: PathLike) -> Network:
    weights, facts, format = load_tensors(path, "model")
    return (GraphNetwork if format == GraphNetwork.format else CandidateNetwork).checked(weights, facts, path)


def shipped_name(problem: Problem) -> str:
    """Name the shipped network that `learned` plays on this instance."""
    return preferred_network(problem) or _named_after(type(problem))


@functools.cache
def _named_after(kind: type[Problem]) -> str:
    """Find the network of a built-in class, or of its nearest base that has one. Any other gets its family's."""
    if kind.__module__.startswith("submodgym."):
        for base in kind.__mro__:
            if base.__name__ in shipped_names():
                return base.__name__
    return FAMILY_NETWORKS[kind.family.name]


@functools.cache
def shipped_names() -> frozenset[str]:
    return frozenset(path.stem for path in WEIGHTS.glob("*.safetensors"))


@functools.cache
def shipped(name: str) -> Network:
    return load_network(WEIGHTS / f"{name}.safetensors")
