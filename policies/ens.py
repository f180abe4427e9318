"""Efficient nonmyopic search (Jiang et al.), for active search.

A point's score is its chance of being a target, plus what the later looks would find if all were chosen at once after
its label is seen. A label changes only the chances of the points that it informs, which makes a score quick to find.
"""

import numpy as np
from numpy.random import Generator

from ..arrays import Array
from ..engine.jit import inlined, kernel
from ..envs.active_search.problem import ActiveSearch, SearchState
from ..problems.problem import Problem
from .base import Actions

TIE = 1e-12  # Scores this close differ only by rounding.


@inlined
def _beats(score: float, point: int, top: float, best: int) -> bool:
    """Whether `point` is better than `best`, whose score is `top`. A tie goes to the lower point."""
    return score > top + TIE or (score >= top - TIE and point < best)


@kernel
def _score_bounds(starts: Array, informed: Array, chances: Array, after: Array, order: Array, later: int) -> Array:
    """An upper bound on each point's score.

    For any level t, the sum of the m highest chances is at most m t plus what each chance passes t by.
    """
    level = chances[order[later]]
    best_now = 0.0
    for point in order[:later]:
        best_now += chances[point]
    bounds = np.empty(len(chances))
    for point, chance in enumerate(chances):
        bound = best_now + min(chance, level)
        for other in informed[starts[point] : starts[point + 1]]:
            expected = (1 - chance) * max(after[0, other], level) + chance * max(after[1, other], level)
            bound += expected - max(chances[other], level)
        bounds[point] = bound
    return bounds


@kernel
def _sum_of_highest(changed: Array, chances: Array, order: Array, is_replaced: Array, count: int) -> float:
    """The sum of the `count` highest among `changed`, which falls, and the `chances` that are not replaced."""
    total = 0.0
    place = 0
    n_taken = 0
    for _ in range(count):
        while place < len(order) and is_replaced[order[place]]:
            place += 1
        kept = chances[order[place]] if place < len(order) else 0.0
        if n_taken < len(changed) and changed[n_taken] > kept:
            total += changed[n_taken]
            n_taken += 1
        else:
            total += kept
            place += 1
    return total


@kernel
def _falling(values: Array, points: Array, out: Array) -> Array:
    """The values of a few points in falling order, by an insertion sort into the start of `out`."""
    for count, point in enumerate(points):
        place = count
        while place and out[place - 1] < values[point]:
            out[place] = out[place - 1]
            place -= 1
        out[place] = values[point]
    return out[: len(points)]


@kernel
def _best_point(
    starts: Array, informed: Array, chances: Array, after: Array, order: Array, bounds: Array, later: int
) -> int:
    """The point with the highest score. Only a point whose bound can beat the best so far is scored."""
    is_replaced = np.zeros(len(chances), np.bool_)
    buffer = np.empty(len(chances))
    best = -1
    top = -1.0
    for turn in range(-1, len(chances)):
        point = int(np.argmax(bounds)) if turn < 0 else order[turn]
        if not _beats(bounds[point], point, top, best):
            continue
        others = informed[starts[point] : starts[point + 1]]
        is_replaced[point] = True
        for other in others:
            is_replaced[other] = True
        if_other = _sum_of_highest(_falling(after[0], others, buffer), chances, order, is_replaced, later)
        if_target = _sum_of_highest(_falling(after[1], others, buffer), chances, order, is_replaced, later)
        is_replaced[point] = False
        for other in others:
            is_replaced[other] = False
        chance = chances[point]
        score = chance + (1 - chance) * if_other + chance * if_target
        if _beats(score, point, top, best):
            best = point
            top = score
    return best


def ens(state: SearchState, rng: Generator, *, a: float | None = None, b: float | None = None) -> Actions:
    """Look where the chance, plus the expected sum of the best chances for the looks then left, is highest."""
    problem = state.problem
    a = a or problem.prior[0]
    b = b or problem.prior[1]
    starts, informed = problem.graph.informed
    while (allowed := state.affordable()).any():
        others, targets = state.counts
        chances = state.chances((a, b))
        # Each point's chance after one more label among its neighbours: row 0 after a miss, and row 1 after a target.
        after = (a + targets + np.arange(2)[:, None]) / (a + b + targets + others + 1) * (state.seen == 0)
        later = max(0, min(int(state.remaining + 1e-9), len(chances)) - 1)  # The looks left after this one.
        state.evaluations += int(allowed.sum())
        if later + 1 >= np.count_nonzero(state.seen == 0):  # Every order finds all, and the likeliest finds soonest.
            yield int(np.argmax(np.where(allowed, chances, -1)))
            continue
        order = np.argsort(-chances, kind="stable")
        bounds = _score_bounds(starts, informed, chances, after, order, later)
        bounds[~allowed] = -np.inf
        yield int(_best_point(starts, informed, chances, after, order, bounds, later))


def objection(problem: Problem, **options: object) -> str | None:
    """Return why a policy for active search cannot run on this problem, or None."""
    return None if isinstance(problem, ActiveSearch) else "it is for ActiveSearch: use gain-greedy or rollout"
