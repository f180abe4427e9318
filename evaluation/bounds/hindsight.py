"""For any coverage: no policy beats the relaxed best purchase of someone who knows the world."""

import math

import numpy as np

from ...arrays import Array
from ...engine.coverage import Cover, choice_values
from ...engine.jit import kernel
from ...problems.base import Problem
from .base import Draw, capped, ceiling_of


@kernel
def _coverage(cover: Cover, shares: Array) -> Array:
    """By member: the summed shares of the choices that cover it."""
    covered = np.zeros(len(cover.weights))
    for element in range(len(shares)):
        held = 0.0
        for layer in range(cover.n_layers - 1, -1, -1):
            held = shares[element, layer] + held * cover.nested
            row = element * cover.n_layers + layer
            for entry in range(cover.starts[row], cover.starts[row + 1] if held > 0 else 0):
                covered[cover.members[entry]] += held
    return covered


def cover_bound(problem: Problem, cover: Cover, most_steps: int = 60) -> float:
    """Any multipliers in [0, 1] give a bound, so the subgradient steps may stop at any time."""
    used = np.zeros(len(cover.weights), bool)
    used[cover.members[: cover.starts[len(problem.labels) * cover.n_layers]]] = True
    weights = cover.weights[used]
    cover = cover._replace(members=(np.cumsum(used, dtype=np.int32) - 1)[cover.members], weights=weights)
    multipliers, mean_coverage = np.ones(len(weights)), np.zeros(len(weights))
    bound, reached = float(weights.sum()), 0.0
    for step in range(most_steps):
        best, shares = problem.best_feasible(choice_values(cover, weights * multipliers, 0, len(problem.labels)))
        value = float(weights @ (1 - multipliers)) + best
        coverage = _coverage(cover, shares)
        mean_coverage += (coverage - mean_coverage) * 2 / (step + 2)
        bound, reached = min(bound, value), max(reached, float(weights @ np.minimum(mean_coverage, 1)))
        slope = coverage - 1
        slope *= np.where(slope > 0, multipliers > 0, multipliers < 1)
        norm = float(weights @ (slope * slope))
        if norm == 0 or bound <= reached * (1 + 1e-3):
            break
        # Polyak's step, aimed at the best fractional purchase so far.
        multipliers = np.clip(multipliers - (value - reached) / norm * slope, 0, 1)
    return bound


def hindsight(problem: Problem, key: int) -> float:
    cover = problem.hindsight(key)
    if cover is None:
        return math.inf
    return cover_bound(problem, cover, int(np.clip(2e8 / (len(cover.members) + problem.size), 10, 60)))


def sure(problem: Problem) -> float | None:
    value = math.inf if problem.hindsight_varies() else hindsight(problem, 0)
    return value if math.isfinite(value) else None


def sample(problem: Problem, key: int, stage: float | None) -> dict[float, float]:
    return {0.0: hindsight(problem, key)} if problem.hindsight_varies() else {}


def cap(problem: Problem, key: int, value: float) -> Draw:
    return capped(value, problem.ceiling_in(key), ceiling_of(problem))
