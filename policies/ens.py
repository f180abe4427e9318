"""Efficient nonmyopic search (Jiang et al.), for active search."""

import numpy as np
from numpy.random import Generator

from ..arrays import Array
from ..engine.jit import inlined, kernel
from ..problems.base import Problem
from ..problems.lattice.active_search import ActiveSearch, SearchState
from .base import Actions

TIE = 1e-12  # Scores this close differ only by rounding.


@inlined
def _beats(score: float, point: int, top: float, best: int) -> bool:
    """Whether `point` is better than `best`, whose score is `top`. A tie goes to the lower point."""
    return score > top + TIE or (score >= top - TIE and point < best)


@kernel
def _best_point(
    starts: Array, informed: Array, chances: Array, after: Array, order: Array, allowed: Array, m: int
) -> int:
    """`after` has each point's chance after one more label, by label. `order` lists the points by falling chance.

    The sum of the m highest is at most m t plus what each passes t by. That bound spares most points the exact sum.
    """
    n, level, base = len(chances), chances[order[m]], 0.0
    for point in order[:m]:
        base += chances[point]
    bounds, marks, changed = np.full(n, -1.0), np.full(n, -1), np.empty(n)
    for point in range(n):
        chance, bound = chances[point], base + min(chances[point], level)
        for other in informed[starts[point] : starts[point + 1]]:
            bound += (
                (1 - chance) * max(after[0, other], level)
                + chance * max(after[1, other], level)
                - max(chances[other], level)
            )
        bounds[point] = bound if allowed[point] else -1.0
    best, top, leader = -1, -1.0, int(np.argmax(bounds))
    for turn in range(-1, n):
        point = leader if turn < 0 else order[turn]
        if not _beats(bounds[point], point, top, best):
            continue
        others, score, marks[point] = informed[starts[point] : starts[point + 1]], chances[point], point
        for label in range(2):
            for count, other in enumerate(others):  # An insertion sort.
                place, marks[other] = count, point
                while place and changed[place - 1] < after[label, other]:
                    changed[place], place = changed[place - 1], place - 1
                changed[place] = after[label, other]
            total, place, index = 0.0, 0, 0
            for _ in range(m):
                while place < n and marks[order[place]] == point:
                    place += 1
                kept = chances[order[place]] if place < n else 0.0
                if index < len(others) and changed[index] > kept:
                    total, index = total + changed[index], index + 1
                else:
                    total, place = total + kept, place + 1
            score += total * (chances[point] if label else 1 - chances[point])
        if _beats(score, point, top, best):
            best, top = point, score
    return best


def ens(state: SearchState, rng: Generator, *, a: float | None = None, b: float | None = None) -> Actions:
    """Look where the chance, plus the expected sum of the best chances for the looks then left, is highest."""
    problem = state.problem
    a, b = a or problem.prior[0], b or problem.prior[1]
    while (allowed := state.affordable()).any():
        (others, targets), chances = state.counts, state.chances((a, b))
        after = (a + targets + np.arange(2)[:, None]) / (a + b + targets + others + 1) * (state.seen == 0)
        later = max(0, min(int(state.remaining + 1e-9), len(chances)) - 1)
        state.evaluations += int(allowed.sum())
        order = np.argsort(-chances, kind="stable")
        yield int(_best_point(problem.starts, problem.informed, chances, after, order, allowed, later))


def objection(problem: Problem, **options: float | None) -> str | None:
    return None if isinstance(problem, ActiveSearch) else "it is for ActiveSearch: use gain-greedy or rollout"
