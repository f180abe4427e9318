"""The policies of Fukunaga et al."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from ..arrays import Array
from ..problems.items import BaseItemProblem, ItemState
from .base import ADAPTIVE, Actions, Guarantee, claim
from .continuous import USUAL_SAMPLES, Relaxed, continuous_greedy
from .general import greedy, per_cost
from .polytope import Polytope

THEOREM = (1 - math.exp(-1 / 4)) / 2
CRS_STEP = 1 / 200
FINEST_FILL_STEP = 1 / 400
MOST_KEPT = 256


def _mean_ratios(state: ItemState) -> Array:
    rules = state.problem.rules
    return np.asarray((per_cost(state.level_gains() * (rules.chances > 0), rules.costs) * rules.chances).sum(axis=1))


def mean_ratio_greedy(state: ItemState, rng: Generator, *, skip: bool = True) -> Actions:
    """Pick the item with the highest expected ratio of gain to cost."""
    return greedy(state, _mean_ratios, skip)


class _Phase(NamedTuple):
    """The settings of the continuous phase."""

    time: float
    step: float
    relaxation: str
    samples: int

    def run(self, problem: BaseItemProblem, budget: float, offered: Array, floor: Array | None = None) -> Relaxed:
        polytope = Polytope(problem.rules.chances, problem.rules.costs, budget, offered)
        return continuous_greedy(problem, self.time, self.step, polytope.maximise, self.relaxation, self.samples, floor)


def _relaxed(problem: BaseItemProblem, phase: _Phase) -> Relaxed:
    """The continuous phase, once per instance."""
    return problem.cached(("continuous", phase), lambda: phase.run(problem, problem.budget, problem.fits))


def _relaxed_from(state: ItemState, phase: _Phase) -> Relaxed:
    """The continuous phase on what is left. Rollouts meet the same states again, so the latest are kept."""
    problem, key = state.problem, (state.key(), phase)
    known: dict[Any, Relaxed] = problem.cached("continuous, in mid-episode", dict)
    if key not in known:
        if len(known) >= MOST_KEPT:
            known.clear()
        known[key] = phase.run(problem, max(state.remaining, 0), state.legal(), state.levels)
    return known[key]


def _round(state: ItemState, rng: Generator, phase: _Phase) -> Actions:
    """Keep item i with probability y(i), and pick the kept ones by rising start time while they are in time."""
    if state.finished:
        return
    problem, rules = state.problem, state.problem.rules
    solution = _relaxed_from(state, phase) if state.levels.any() else _relaxed(problem, phase)
    state.evaluations += solution.evaluations
    kept = np.flatnonzero(rng.random(len(solution.y)) < solution.y)
    for item in kept[np.argsort(-rules.costs[kept, -1], kind="stable")].tolist():
        if state.ledger.mask[item]:  # Its worst cost fits: the spend is at most its start time.
            yield item


def crs(
    state: ItemState,
    rng: Generator,
    *,
    relaxation: str = "stochastic",
    fill: bool = False,
    step: float = CRS_STEP,
    samples: int = USUAL_SAMPLES,
) -> Actions:
    """Algorithm 1 of Fukunaga et al.: continuous greedy to time 1/4, then contention resolution."""
    yield from _round(state, rng, _Phase(1 / 4, step, relaxation, samples))
    if fill:
        yield from mean_ratio_greedy(state, rng)


def crs_fill(
    state: ItemState,
    rng: Generator,
    *,
    relaxation: str = "stochastic",
    step: float | None = None,
    samples: int = USUAL_SAMPLES,
) -> Actions:
    """The paper's experiments: continuous greedy to time 1, rounding, then mean-ratio-greedy."""
    step = step or max(1 / (2 * len(state.levels)), FINEST_FILL_STEP)
    yield from _round(state, rng, _Phase(1.0, step, relaxation, samples))
    yield from mean_ratio_greedy(state, rng)


def crs_guarantees(
    problem: BaseItemProblem, *, relaxation: str, fill: bool, step: float, samples: int
) -> list[Guarantee]:
    """F(y) / 2 over a bound on the optimum is a proven ratio for this instance, whatever the step."""
    theorem = THEOREM * (1 if relaxation == "stochastic" else 1 - 1 / math.e)
    solution = _relaxed(problem, _Phase(1 / 4, step, relaxation, samples))
    proven = solution.value / (2 * solution.bound) if solution.bound > 0 else 1.0
    why = f"F(y) / 2 is {proven:.4f} of a bound on this instance's optimum"
    if not solution.exact:
        why += "; both are sampled, so it holds up to their error"
    return [
        claim(
            problem,
            min(theorem, proven),
            ADAPTIVE,
            "Fukunaga et al.",
            problem.broken_premise,
            why,
            is_sampled=not solution.exact,
        )
    ]
