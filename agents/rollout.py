"""Look ahead by simulating a base policy on worlds drawn from the current belief."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from .. import checks
from ..arrays import Array
from ..engine.streams import new_key
from ..policies.base import Actions
from ..policies.general import per_cost
from ..problems.base import Problem, State, World
from ..problems.lattice.base import LatticeState
from .composite import CompositeAgent

BATCH = 8
MOST_WORLDS = 256


@dataclass
class _Course:
    """A run of the base policy, kept so that a simulation can pick it up in mid-plan."""

    key: int
    states: list[State] = field(default_factory=list)  # Before each of its choices.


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
        course, actions = None, iter([0])
        while state.affordable().any():
            if course is None:
                course = _Course(new_key(rng))
                actions = self.base.play(state, np.random.default_rng(course.key))
            if not self.base.memoryless:
                course.states.append(state.copy())
            usual = next(actions, None)
            better = self._challenge(state, rng, usual, course)
            if better is not None:
                course, usual = None, better
            if usual is None:
                return
            yield usual

    def _rivals(self, state: State, usual: int | None) -> list[int]:
        """The best few by gain, by density and, on the lattice, by their blocks."""
        allowed, gains = state.affordable(), state.gains()
        rankings = [gains, per_cost(gains, state.costs())]
        if isinstance(state, LatticeState):
            rows = state.features()[0][:-1]
            rankings = [rows[:, 4], rows[:, 8], *rankings]
        orders = np.array([np.argsort(np.where(allowed, -scores, np.inf), kind="stable") for scores in rankings])
        ranked = dict.fromkeys(orders[:, : self.candidates + 1].T.ravel().tolist())
        return [action for action in ranked if allowed[action] and action != usual][: self.candidates]

    def _challenge(self, state: State, rng: Generator, usual: int | None, course: _Course) -> int | None:
        rivals = self._rivals(state, usual)
        leads: dict[int, list[float]] = {rival: [] for rival in rivals}
        tosses = self.base.name == "random" or not getattr(self.base, "deterministic", True)
        certain = not state.problem.informative and self.base.memoryless and not tosses
        count = steps = 0
        while rivals and (count < self.worlds if self.worlds else steps < self.effort and count < MOST_WORLDS):
            for _ in range(1 if certain else min(BATCH, (self.worlds or MOST_WORLDS) - count)):
                world, luck = state.imagine(new_key(rng)), new_key(rng)
                reference, length = self._simulate(state, usual, world, luck, course)
                for rival in rivals:
                    value, used = self._simulate(state, rival, world, luck, None)
                    leads[rival].append(value - reference)
                    length += used
                count, steps = count + 1, steps + length
            if certain:
                break
            rivals = [rival for rival in rivals if _limit(leads[rival], 2.0) > 0 or not any(leads[rival])]
        state.evaluations += steps
        floors = {rival: _limit(leads[rival], -self.confidence) for rival in rivals}
        best = max(floors, key=floors.__getitem__, default=None)
        return best if best is not None and floors[best] > 1e-9 * state.scale else None

    def _simulate(
        self, state: State, first: int | None, world: World, luck: int, course: _Course | None
    ) -> tuple[float, int]:
        """The return of `first` and then the base, and the number of steps."""
        if first is None:
            return 0.0, 1
        if course is None or self.base.memoryless:
            twin = state.copy()
            actions = self.base.play(twin, np.random.default_rng(luck))
        else:
            twin, actions = self._replayed(course)
        total, steps = _earn(twin, first, world), 1
        for action in actions:
            total, steps = total + _earn(twin, action, world), steps + 1
        return total, steps

    def _replayed(self, course: _Course) -> tuple[State, Actions]:
        """A second run of the base, led through the same states with the same coins."""
        twin = course.states[0].copy()
        actions = self.base.play(twin, np.random.default_rng(course.key))
        for earlier in course.states:
            vars(twin).clear()
            vars(twin).update(vars(earlier.copy()))
            next(actions, None)
        return twin, actions


def _earn(state: State, action: int, world: World) -> float:
    """Exact expected gains have the rewards' mean and far less noise. Sampled ones would flatter the base."""
    if state.problem.sampled and state.problem.informative:
        return state.play(action, world)
    gain = float(state.gains()[action])
    state.play(action, world)
    return gain


def _limit(sample: list[float] | Array, errors: float) -> float:
    spread = float(np.std(sample, ddof=1)) / math.sqrt(len(sample)) if len(sample) > 1 else 0.0
    return float(np.mean(sample)) + errors * spread
