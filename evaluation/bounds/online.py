"""For an adaptive submodular lattice: after any history, no policy adds more than the best blocks that fit."""

import math
from typing import cast

import numpy as np

from ...engine.streams import derive
from ...policies.lattice import sensitive_greedy
from ...problems.constraints.combined import best_feasible
from ...problems.derived import max_steps, structure_of
from ...problems.family_traits import with_budget_mode
from ...problems.lattice import BaseLatticeProblem, LatticeState
from ...problems.problem import Problem
from ...problems.structures.cascade import Cascade, CascadeState
from ...problems.world import World
from .base import Draw, capped, trivial_bound_of

STAGES = (0.25, 0.5, 1.0)  # Shares of the budget spent.
HEADROOM = 1.1  # A bound on estimates is cut off at this many times the ceiling.


def _along_greedy(problem: BaseLatticeProblem, key: int, stages: tuple[float, ...]) -> list[float]:
    """At each stage of one greedy episode: f so far, plus the best blocks that the whole budget could add."""
    state, world, values = cast(LatticeState, problem.start()), World(key), []
    actions = sensitive_greedy(state, np.random.default_rng(0), denominator="incremental")
    for stage in stages:
        while state.spent < stage * problem.budget and (action := next(actions, None)) is not None:
            state.play(action, world)
        # Estimates that steered the episode would flatter it.
        estimated = state.with_fresh_estimates(derive(key, -1)) if isinstance(state, CascadeState) else state
        gains = estimated.optimistic_gains()
        values.append(state.value + best_feasible(problem, gains)[0])
    return values


def rr_set_step(problem: Problem) -> float:
    """The most that one sample adds to a feasible sum of estimated gains."""
    if not isinstance(form := structure_of(problem), Cascade):
        return math.inf
    return (max_steps(with_budget_mode(problem, soft=False)) + 1) * form.network.total_worth / form.n_samples


def kept_by_cut_off(problem: Problem) -> float:
    """The least share of an online bound's mean that is left once its estimates are cut off.

    A sum with mean m has a variance v of at most m times `rr_set_step`, and passes c by v / (4 (c - m)) on average.
    """
    return 1 - rr_set_step(problem) / (4 * (HEADROOM - 1) * trivial_bound_of(problem))


def deterministic(problem: BaseLatticeProblem) -> float | None:
    return _along_greedy(problem, 0, (0.0,))[0] if problem.has_online_bound and not problem.sampled else None


def sample(problem: BaseLatticeProblem, key: int, stage: float | None) -> dict[float, float]:
    applies = problem.has_online_bound and structure_of(problem).varies
    if not applies or (problem.sampled and kept_by_cut_off(problem) <= 0.5):
        return {}
    offered = (0.0, *STAGES) if problem.sampled else STAGES
    stages = tuple(other for other in offered if stage in (None, other))
    return dict(zip(stages, _along_greedy(problem, key, stages), strict=True))


def cap(problem: Problem, key: int, value: float) -> Draw:
    kept, headroom = (kept_by_cut_off(problem), HEADROOM) if problem.sampled else (1.0, 1.0)
    most = headroom * trivial_bound_of(problem) / kept
    return capped(value / kept, most, most)
