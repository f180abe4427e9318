"""The hindsight bound, for any coverage.

In each world, no policy beats the best purchase of someone who knows that world. The coverage's dual bounds that
purchase, so its mean over worlds bounds every policy.
"""

import math

import numpy as np

from ...engine.coverage import in_reach
from ...problems.constraints.combined import plan_space
from ...problems.derived import structure_of
from ...problems.problem import Problem
from ...problems.structures.base import SetCover
from .base import Draw, capped, trivial_bound_of
from .dual import cover_bound

MOST_WORK = 2e8  # Entries times subgradient steps, in one world.


def hindsight(problem: Problem, key: int) -> float:
    """Return a bound on the best purchase in the world `key`. It is infinite if that world is no known coverage."""
    cover = structure_of(problem).hindsight(plan_space(problem).tops, key)
    if cover is None:
        return math.inf
    n_steps = int(np.clip(MOST_WORK / (len(cover.members) + problem.size), 10, 60))
    return cover_bound(problem, cover, n_steps)


def deterministic(problem: Problem) -> float | None:
    """Return the bound where all worlds are alike, so that one is enough."""
    if structure_of(problem).varies:
        return None
    value = hindsight(problem, 0)
    return value if math.isfinite(value) else None


def sample(problem: Problem, key: int, stage: float | None) -> dict[float, float]:
    """Return the bound in the world `key`, where worlds differ. Its one stage is 0."""
    return {0.0: hindsight(problem, key)} if structure_of(problem).varies else {}


def cap(problem: Problem, key: int, value: float) -> Draw:
    """Cut a draw off at its ceiling. Where a world has weights of its own, it has a ceiling of its own too."""
    structure = structure_of(problem)
    mean_ceiling = trivial_bound_of(problem)
    if not isinstance(structure, SetCover):
        return capped(value, mean_ceiling, mean_ceiling)
    ceiling = in_reach(structure.hindsight(plan_space(problem).tops, key))
    return capped(value, ceiling, mean_ceiling)
