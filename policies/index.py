"""Greedy with a bonus for what a slot teaches, where response rates are unknown.

The belief about a medium's rate is Beta(a, b). The policy acts as if the rate were its mean plus `bonus` standard
deviations. The bonus shrinks with the budget that is left, since less is then gained by learning.
"""

import numpy as np
from numpy.random import Generator

from ..arrays import Array
from ..envs.budget_allocation.unknown_response import ResponseState, UnknownResponse
from ..problems.problem import Problem
from .base import Actions
from .general import greedy, per_cost


def index(state: ResponseState, rng: Generator, *, bonus: float = 2.0) -> Actions:
    """Buy by a hopeful guess at each medium's unknown response, which sobers as the budget runs out."""

    def optimistic_densities(state: ResponseState) -> Array:
        a, b = state.belief().T
        mean = a / (a + b)
        deviation = np.sqrt(a * b / (a + b + 1)) / (a + b)
        rate = mean + bonus * deviation * np.sqrt(max(state.remaining, 0) / state.problem.budget)
        return per_cost(state.audience().waiting_worth() * rate, state.costs())

    return greedy(state, optimistic_densities)


def objection(problem: Problem, *, bonus: float) -> str | None:
    """Return why the policy cannot run on this problem, or None."""
    return None if isinstance(problem, UnknownResponse) else "every chance is known: give BudgetAllocation a prior"
