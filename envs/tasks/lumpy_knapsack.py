"""The LumpyKnapsack task."""

import numpy as np

from ..stochastic_knapsack.problem import StochasticKnapsack
from .base import EXACT, LEAST_BOUND, Drawn, Size, TaskEnv


class LumpyKnapsack(StochasticKnapsack):
    """An instance of the task. `learned` plays it with the network of this name."""


class LumpyKnapsackEnv(TaskEnv):
    """Pack a few large items of uncertain size, leaving as little room as possible.

    ## Description
    Each of 9 items has a worst cost of 15 to 60, two lower costs drawn below it, and chances from Dirichlet(1). It is
    worth 0.85 to 1.15 for each unit that it costs. The budget is 100. An item may be picked only while its worst cost
    fits, so the order matters, which greedy ignores.

    ## Application
    [StochasticKnapsack](../environments/StochasticKnapsack.md). The reference is the optimum, or at `large` the
    fractional knapsack.

    ## Options
    - `size`: `small`, or `large`, with ten times the items and the same budget.
    """

    baseline = "density-greedy"
    planner = "optimal"
    adaptive = True
    sizes = {"small": Size(EXACT, 200), "large": Size(LEAST_BOUND, 1000)}

    @staticmethod
    def generate(rng: np.random.Generator, scale: int) -> Drawn:
        """Draw an instance, which is `scale` times the small size."""
        n_items = 9 * scale
        lower_shares = np.sort(rng.random((n_items, 2)), axis=1)
        shares = np.column_stack([lower_shares, np.ones(n_items)])  # Of the worst cost, by (item, level).
        worst_costs = rng.integers(15, 61, (n_items, 1))
        costs = np.ceil(worst_costs * shares)
        values = costs * rng.uniform(0.85, 1.15, (n_items, 1))
        chances = rng.dirichlet(np.ones(3), n_items)
        return Drawn(LumpyKnapsack(range(n_items), values, chances, costs, budget=100))
