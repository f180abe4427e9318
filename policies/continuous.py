"""Continuous greedy for the items family (Fukunaga et al., Section 4.2).

A point y gives each item a chance of being picked, and F(y) is the expected objective when the items are picked
independently. From y = 0, each step gives every item a weight, and moves y a little in the feasible direction with the
most weight. An item's plain weight is what picking it for sure adds to F(y). Its stochastic weight is what a fresh draw
of its level adds, even where it was picked already.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..engine.streams import Stream
from ..problems.items import BaseItemProblem

USUAL_SAMPLES = 32


class Relaxed(NamedTuple):
    """What a run of continuous greedy found."""

    y: Array  # The last point, shape (items,).
    value: float  # F(y).
    bound: float  # The least, along the way, of F plus the best feasible weight. If `exact`, it bounds the optimum.
    best_y: Array  # The point that gave `bound`.
    exact: bool  # Whether F has a closed form, and was not sampled.
    evaluations: int


def sampled_extension(
    problem: BaseItemProblem, y: Array, rng: np.random.Generator, samples: int, floor: Array | None = None
) -> tuple[float, Array, Array]:
    """Return unbiased estimates of F(y), and of the plain and the stochastic weights, each of shape (items,).

    `floor` has the levels of the items that are picked already.
    """
    chances = problem.rules.chances
    n_items = len(y)
    cumulative = np.cumsum(chances[:, :-1], axis=1)
    value = 0.0
    plain = np.zeros(n_items)
    stochastic = np.zeros(n_items)
    if not y.any():  # Every sample would be the same.
        samples = 1
    for _ in range(samples):
        drawn = 1 + (rng.random((n_items, 1)) >= cumulative).sum(axis=1)
        is_picked = rng.random(n_items) < y
        levels = np.where(is_picked, drawn, 0).astype(np.int32)
        if floor is not None:
            levels = np.maximum(levels, floor)
        changes = problem.changes(levels) * chances
        is_higher = np.arange(problem.n_levels) >= levels[:, None]
        value += problem.objective(levels)
        plain += changes.sum(axis=1) * (levels == 0)
        stochastic += (changes * is_higher).sum(axis=1)
    return value / samples, plain / samples, stochastic / samples


def continuous_greedy(
    problem: BaseItemProblem,
    time: float,
    step: float,
    maximise: Callable[[Array], Array],
    relaxation: str = "stochastic",
    samples: int = USUAL_SAMPLES,
    floor: Array | None = None,
) -> Relaxed:
    """Move from y = 0 until `time`. `maximise` gives the feasible direction that is best for some weights."""
    n = problem.n_purchases
    rng = Stream.ESTIMATES.rng(0)
    exact = floor is None and problem.extension(np.zeros(n)) is not None

    def extension(y: Array, count: int) -> tuple[float, Array, Array]:
        closed = problem.extension(y) if exact else None
        return closed or sampled_extension(problem, y, rng, count, floor)

    n_steps = math.ceil(time / step - 1e-9)
    y = best_y = np.zeros(n)
    bound = math.inf
    for _ in range(n_steps):
        value, plain, stochastic = extension(y, samples)
        direction = maximise(stochastic if relaxation == "stochastic" else plain)
        rise = problem.best_fractions(stochastic)[0]
        if value + rise < bound:
            bound = value + rise
            best_y = y
        y = np.minimum(y + time / n_steps * direction, 1)
    value, _, _ = extension(y, 16 * samples)  # A guarantee rests on this one, so it gets more samples.
    evaluations = n_steps * n * (1 if exact else samples)
    return Relaxed(y, value, bound, best_y, exact, evaluations)
