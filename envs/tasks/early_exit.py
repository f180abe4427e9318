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
    planner = "optimal"
    adaptive = True
    sizes = {"small": Size(EXACT, 800), "large": Size(OWN_BOUND, 400)}

    @staticmethod
    def generate(rng: np.random.Generator, scale: int) -> Drawn:
        """Draw an instance, which is `scale` times the small size."""
        n_media = 4 * scale
        law = (
            rng.dirichlet(np.full(SLOTS + 1, 0.3), n_media) + 1e-12
        )  # Of the slot at which each signs. The last is never.
        unsigned = np.cumsum(law[:, ::-1], axis=1)[:, ::-1]  # The chance of not having signed before each slot.
        chances = (law / unsigned)[:, :SLOTS]
        diagonal = np.arange(n_media) * (n_media + 1)
        graph = bipartite(n_media, n_media, diagonal, n_media)
        return Drawn(EarlyExit(graph, chances, None, slots=SLOTS, budget=16 * scale))

    @staticmethod
    def bound(problem: BudgetAllocation) -> float:
        """Bound every policy by the best that keeps to the budget only on average.

        For one medium, any policy is a mixture of the rules "call until they sign, at most j times". So a fractional
        knapsack over those rules, each at its expected cost, earns at least as much.
        """
        chances = problem.data.arcs.even
        unsigned = np.cumprod(np.column_stack([np.ones(len(chances)), 1 - chances]), axis=1)  # After 0, 1, ... calls.
        values = 1 - unsigned[:, 1:]
        expected_calls = np.cumsum(unsigned[:, :-1], axis=1)
        return fractional_knapsack(values, expected_calls, problem.budget)[0]
