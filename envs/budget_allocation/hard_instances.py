"""Budget allocation instances built to tell policies apart."""

from __future__ import annotations

import math

import numpy as np

from ... import checks
from ...files import Graph
from ...problems.derived import log_states
from .problem import BudgetAllocation, BudgetState


class SensitiveTrap(BudgetAllocation):
    """A class of its own, so that it has a shipped network of its own."""


def sensitive_trap(
    rng: np.random.Generator, *, budget: int = 5, epsilon: float = 0.1, budget_mode: str = "hard"
) -> BudgetAllocation:
    k = checks.whole("budget", budget, low=2, high=5000)
    epsilon = checks.number("epsilon", epsilon, high=1)
    chances = np.zeros((k + 1, k))
    chances[0, 0], chances[0, -1] = 1 - epsilon, epsilon
    chances[1:k, -1] = 1 - epsilon
    chances[k, 0] = 1 - epsilon
    graph = Graph(("A", "B"), range(1, k + 2), np.repeat([0, 1], [k, 1]), np.arange(k + 1))
    return SensitiveTrap(graph, np.ones((1, k)), chances, [k, 1], k, budget_mode=budget_mode)


def _one_customer_each(n: int) -> Graph:
    return Graph(range(n), range(n), np.arange(n), np.arange(n))


class AdaptivityGap(BudgetAllocation):
    """All media and slots are alike, so the exact optimum needs only two counts."""

    def start(self) -> GapState:
        return GapState(self)


@log_states.register(AdaptivityGap)
def _log_gap_states(problem: AdaptivityGap) -> float:
    return 4.5 * math.log(problem.n_purchases)


class GapState(BudgetState):
    def key(self) -> bytes:
        return np.array([self.value, self.spent]).tobytes()


def adaptivity_gap(rng: np.random.Generator, *, n_media: int = 10, budget_mode: str = "hard") -> AdaptivityGap:
    m = checks.whole("n_media", n_media, high=300)
    chances = np.full((1, m * m), 1 / m)
    return AdaptivityGap(_one_customer_each(m), chances, None, m * m, m * m, budget_mode=budget_mode)


def early_exit() -> dict[str, object]:
    """Options of `BudgetAllocation` under which Policy 1 misses its printed ratio."""
    return {"graph": np.eye(4), "success": [*(1 / (13.1 - j) for j in range(1, 12)), 1.0], "budget": 12}
