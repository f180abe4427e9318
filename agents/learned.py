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
SAMPLING = 4  # The branch of the estimates' random stream that sampled plans draw from.
TEMPERATURE = 0.01  # Scales the noise in a sampled plan. Breaking near ties anew is enough, and more does harm.
SLOW_WORK = 500_000  # An episode with more work than this, in the units of `Network.work`, counts as slow.


class _Sample(NamedTuple):
    """A plan from one pass of a network, with its value and the evaluations that it took."""

    actions: list[int]
    value: float
    evaluations: int


class NetworkAgent(Chooser):
    """An agent that takes the allowed action to which a network gives the highest score.

    Without a `network`, it plays the one that is shipped for the instance. Where nothing is left to chance, `samples`
    above 1 makes it draw that many plans, and follow the best.
    """

    name = "the network"

    def __init__(self, network: Network | None = None, *, samples: int = 1) -> None:
        self.given = network
        self.samples = checks.whole("samples", samples, high=10**6)
        self.planned = self.samples > 1
        self.memoryless = self.samples == 1

    def network(self, problem: Problem) -> Network:
        """Return the network that plays this instance."""
        return self.given or shipped(shipped_name(problem))

    def objection(self, problem: Problem) -> str | None:
        """Refuse an instance that the network cannot read, and sampling where outcomes are random."""
        if self.samples > 1 and not is_deterministic(problem):
            return "samples picks the best of several plans, and here outcomes are left to chance: leave it out"
        return self.network(problem).objection(problem)

    def slow(self, problem: Problem) -> bool:
        """Tell whether an episode takes the network too much work for a default comparison."""
        work = self.network(problem).work(problem) * max_steps(problem) * self.samples
        return work > SLOW_WORK

    def _is_built_in(self) -> bool:
        return type(self) is NetworkAgent

    def allowed(self, state: State) -> Array:
        """Return the mask of the actions that it may take, with shape (actions,)."""
        allowed = super().allowed(state)
        # Shipped weights and graph networks were trained under hard budgets, and keep to them.
        if is_soft(state.problem) and not isinstance(self.given, CandidateNetwork):
            allowed[:-1] = state.affordable()
        return allowed

    def pick(self, state: State, rng: Generator, allowed: Array) -> int:
        """Return the allowed action with the highest score."""
        scores = self.network(state.problem).score_states([state], [allowed])[0]
        return self._best_action(state, allowed, scores)

    def _best_action(self, state: State, allowed: Array, scores: Array) -> int:
        """Return the best allowed action, and count one evaluation for each legal purchase."""
        action = int(np.where(allowed, scores, -np.inf).argmax())
        state.evaluations += int(np.count_nonzero(state.ledger.mask)) - 1
        if not math.isfinite(scores[action]):
            raise InputError(f"{self.name} gives scores that are not finite: train the model again")
        return action

    def play(self, state: State, rng: Generator) -> Actions:
        """Yield the purchases of a plan that is found in advance, or else choose one at each step."""
        if self._follows_plan(state):
            return self._plans({0: state})[0]
        return super().play(state, rng)

    def _can_restart(self, state: State) -> bool:
        return not self._follows_plan(state)

    def batch_size(self, problem: Problem) -> int:
        """Return how many episodes of this instance it pays to play at once."""
        return self.network(problem).batch_size(problem)

    def play_batch(self, states: Sequence[State]) -> Iterator[dict[int, int]]:
        """Play several episodes at once, so that one pass of the network scores them all.

        Each turn that is yielded maps the index of every state that goes on to its next purchase. The caller buys
        those before it asks for the next turn.
        """
        planned = {index: state for index, state in enumerate(states) if self._follows_plan(state)}
        stepwise = {index: state for index, state in enumerate(states) if index not in planned}
        plans = self._plans(planned)
        stepwise_turns = self._turns(stepwise, noise={})
        while True:
            turn = dict(next(stepwise_turns, {}))
            for index, plan in plans.items():
                action = next(plan, None)
                if action is not None:
                    turn[index] = action
            if not turn:
                return
            yield turn

    def _turns(self, states: Mapping[int, State], noise: Mapping[int, Generator]) -> Iterator[dict[int, int]]:
        """Yield turns as `play_batch` does. A state with a generator in `noise` has Gumbel noise in its scores."""
        playing = list(states)
        while playing := [index for index in playing if not states[index].finished]:
            batch = [states[index] for index in playing]
            masks = [self.allowed(state) for state in batch]
            all_scores = self.network(batch[0].problem).score_states(batch, masks)
            turn = {}
            for index, state, allowed, scores in zip(playing, batch, masks, all_scores, strict=True):
                if index in noise:
                    scores = scores + TEMPERATURE * noise[index].gumbel(size=len(scores))
                action = self._best_action(state, allowed, scores)
                if action < state.problem.n_purchases:
                    turn[index] = action
            yield turn
            playing = list(turn)

    def _follows_plan(self, state: State) -> bool:
        """Tell whether the rest of the episode is planned in advance."""
        if self.samples > 1:
            return True
        # With nothing left to chance, a graph network's episodes are all the same, so one is found and remembered.
        is_graph_network = isinstance(self.network(state.problem), GraphNetwork)
        return is_graph_network and is_deterministic(state.problem) and not state.levels.any()

    def _plans(self, states: Mapping[int, State]) -> dict[int, Actions]:
        """Return the plan for each state. States of the same instance must be equal, since they share a plan.

        An instance remembers its plan. Once any plan is missing, those of all the instances are found in one batch.
        """
        state_by_instance = {id(state.problem): state for state in states.values()}

        @functools.cache
        def best_by_instance() -> dict[int, _Sample]:
            return self._best_samples(state_by_instance)

        def search(state: State) -> list[int]:
            best = best_by_instance()[id(state.problem)]
            state.evaluations += best.evaluations
            return best.actions

        plans = {}
        for index, state in states.items():
            cache_key = (self.network(state.problem).digest, self.samples, is_soft(state.problem))
            plans[index] = follow(state, cache_key, functools.partial(search, state))
        return plans

    def _best_samples(self, states: Mapping[int, State]) -> dict[int, _Sample]:
        """Return the best of `samples` plans for each state, with the evaluations of them all."""
        best: dict[int, _Sample] = {}
        pending = itertools.product(states, range(self.samples))
        size = min(self.batch_size(state.problem) for state in states.values())
        while batch := list(itertools.islice(pending, size)):
            drawn = self._draw_samples([(states[key], number) for key, number in batch])
            for (key, _), sample in zip(batch, drawn, strict=True):
                best[key] = _better_sample(best[key], sample) if key in best else sample
        return best

    def _draw_samples(self, wanted: Sequence[tuple[State, int]]) -> Iterator[_Sample]:
        """Yield a plan for each pair of a state and a sample's number. It ends where its value was highest.

        Sample 0 has no noise. It is the network's own choice, so more samples are never worse.
        """
        trials = {}
        noise = {}
        for index, (state, number) in enumerate(wanted):
            trials[index] = state.copy()
            if number > 0:
                noise[index] = Stream.ESTIMATES.rng(0, SAMPLING, number)

        actions: list[list[int]] = [[] for _ in wanted]
        values = [[0.0] for _ in wanted]  # The value gained after 0, 1, 2, ... purchases.
        for turn in self._turns(trials, noise):
            for index, action in turn.items():
                trial = trials[index]
                actions[index].append(action)
                values[index].append(values[index][-1] + trial.gains()[action])
                trial.play(action, imagine(trial, 0))

        for index, (state, _) in enumerate(wanted):
            steps_after_last_peak = int(np.argmax(values[index][::-1]))
            length = len(actions[index]) - steps_after_last_peak
            evaluations = trials[index].evaluations - state.evaluations
            yield _Sample(actions[index][:length], values[index][length], evaluations)


def _better_sample(earlier: _Sample, later: _Sample) -> _Sample:
    """Return the sample of higher value, or the earlier in a tie, with the evaluations of both."""
    better = later if later.value > earlier.value else earlier
    return better._replace(evaluations=earlier.evaluations + later.evaluations)


def load_network(path: PathLike) -> Network:
    """Read a model file, which holds a graph network or a candidate network."""
    weights, facts, format = load_tensors(path, "model")
    kind = GraphNetwork if format == GraphNetwork.format else CandidateNetwork
    return kind.checked(weights, facts, path)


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
    """List the networks that come with the package."""
    return frozenset(path.stem for path in WEIGHTS.glob("*.safetensors"))


@functools.cache
def shipped(name: str) -> Network:
    """Load a network that comes with the package. It is read only once."""
    return load_network(WEIGHTS / f"{name}.safetensors")
