"""The SensitiveTrap environment, and its instance of budget allocation."""

import numpy as np

from .. import checks
from ..problems.digraph import Digraph
from .base import SubmodularEnv
from .budget_allocation.problem import BudgetAllocation


class SensitiveTrap(BudgetAllocation):
    """A class of its own, so that it has a shipped network of its own."""


def sensitive_trap(
    rng: np.random.Generator, *, budget: int = 5, epsilon: float = 0.1, budget_mode: str = "hard"
) -> SensitiveTrap:
    """Build the instance that `SensitiveTrapEnv` describes."""
    k = checks.whole("budget", budget, low=2, high=5000)
    epsilon = checks.number("epsilon", epsilon, high=1)
    # Each customer has one arc: the first k from medium A, and the last from B.
    graph = Digraph(("A", "B"), range(1, k + 2), tails=np.repeat([0, 1], [k, 1]), heads=np.arange(k + 1))
    chances = np.zeros((k + 1, k))  # By (arc, slot).
    chances[0, 0] = 1 - epsilon
    chances[0, -1] = epsilon
    chances[1:k, -1] = 1 - epsilon
    chances[k, 0] = 1 - epsilon
    return SensitiveTrap(graph, np.ones((1, k)), chances, np.array([k, 1]), budget=k, budget_mode=budget_mode)


class SensitiveTrapEnv(SubmodularEnv):
    """A budget allocation on which looking again after every slot loses almost everything.

    ## Description
    With budget k, medium A has k slots and k customers. Its first slot wins customer 1 with probability
    1 - epsilon. Its last wins customer 1 with epsilon, and each of the others with 1 - epsilon. Medium B has one
    slot, which wins its own customer with 1 - epsilon. One slot spent on B puts A's last out of reach.

    ## Action
    0 buys the next slot of A, and 1 that of B. 2 stops.

    ## Observation
    `bought` (slots by medium), `won` (by customer) and `remaining`.

    ## Reward
    The number of customers newly won.

    ## End
    On stop, or when no slot fits in what is left. A soft budget allows twice `budget`.

    ## Options
    - `budget`, `epsilon`: as above.
    - `budget_mode`: `hard` or `soft`.

    ## Source
    Section 5.1 of the Japanese version of Hatano et al.
    """

    build = staticmethod(sensitive_trap)
