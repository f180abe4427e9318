"""For any coverage: no policy beats the relaxed best purchase of someone who knows the world."""

import math

import numpy as np

from ...engine.coverage import in_reach
from ...problems.constraints.combined import plan_space
from ...problems.derived import structure_of
from ...problems.problem import Problem
from ...problems.structures.base import SetCover
from .base import Draw, capped, trivial_bound_of
from .dual import cover_bound


def hindsight(problem: Problem, key: int) -> float:
    cover = structure_of(problem).hindsight(plan_space(problem).tops, key)
    if cover is None:
        return math.inf
    return cover_bound(problem, cover, int(np.clip(2e8 / (len(cover.members) + problem.size), 10, 60)))


def deterministic(problem: Problem) -> float | None:
    value = math.inf if structure_of(problem).varies else hindsight(problem, 0)
    return value if math.isfinite(value) else None


def sample(problem: Problem, key: int, stage: float | None) -> dict[float, float]:
    return {0.0: hindsight(problem, key)} if structure_of(problem).varies else {}


def cap(problem: Problem, key: int, value: float) -> Draw:
    """Where a world has weights of its own, it has a ceiling of its own too."""
    form, mean = structure_of(problem), trivial_bound_of(problem)
    return capped(
        value, in_reach(form.hindsight(plan_space(problem).tops, key)) if isinstance(form, SetCover) else mean, mean
    )
