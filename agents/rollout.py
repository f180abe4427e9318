"""The `rollout` agent: it looks ahead by simulating a base policy on worlds drawn from the current belief."""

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

BATCH = 8  # Worlds that are simulated before hopeless rivals are dropped.
MOST_WORLDS = 256  # For one decision, unless the option `worlds` is given.
HOPELESS = 2.0  # Standard errors by which a rival must trail the base's choice to be dropped.


class _BaseRun:
    """A run of the base policy, which a simulation can pick up in mid-plan."""

    def __init__(self, base: Agent, state: State, key: int) -> None:
        self.base = base
        self.state = state
        self.key = key  # Seeds the base's random choices.
        self.actions = base.play(state, np.random.default_rng(key))
        self.before: list[State] = []  # The state before each of its choices, if the base has a memory.

    def choose(self) -> int | None:
        """Return the base's next purchase, or None if it stops."""
        if not self.base.memoryless:
            self.before.append(self.state.copy())
        return next(self.actions, None)

    def restarted(self, key: int) -> tuple[State, Actions]:
        """Return a copy of the state, and a run of the base that starts anew in it."""
        other = self.state.copy()
        return other, self.base.play(other, np.random.default_rng(key))

    def continued(self, key: int) -> tuple[State, Actions]:
        """Return a copy of the state, and a second run that was led to it with the same random draws."""
        if self.base.memoryless:
            return self.restarted(key)
        other = self.before[0].copy()
        actions = self.base.play(other, np.random.default_rng(self.key))
        for earlier in self.before:
            other.__dict__ = vars(earlier.copy())  # In place, since the policy runs on this very object.
            next(actions, None)
        return other, actions


class RolloutAgent(CompositeAgent):
    """An agent that tries its base's choice and `candidates` rivals, each followed by the base, on the same worlds.

    It leaves the base's choice only for a rival that is ahead by `confidence` standard errors. A decision takes
    `worlds` worlds, or else about `effort` simulated steps. `make_agent` turns the name of a `base` into an agent.
    """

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
        self.candidates = checks.whole("candidates", candidates)
        self.effort = checks.whole("effort", effort)
        self.worlds = None if worlds is None else checks.whole("worlds", worlds, low=2)
        self.confidence = checks.number("confidence", confidence)

    def objection(self, problem: Problem) -> str | None:
        """Refuse a base that may pass the budget, or that cannot run here."""
        if self.base.soft:
            return "looking ahead would learn to overspend: give a base that keeps to the budget"
        return super().objection(problem)

    def slow(self, problem: Problem) -> bool:
        """Return True, since each decision simulates many episodes."""
        return True

    def play(self, state: State, rng: Generator) -> Actions:
        """Yield the base's purchases, or better ones where the simulations find them."""
        run = None
        while state.affordable().any():
            if run is None:
                run = _BaseRun(self.base, state, new_key(rng))
            usual = run.choose()
            better = self._challenge(state, rng, usual, run)
            if better is not None:
                run = None  # The base was overruled, so it plans anew.
                yield better
            elif usual is not None:
                yield usual
            else:
                return

    def _rivals(self, state: State, usual: int | None) -> list[int]:
        """List the best few purchases besides `usual`: by gain, by density and, on the lattice, by their blocks."""
        allowed = state.affordable()
        gains = state.gains()
        rankings = [gains, per_cost(gains, state.costs())]
        if state.problem.family.name == "lattice":
            candidates, _ = candidates_of(state)
            block_density = candidates[:-1, LATTICE_COLUMNS.index(BLOCK_DENSITY)]
            block_gain = candidates[:-1, LATTICE_COLUMNS.index(BLOCK_GAIN)]
            rankings = [block_density, block_gain, *rankings]
        orders = np.array([np.argsort(np.where(allowed, -scores, np.inf), kind="stable") for scores in rankings])
        # The first of every ranking comes first, then the second of every ranking, and so on.
        interleaved = orders[:, : self.candidates + 1].T.ravel().tolist()
        rivals = [action for action in dict.fromkeys(interleaved) if allowed[action] and action != usual]
        return rivals[: self.candidates]

    def _challenge(self, state: State, rng: Generator, usual: int | None, run: _BaseRun) -> int | None:
        """Return the rival that most clearly beats the base's choice `usual`, or None if none does."""
        leads: dict[int, list[float]] = {rival: [] for rival in self._rivals(state, usual)}
        is_certain = self._is_certain(state.problem)
        n_worlds = 0
        steps = 0
        while leads and self._may_go_on(n_worlds, steps):
            if is_certain:
                steps += _try_in_new_world(run, usual, leads, rng)
                break
            batch = min(BATCH, (self.worlds or MOST_WORLDS) - n_worlds)
            for _ in range(batch):
                steps += _try_in_new_world(run, usual, leads, rng)
            n_worlds += batch
            leads = {rival: own for rival, own in leads.items() if confidence_limit(own, HOPELESS) > 0 or not any(own)}
        state.evaluations += steps

        lower_limits = {rival: confidence_limit(own, -self.confidence) for rival, own in leads.items()}
        if not lower_limits:
            return None
        best = max(lower_limits, key=lambda rival: lower_limits[rival])
        return best if lower_limits[best] > 1e-9 * value_scale(state.problem) else None

    def _is_certain(self, problem: Problem) -> bool:
        """Tell whether all simulations would give the same result, so that one is enough."""
        is_random = self.base.name == "random" or not getattr(self.base, "deterministic", True)
        return not problem.informative and self.base.memoryless and not is_random

    def _may_go_on(self, n_worlds: int, steps: int) -> bool:
        """Tell whether a decision that has taken this many worlds and steps may take more."""
        if self.worlds is not None:
            return n_worlds < self.worlds
        return steps < self.effort and n_worlds < MOST_WORLDS


def _try_in_new_world(run: _BaseRun, usual: int | None, leads: dict[int, list[float]], rng: Generator) -> int:
    """Draw a world, and add each rival's lead over `usual` in it to `leads`. Return the number of steps taken."""
    world = imagine(run.state, new_key(rng))
    key = new_key(rng)
    if usual is None:  # The base stops, which earns nothing.
        reference = 0.0
        steps = 1
    else:
        reference, steps = _simulate(*run.continued(key), usual, world)
    for rival, own in leads.items():
        value, length = _simulate(*run.restarted(key), rival, world)
        own.append(value - reference)
        steps += length
    return steps


def _simulate(state: State, actions: Actions, first: int, world: World) -> tuple[float, int]:
    """Buy `first` and then `actions`. Return what they earn, and the number of steps."""
    gains = [earn(state, action, world) for action in itertools.chain([first], actions)]
    return sum(gains), len(gains)


def earn(state: State, action: int, world: World) -> float:
    """Buy `action` in `world`, and return its expected gain, or its reward where gains are only estimates.

    Exact expected gains have the rewards' mean and far less noise. Sampled ones would flatter a policy that chose
    by them.
    """
    if state.problem.sampled and state.problem.informative:
        return state.play(action, world)
    gain = float(state.gains()[action])
    state.play(action, world)
    return gain


def confidence_limit(sample: list[float] | Array, errors: float) -> float:
    """Return the sample's mean plus `errors` standard errors. A negative `errors` gives a lower limit."""
    standard_error = 0.0
    if len(sample) > 1:
        standard_error = float(np.std(sample, ddof=1)) / math.sqrt(len(sample))
    return float(np.mean(sample)) + errors * standard_error
