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
        k, n = 10 * scale, 400 * scale
        decoys, places = scattered(rng, 6 * k, n, 1 / k), rng.permutation(7 * k)
        media, customers = np.append(rng.integers(k, size=n), k + decoys.tails), np.append(np.arange(n), decoys.heads)
        graph = bipartite(7 * k, n, places[media] * n + customers, n + decoys.most_arcs)
        return Drawn(PlantedCover(graph, np.ones((1, 1)), None, 1, k), places[:k].tolist())
