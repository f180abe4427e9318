"""A bound for cascades with one slot or with topics: hindsight and the online bound, mixed in one linear programme.

Let greedy play in a world w, and have the value f and the gains g at some step. By adaptive submodularity, any
policy's seeds S have E f(S, w) <= E[f + the sum of g over S]. So a mean of f(S, w) and such terms, at its best over S,
is a bound on average. One S must serve every term, so it is lower than their mean would be.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from ...arrays import Array
from ...engine.streams import derive
from ...policies.general import densities, greedy
from ...problems.constraints.combined import best_feasible, plan_space
from ...problems.derived import rewards_adapting, structure_of
from ...problems.problem import Problem
from ...problems.structures.cascade import CascadeProblem, CascadeState
from ...problems.world import World
from .base import trivial_bound_of
from .dual import cover_bound
from .online import HEADROOM, LEAST_KEPT, kept_by_cut_off, play_until

# By the weight of hindsight: those of the terms at the start and at half the budget. Pilot worlds choose a row.
WEIGHTS = {0.2: (0.4, 0.4), 0.3: (0.2, 0.5), 0.5: (0.0, 0.5)}
MOST_SIZE = 200_000  # Nodes times layers, plus arcs.
DUAL_STEPS = 30


class OnlineTerm(NamedTuple):
    """The f and the g of one step of greedy."""

    value: float
    gains: Array  # Shape (nodes, levels).


def applies(problem: Problem) -> bool:
    """Return whether the problem is a small cascade of the right kind, on which adapting can help."""
    if not isinstance(problem, CascadeProblem) or not rewards_adapting(problem):
        return False
    has_one_slot = problem.data.n_layers == problem.data.n_lanes and problem.data.thresholds is None
    return has_one_slot and problem.size <= MOST_SIZE and kept_by_cut_off(problem) > LEAST_KEPT


def _online_term(state: CascadeState, key: int) -> OnlineTerm:
    """Estimate the gains on fresh RR sets, since those that steered the episode would flatter it."""
    gains = state.with_fresh_estimates(key).estimates()
    cut_off = HEADROOM * trivial_bound_of(state.problem)
    if state.value + best_feasible(state.problem, gains)[0] <= cut_off:
        return OnlineTerm(state.value, gains)
    # Where the term could pass the cut-off, that stands in for it. The online bound's cap allows for the noise.
    return OnlineTerm(cut_off, np.zeros_like(gains))


def online_terms(problem: CascadeProblem, key: int) -> tuple[OnlineTerm, OnlineTerm]:
    """Return the terms at the start, and once greedy has spent half the budget in the world `key`."""
    state = cast(CascadeState, problem.start())
    at_start = _online_term(state, derive(key, -2))
    play_until(state, greedy(state, densities), World(key), problem.budget // 2)
    return at_start, _online_term(state, derive(key, -1))


def sample(problem: CascadeProblem, key: int, stage: float | None) -> dict[float, float]:
    """Return the bound in the world `key` for each row of `WEIGHTS`, or only for the row `stage`."""
    if not applies(problem):
        return {}
    rows = WEIGHTS if stage is None else {stage: WEIGHTS[stage]}
    cover = structure_of(problem).hindsight(plan_space(problem).tops, key)
    if cover is None:
        return dict.fromkeys(rows, math.inf)
    at_start, at_half = online_terms(problem, key)
    bounds = {}
    for weight, (start_weight, half_weight) in rows.items():
        constant = start_weight * at_start.value + half_weight * at_half.value
        linear = (start_weight * at_start.gains + half_weight * at_half.gains) / weight
        bounds[weight] = constant + weight * cover_bound(problem, cover, DUAL_STEPS, linear)
    return bounds
