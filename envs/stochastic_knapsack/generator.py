"""Random items for the stochastic knapsack, and the instance that traps greedy."""

import numpy as np

from ...arrays import Array
from .problem import StochasticKnapsack


def random_costs(rng: np.random.Generator, n_items: int, n_levels: int) -> Array:
    """Draw each item a size from 2 to 50, and whole costs that are uniform below it. The shape is (items, levels)."""
    sizes = rng.uniform(2, 50, (n_items, 1))
    costs = np.ceil(sizes * rng.random((n_items, n_levels)))
    return np.sort(costs, axis=1)


def random_values(rng: np.random.Generator, costs: Array) -> Array:
    """Draw each item a value per cost from 0.5 to 1.5, and return its values in the shape of `costs`."""
    return costs * rng.uniform(0.5, 1.5, (len(costs), 1))


def greedy_trap(budget: float) -> StochasticKnapsack:
    """Return two sure items: one of cost 1 and value 2, and one whose cost and value are the whole budget."""
    values = np.array([[2.0], [budget]])
    costs = np.array([[1.0], [budget]])
    return StochasticKnapsack(range(2), values, np.ones((1, 1)), costs, budget)
