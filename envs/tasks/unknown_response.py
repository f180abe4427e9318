"""The UnknownResponse task."""

import numpy as np

from ..budget_allocation.generator import scattered
from ..budget_allocation.unknown_response import UnknownResponse
from .base import HINDSIGHT, Drawn, Size, TaskEnv

SLOTS = 20


class UnknownResponseEnv(TaskEnv):
    """Find the few media that respond well, while spending on them.

    ## Description
    Each of 30 media has about 100 of 2,000 customers, 20 slots, and a hidden response rate from Beta(0.5, 24.5). The
    budget is 60. Greedy stays with the first medium that does better than the mean, and never looks for a better one.

    ## Application
    [BudgetAllocation](../environments/BudgetAllocation.md) with `prior`. The reference is the hindsight bound, which
    knows every rate and every outcome, so no policy comes near it.

    ## Options
    - `size`: `small`, or `large`, with ten times the media, customers and budget.
    """

    baseline = "sensitive-greedy"
    planner = "index"
    adaptive = True
    sizes = {"small": Size(HINDSIGHT, 400), "large": Size(HINDSIGHT, 20)}

    @staticmethod
    def generate(rng: np.random.Generator, scale: int) -> Drawn:
        """Draw an instance, which is `scale` times the small size."""
        n_media = 30 * scale
        graph = scattered(rng, n_media, 2000 * scale, 0.05 / scale)
        prior = np.tile([0.5, 24.5], (n_media, 1))
        return Drawn(UnknownResponse(graph, prior, n_levels=SLOTS, slots=SLOTS, budget=60 * scale))
