"""The LumpyCosts task."""

import numpy as np

from ..budget_allocation.generator import bipartite
from ..budget_allocation.problem import BudgetAllocation
from .base import EXACT, LEAST_BOUND, Drawn, Size, TaskEnv


class LumpyCosts(BudgetAllocation):
    """An instance of the task. `learned` plays it with the network of this name."""


class LumpyCostsEnv(TaskEnv):
    """Fill a small budget with a few large media that overlap little.

    ## Description
    Each of 40 media has 10 to 36 of 120 customers, one sure slot, and a price within 10% of its size. The budget is 90.
    All are about equally dense, so what counts is how they fit together, and greedy leaves money over.

    ## Application
    [BudgetAllocation](../environments/BudgetAllocation.md). The reference is the optimum, or at `large` a bound from
    the linear programme.

    ## Options
    - `size`: `small`, or `large`, with ten times the media, customers and budget.
    """

    baseline = "nonadaptive-greedy"
    sizes = {"small": Size(EXACT, 100), "large": Size(LEAST_BOUND, 20)}

    @staticmethod
    def generate(rng: np.random.Generator, scale: int) -> Drawn:
        """Draw an instance, which is `scale` times the small size."""
        n_media = 40 * scale
        n_customers = 120 * scale
        sizes = rng.integers(10, 37, n_media)
        has_customer = rng.permuted(np.arange(n_customers) < sizes[:, None], axis=1)
        graph = bipartite(n_media, n_customers, np.flatnonzero(has_customer), 36 * n_media)
        costs = sizes * rng.uniform(0.9, 1.1, n_media)
        return Drawn(LumpyCosts(graph, np.ones((1, 1)), None, slots=1, budget=90 * scale, costs=costs))
