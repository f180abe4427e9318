"""The NicheRecommendation task."""

import numpy as np

from ..item_generator import paper_costs
from ..recommendation.problem import Recommendation
from .base import EXACT, LEAST_BOUND, Drawn, Size, TaskEnv


class NicheRecommendation(Recommendation):
    """An instance of the task. `learned` plays it with the network of this name."""


class NicheRecommendationEnv(TaskEnv):
    """Recommend a few niche items, and make up for those that are read only in part.

    ## Description
    9 items each cover little more than one of 5 topics, with shares from Dirichlet(0.05). The reader's preference is
    drawn from Dirichlet(5). As in the paper, an item costs 100 times what it would cover alone, but the budget is only
    60. All items are equally dense at first, so greedy has little to go by.

    ## Application
    [Recommendation](../environments/Recommendation.md). The reference is the optimum, or at `large` the least of the
    bounds.

    ## Options
    - `size`: `small`, or `large`, with ten times the items and the same budget.
    """

    baseline = "gain-greedy"
    planner = "optimal"
    adaptive = True
    sizes = {"small": Size(EXACT, 200), "large": Size(LEAST_BOUND, 200)}

    @staticmethod
    def generate(rng: np.random.Generator, scale: int) -> Drawn:
        """Draw an instance, which is `scale` times the small size."""
        n_items = 9 * scale
        shares = rng.dirichlet(np.full(5, 0.05), n_items).clip(0, 1)
        preference = rng.dirichlet(np.full(5, 5))
        costs = paper_costs(100, np.outer(shares @ preference, [1 / 3, 2 / 3, 1]))
        chances = rng.dirichlet(np.ones(3), n_items)
        return Drawn(NicheRecommendation(range(n_items), shares, preference, chances, costs, budget=60))
