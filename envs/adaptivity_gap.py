"""The AdaptivityGap environment, and its instance of budget allocation."""

from __future__ import annotations

import math

import numpy as np

from .. import checks
from ..problems.derived import log_states
from ..problems.digraph import Digraph
from .base import SubmodularEnv
from .budget_allocation.problem import BudgetAllocation, BudgetState


class AdaptivityGap(BudgetAllocation):
    """All media and slots are alike, so the exact optimum needs only two counts."""

    def start(self) -> GapState:
        """Return the state before any purchase."""
        return GapState(self)


@log_states.register(AdaptivityGap)
def _log_gap_states(problem: AdaptivityGap) -> float:
    """Estimate the logarithm of the exact search's size, which is polynomial here."""
    return 4.5 * math.log(problem.n_purchases)


class GapState(BudgetState):
    """A state of `AdaptivityGap`."""

    def key(self) -> bytes:
        """Return the customers won and the slots bought, which are all that the future depends on."""
        return np.array([self.value, self.spent]).tobytes()


def adaptivity_gap(rng: np.random.Generator, *, n_media: int = 10, budget_mode: str = "hard") -> AdaptivityGap:
    """Build the instance that `AdaptivityGapEnv` describes."""
    m = checks.whole("n_media", n_media, high=300)
    one_customer_each = Digraph(range(m), range(m), np.arange(m), np.arange(m))
    chances = np.full((1, m * m), 1 / m)
    return AdaptivityGap(one_customer_each, chances, None, slots=m * m, budget=m * m, budget_mode=budget_mode)


class AdaptivityGapEnv(SubmodularEnv):
    """A budget allocation on which the best policy beats the best plan by nearly e / (e - 1).

    ## Description
    Each of m media has one customer and m^2 slots, which each win with probability 1 / m. The budget is m^2.

    ## Action
    `v` buys the next slot of medium v. The last action stops.

    ## Observation
    `bought` (slots by medium), `won` (by customer) and `remaining`.

    ## Reward
    1 when a customer is newly won.

    ## End
    On stop, or when no slot fits in what is left. A soft budget allows twice `budget`.

    ## Options
    - `n_media`: m.
    - `budget_mode`: `hard` or `soft`.

    ## Source
    Remark 3 of Hatano, Fukunaga and Kawarabayashi, *Adaptive Budget Allocation for Maximizing Influence of
    Advertisements*.
    """

    build = staticmethod(adaptivity_gap)
