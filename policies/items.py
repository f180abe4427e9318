"""The policies of Fukunaga et al., "Stochastic Submodular Maximization with Performance-Dependent Item Costs".

Their Algorithm 1 has two phases. Continuous greedy gives each item a chance y(i) (Section 4). A contention resolution
scheme, or CRS, then keeps each item with that chance, and picks those of them that the budget allows (Section 5.2).
Their Algorithm 2, with the ratio of equation (6), is the greedy baseline.
"""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..arrays import Array
from ..problems.items import BaseItemProblem, ItemState
from .base import ADAPTIVE, Actions, Guarantee, claim
from .continuous import USUAL_SAMPLES, Relaxed, continuous_greedy
from .general import greedy, per_cost
from .polytope import Polytope

CRS_TIME = 1 / 4  # When Algorithm 1 stops continuous greedy.
THEOREM = (1 - math.exp(-CRS_TIME)) / 2  # Its ratio, by Theorems 3 and 5.
CRS_STEP = 1 / 200
FINEST_FILL_STEP = 1 / 400
MOST_KEPT = 256  # The states in mid-episode whose continuous phase is remembered.


def _mean_ratios(state: ItemState) -> Array:
    """Return each item's mean, over its levels, of gain per cost, shape (items,)."""
    rules = state.problem.rules
    gains = state.level_gains() * (rules.chances > 0)
    return np.asarray((per_cost(gains, rules.costs) * rules.chances).sum(axis=1))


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
        """Run continuous greedy over the `offered` items, on top of those that `floor` has picked."""
        polytope = Polytope(problem.rules.chances, problem.rules.costs, budget, offered)
        return continuous_greedy(problem, self.time, self.step, polytope.maximise, self.relaxation, self.samples, floor)


def _relaxed(problem: BaseItemProblem, phase: _Phase) -> Relaxed:
    """The continuous phase, once per instance."""
    return problem.cached(("continuous", phase), lambda: phase.run(problem, problem.budget, problem.fits))


def _relaxed_from(state: ItemState, phase: _Phase) -> Relaxed:
    """The continuous phase on what is left. Rollouts meet the same states again, so the latest are kept."""
    problem = state.problem
    key = (state.key(), phase)
    known: dict[Hashable, Relaxed] = problem.cached("continuous, in mid-episode", dict)
    if key not in known:
        if len(known) >= MOST_KEPT:
            known.clear()
        known[key] = phase.run(problem, max(state.remaining, 0), state.legal(), state.levels)
    return known[key]


def _round(state: ItemState, rng: Generator, phase: _Phase) -> Actions:
    """Keep item i with probability y(i), and pick the kept ones by rising start time while they are in time."""
    if state.finished:
        return
    problem = state.problem
    solution = _relaxed_from(state, phase) if state.levels.any() else _relaxed(problem, phase)
    state.evaluations += solution.evaluations
    kept = np.flatnonzero(rng.random(len(solution.y)) < solution.y)
    worst_costs = problem.rules.costs[kept, -1]  # An item's start time is the budget less its worst cost.
    for item in kept[np.argsort(-worst_costs, kind="stable")].tolist():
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
    yield from _round(state, rng, _Phase(CRS_TIME, step, relaxation, samples))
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
    """Return the theorem's ratio, or less if this instance does not bear it out.

    The theorem needs a far smaller step. But F(y) / 2 over a bound on the optimum is a proven ratio whatever the step.
    """
    theorem = THEOREM * (1 if relaxation == "stochastic" else 1 - 1 / math.e)
    solution = _relaxed(problem, _Phase(CRS_TIME, step, relaxation, samples))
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
