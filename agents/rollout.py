"""Look ahead by simulating a base policy on worlds drawn from the current belief."""

import itertools
import math
from typing import Any

import numpy as np
from numpy.random import Generator

from .. import checks
from ..arrays import Array
from ..engine.streams import new_key
from ..envs.observations.candidates import candidates_of, value_scale
from ..policies.base import Actions
from ..policies.general import per_cost
from ..problems.columns import BLOCK_DENSITY, BLOCK_GAIN, LATTICE_COLUMNS
from ..problems.problem import Problem
from ..problems.simulation import imagine
from ..problems.state import State
from ..problems.world import World
from .base import Agent
from .composite import CompositeAgent

BATCH = 8
MOST_WORLDS = 256


class _BaseRun:
    """A run of the base policy, which a simulation can pick up in mid-plan."""

    def __init__(self, base: Agent, state: State, key: int) -> None:
        self.base, self.state, self.key = base, state, key
        self.actions = base.play(state, np.random.default_rng(key))
        self.before: list[State] = []  # Each of its choices.

    def choose(self) -> int | None:
        if not self.base.memoryless:
            self.before.append(self.state.copy())
        return next(self.actions, None)

    def restarted(self, key: int) -> tuple[State, Actions]:
        """A copy of the state, and the base starting anew in it."""
        other = self.state.copy()
        return other, self.base.play(other, np.random.default_rng(key))

    def continued(self, key: int) -> tuple[State, Actions]:
        """A copy of the state, and a second run that was led to it through the same states with the same coins."""
        if self.base.memoryless:
            return self.restarted(key)
        other = self.before[0].copy()
        actions = self.base.play(other, np.random.default_rng(self.key))
        for earlier in self.before:
            other.__dict__ = vars(earlier.copy())  # In place, since the policy runs on this very object.
            next(actions, None)
        return other, actions


class RolloutAgent(CompositeAgent):
    """Leave the base's choice only for one that is ahead by `confidence` standard errors on the same worlds."""

    def __init__(
        self,
        *,
        base: Any = "density-greedy",
        candidates: int = 4,
        worlds: int | None = None,
        effort: int = 3000,
        confidence: float = 1.5,
    ) -> None:
        self.base = base
        self.candidates, self.effort = checks.whole("candidates", candidates), checks.whole("effort", effort)
        self.worlds = None if worlds is None else checks.whole("worlds", worlds, low=2)
        self.confidence = checks.number("confidence", confidence)

    def objection(self, problem: Problem) -> str | None:
        if self.base.soft:
            return "looking ahead would learn to overspend: give a base that keeps to the budget"
        return super().objection(problem)

    def slow(self, problem: Problem) -> bool:
        return True

    def play(self, state: State, rng: Generator) -> Actions:
        run = None
        while state.affordable().any():
            run = run or _BaseRun(self.base, state, new_key(rng))
            usual = run.choose()
            better = self._challenge(state, rng, usual, run)
            if better is not None:
                run, usual = None, better
            if usual is None:
                return
            yield usual

    def _rivals(self, state: State, usual: int | None) -> list[int]:
        """The best few by gain, by density and, on the lattice, by their blocks."""
        allowed, gains = state.affordable(), state.gains()
        rankings = [gains, per_cost(gains, state.costs())]
        if state.problem.family.name == "lattice":
            rankings[:0] = candidates_of(state)[0][
                :-1, [LATTICE_COLUMNS.index(BLOCK_DENSITY), LATTICE_COLUMNS.index(BLOCK_GAIN)]
            ].T
        orders = np.array([np.argsort(np.where(allowed, -scores, np.inf), kind="stable") for scores in rankings])
        ranked = dict.fromkeys(orders[:, : self.candidates + 1].T.ravel().tolist())
        return [action for action in ranked if allowed[action] and action != usual][: self.candidates]

    def _challenge(self, state: State, rng: Generator, usual: int | None, run: _BaseRun) -> int | None:
        rivals = self._rivals(state, usual)
        leads: dict[int, list[float]] = {rival: [] for rival in rivals}
        tosses = self.base.name == "random" or not getattr(self.base, "deterministic", True)
        certain = not state.problem.informative and self.base.memoryless and not tosses
        count = steps = 0
        while rivals and (count < self.worlds if self.worlds else steps < self.effort and count < MOST_WORLDS):
            for _ in range(1 if certain else min(BATCH, (self.worlds or MOST_WORLDS) - count)):
                world, coins = imagine(state, new_key(rng)), new_key(rng)
                reference, length = (0.0, 1) if usual is None else _simulate(*run.continued(coins), usual, world)
                for rival in rivals:
                    value, used = _simulate(*run.restarted(coins), rival, world)
                    leads[rival].append(value - reference)
                    length += used
                count, steps = count + 1, steps + length
            if certain:
                break
            rivals = [rival for rival in rivals if confidence_limit(leads[rival], 2.0) > 0 or not any(leads[rival])]
        state.evaluations += steps
        floors = {rival: confidence_limit(leads[rival], -self.confidence) for rival in rivals}
        best = max(floors, key=floors.__getitem__, default=None)
        return best if best is not None and floors[best] > 1e-9 * value_scale(state.problem) else None


def _simulate(state: State, actions: Actions, first: int, world: World) -> tuple[float, int]:
    """The return of `first` and then `actions`, and the number of steps."""
    gains = [earn(state, action, world) for action in itertools.chain([first], actions)]
    return sum(gains), len(gains)


def earn(state: State, action: int, world: World) -> float:
    """Exact expected gains have the rewards' mean and far less noise. Sampled ones would flatter the base."""
    if state.problem.sampled and state.problem.informative:
        return state.play(action, world)
    gain = float(state.gains()[action])
    state.play(action, world)
    return gain


def confidence_limit(sample: list[float] | Array, errors: float) -> float:
    spread = float(np.std(sample, ddof=1)) / math.sqrt(len(sample)) if len(sample) > 1 else 0.0
    return float(np.mean(sample)) + errors * spread
