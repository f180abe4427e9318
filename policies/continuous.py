"""Continuous greedy for the items family."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..engine.streams import Stream
from ..problems.items import BaseItemProblem

USUAL_SAMPLES = 32


class Relaxed(NamedTuple):
    y: Array
    value: float  # F(y).
    bound: float  # The least F + max w.d along the way. It bounds the optimum where it is exact.
    best_y: Array  # Where that was.
    exact: bool
    evaluations: int


def sampled_extension(
    problem: BaseItemProblem, y: Array, rng: np.random.Generator, samples: int, floor: Array | None = None
) -> tuple[float, Array, Array]:
    """Unbiased F(y), plain weights and stochastic weights. Items that `floor` has picked stay as they are."""
    chances, n = problem.rules.chances, len(y)
    below = np.cumsum(chances[:, :-1], axis=1)
    value, plain, stochastic = 0.0, np.zeros(n), np.zeros(n)
    samples = samples if y.any() else 1
    for _ in range(samples):
        levels = ((1 + (rng.random((n, 1)) >= below).sum(axis=1)) * (rng.random(n) < y)).astype(np.int32)
        levels = levels if floor is None else np.maximum(levels, floor)
        changes = problem.changes(levels) * chances
        value += problem.objective(levels)
        plain += changes.sum(axis=1) * (levels == 0)
        stochastic += (changes * (np.arange(problem.n_levels) >= levels[:, None])).sum(axis=1)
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
    """From y = 0, add step * d until `time`. `maximise` gives the feasible d that is best for some weights."""
    n, rng = problem.n_purchases, Stream.ESTIMATES.rng(0)
    exact = floor is None and problem.extension(np.zeros(n)) is not None

    def extension(y: Array, count: int) -> tuple[float, Array, Array]:
        closed = problem.extension(y) if exact else None
        return closed or sampled_extension(problem, y, rng, count, floor)

    n_steps = math.ceil(time / step - 1e-9)
    y = best_y = np.zeros(n)
    bound = math.inf
    for _ in range(n_steps):
        value, plain, stochastic = extension(y, samples)
        d = maximise(stochastic if relaxation == "stochastic" else plain)
        rise = problem.best_fractions(stochastic)[0]
        if value + rise < bound:
            bound, best_y = value + rise, y
        y = np.minimum(y + time / n_steps * d, 1)
    return Relaxed(y, extension(y, 16 * samples)[0], bound, best_y, exact, n_steps * n * (1 if exact else samples))
