"""The PlantedCover task."""

import numpy as np

from ..budget_allocation.generator import bipartite, scattered
from ..budget_allocation.problem import BudgetAllocation
from .base import ANSWER, Drawn, Size, TaskEnv


class PlantedCover(BudgetAllocation):
    """An instance of the task. `learned` plays it with the network of this name."""


class PlantedCoverEnv(TaskEnv):
    """Find the 10 media, among 70, that between them have every customer.

    ## Description
    400 customers are dealt at random to 10 media. Each of 60 decoys has each customer with a chance of 0.1, so it is as
    large. Every medium has one sure slot, and the budget is 10. Greedy takes the largest, whose customers overlap.
    The planted media solve A x = 1, so least squares finds them: the task tests learning, and is easy for algebra.

    ## Application
    [BudgetAllocation](../environments/BudgetAllocation.md). The reference is the planted cover.

    ## Options
    - `size`: `small`, or `large`, with ten times the media, customers and budget.
    """

    baseline = "nonadaptive-greedy"
    sizes = {"small": Size(ANSWER, 200), "large": Size(ANSWER, 20)}

    @staticmethod
    def generate(rng: np.random.Generator, scale: int) -> Drawn:
        """Draw an instance, which is `scale` times the small size."""
        n_planted = 10 * scale
        n_customers = 400 * scale
        n_media = 7 * n_planted
        decoys = scattered(rng, n_media - n_planted, n_customers, 1 / n_planted)
        shuffled = rng.permutation(n_media)  # The planted media come first, until this renumbers them.
        owners = rng.integers(n_planted, size=n_customers)
        media = shuffled[np.append(owners, n_planted + decoys.tails)]
        customers = np.append(np.arange(n_customers), decoys.heads)
        graph = bipartite(n_media, n_customers, media * n_customers + customers, n_customers + decoys.most_arcs)
        problem = PlantedCover(graph, np.ones((1, 1)), None, slots=1, budget=n_planted)
        return Drawn(problem, answer=shuffled[:n_planted].tolist())
