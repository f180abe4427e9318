"""The EarlyExit task."""

import numpy as np

from ...problems.knapsack import fractional_knapsack
from ..budget_allocation.generator import bipartite
from ..budget_allocation.problem import BudgetAllocation
from .base import EXACT, OWN_BOUND, Drawn, Size, TaskEnv

SLOTS = 16


class EarlyExit(BudgetAllocation):
    """An instance of the task. `learned` plays it with the network of this name."""


class EarlyExitEnv(TaskEnv):
    """Decide whom to keep calling, when a customer who signs early frees the rest of the budget.

    ## Description
    Each of 4 media has one customer, who signs at one of 16 slots or never, by a law drawn from Dirichlet(0.3). The
    budget is 16. Greedy prices a block of slots in full, though it would seldom pay for all of them.

    ## Application
    [BudgetAllocation](../environments/BudgetAllocation.md). The reference is the optimum, or at `large` the best of
    policies that keep to the budget only on average.

    ## Options
    - `size`: `small`, or `large`, with ten times the media and budget.
    """

    baseline = "sensitive-greedy:denominator=incremental"
    planner, adaptive = "optimal", True
    sizes = {"small": Size(EXACT, 800), "large": Size(OWN_BOUND, 400)}

    @staticmethod
    def generate(rng: np.random.Generator, scale: int) -> Drawn:
        n = 4 * scale
        law = rng.dirichlet(np.full(SLOTS + 1, 0.3), n) + 1e-12
        chances = (law / np.cumsum(law[:, ::-1], axis=1)[:, ::-1])[:, :SLOTS]
        return Drawn(EarlyExit(bipartite(n, n, np.arange(n) * (n + 1), n), chances, None, SLOTS, 16 * scale))

    @staticmethod
    def bound(problem: BudgetAllocation) -> float:
        """For one medium, any policy is a mixture of "call until they sign, at most so often"."""
        chances = problem.data.arcs.even
        waiting = np.cumprod(np.column_stack([np.ones(len(chances)), 1 - chances]), axis=1)
        return fractional_knapsack(1 - waiting[:, 1:], np.cumsum(waiting[:, :-1], axis=1), problem.budget)[0]
