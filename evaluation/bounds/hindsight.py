"""For any coverage: no policy beats the relaxed best purchase of someone who knows the world."""

import math

import numpy as np

from ...problems.base import Problem
from .base import Draw, capped, ceiling_of
from .dual import cover_bound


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
