"""The online bound, for an adaptive submodular lattice.

Let greedy play for a while, and then the best policy on top of it. That is worth at least the optimum, and since gains
only fall, the policy adds no more than the best blocks that fit the whole budget. So greedy's value plus the gains of
those blocks bounds the optimum on average, at any stage.
"""

import math
from typing import cast

import numpy as np

from ...engine.streams import derive
from ...policies.base import Actions
from ...policies.lattice import sensitive_greedy
from ...problems.constraints.combined import best_feasible
from ...problems.derived import max_steps, structure_of
from ...problems.family_traits import with_budget_mode
from ...problems.lattice import BaseLatticeProblem, LatticeState
from ...problems.problem import Problem
from ...problems.state import State
from ...problems.structures.cascade import Cascade, CascadeState
from ...problems.world import World
from .base import Draw, capped, trivial_bound_of

STAGES = (0.25, 0.5, 1.0)  # Shares of the budget spent.
HEADROOM = 1.1  # A bound on estimates is cut off at this many times the ceiling.
LEAST_KEPT = 0.5  # The bound is not used unless the cut-off is sure to leave more than this share of its mean.


def play_until(state: State, actions: Actions, world: World, spend: float) -> None:
    """Play a policy's actions in `world` until the state has spent `spend`, or the policy stops."""
    while state.spent < spend:
        action = next(actions, None)
        if action is None:
            return
        state.play(action, world)


def _along_greedy(problem: BaseLatticeProblem, key: int, stages: tuple[float, ...]) -> list[float]:
    """At each stage of one greedy episode: f so far, plus the best blocks that the whole budget could add."""
    state = cast(LatticeState, problem.start())
    world = World(key)
    values = []
    actions = sensitive_greedy(state, np.random.default_rng(0), denominator="incremental")
    for stage in stages:
        play_until(state, actions, world, stage * problem.budget)
        # Estimates that steered the episode would flatter it.
        estimated = state.with_fresh_estimates(derive(key, -1)) if isinstance(state, CascadeState) else state
        gains = estimated.optimistic_gains()
        values.append(state.value + best_feasible(problem, gains)[0])
    return values


def rr_set_step(problem: Problem) -> float:
    """Return the most that one RR set adds to a feasible sum of estimated gains. Without RR sets it is infinite."""
    cascade = structure_of(problem)
    if not isinstance(cascade, Cascade):
        return math.inf
    return (max_steps(with_budget_mode(problem, soft=False)) + 1) * cascade.network.total_worth / cascade.n_samples


def kept_by_cut_off(problem: Problem) -> float:
    """The least share of an online bound's mean that is left once its estimates are cut off.

    A sum with mean m has a variance v of at most m times `rr_set_step`, and passes c by v / (4 (c - m)) on average.
    """
    return 1 - rr_set_step(problem) / (4 * (HEADROOM - 1) * trivial_bound_of(problem))


def deterministic(problem: BaseLatticeProblem) -> float | None:
    """Return the bound before any purchase, where the gains are exact."""
    if not problem.has_online_bound or problem.sampled:
        return None
    return _along_greedy(problem, 0, (0.0,))[0]


def sample(problem: BaseLatticeProblem, key: int, stage: float | None) -> dict[float, float]:
    """Return the bound in the world `key` at each stage of greedy's episode, or only at `stage`."""
    applies = problem.has_online_bound and structure_of(problem).varies
    if not applies or (problem.sampled and kept_by_cut_off(problem) <= LEAST_KEPT):
        return {}
    offered = (0.0, *STAGES) if problem.sampled else STAGES
    stages = tuple(other for other in offered if stage in (None, other))
    return dict(zip(stages, _along_greedy(problem, key, stages), strict=True))


def cap(problem: Problem, key: int, value: float) -> Draw:
    """Cut a draw off at the ceiling. One on estimates is scaled up, to make good what that takes from its mean."""
    ceiling = trivial_bound_of(problem)
    if not problem.sampled:
        return capped(value, ceiling, ceiling)
    kept = kept_by_cut_off(problem)
    cut_off = HEADROOM * ceiling / kept
    return capped(value / kept, cut_off, cut_off)
