"""For cascades with one slot or with topics: hindsight and the online bound, mixed in one linear programme.

Let greedy play in a world w, and have the value f and the gains g at some step. By adaptive submodularity, any
policy's seeds S have E f(S, w) <= E[f + the sum of g over S]. So a mean of f(S, w) and such terms, at its best over S,
is a bound on average. One S must serve every term, so it is lower than their mean would be.
"""

import math
from typing import cast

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
from .online import HEADROOM, kept_by_cut_off

# By the weight of hindsight: those of the terms at the start and at half the budget. Pilot worlds choose a row.
WEIGHTS = {0.2: (0.4, 0.4), 0.3: (0.2, 0.5), 0.5: (0.0, 0.5)}
MOST_SIZE = 200_000  # Nodes times layers, plus arcs.


def applies(problem: Problem) -> bool:
    if not isinstance(problem, CascadeProblem) or not rewards_adapting(problem):
        return False
    has_one_slot = problem.data.n_layers == problem.data.n_lanes and problem.data.thresholds is None
    return has_one_slot and problem.size <= MOST_SIZE and kept_by_cut_off(problem) > 0.5


def _online_term(state: CascadeState, key: int) -> tuple[float, Array]:
    """f and g, on a fresh pool: estimates that steered the episode would flatter it."""
    gains, most = state.with_fresh_estimates(key).estimates(), HEADROOM * trivial_bound_of(state.problem)
    # Where the term could pass the cut-off, that stands in for it. The online bound's cap allows for the noise.
    return (state.value, gains) if state.value + best_feasible(state.problem, gains)[0] <= most else (most, 0 * gains)


def online_terms(problem: CascadeProblem, key: int) -> tuple[tuple[float, Array], tuple[float, Array]]:
    """At the start, and once greedy has spent half the budget in the world `key`."""
    state, world = cast(CascadeState, problem.start()), World(key)
    at_start = _online_term(state, derive(key, -2))
    actions = greedy(state, densities)
    while state.spent < problem.budget // 2 and (action := next(actions, None)) is not None:
        state.play(action, world)
    return at_start, _online_term(state, derive(key, -1))


def sample(problem: CascadeProblem, key: int, stage: float | None) -> dict[float, float]:
    if not applies(problem):
        return {}
    rows = WEIGHTS if stage is None else {stage: WEIGHTS[stage]}
    if (cover := structure_of(problem).hindsight(plan_space(problem).tops, key)) is None:
        return dict.fromkeys(rows, math.inf)
    at_start, at_half = online_terms(problem, key)

    def bound(own: float, early: float, late: float) -> float:
        linear = (early * at_start[1] + late * at_half[1]) / own
        return early * at_start[0] + late * at_half[0] + own * cover_bound(problem, cover, 30, linear)

    return {own: bound(own, *others) for own, others in rows.items()}
