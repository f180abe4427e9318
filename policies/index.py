"""Greedy with a bonus for what a slot teaches, where response rates are unknown."""

import numpy as np
from numpy.random import Generator

from ..arrays import Array
from ..envs.budget_allocation.unknown_response import ResponseState, UnknownResponse
from ..problems.problem import Problem
from .base import Actions
from .general import greedy, per_cost


def index(state: ResponseState, rng: Generator, *, bonus: float = 2.0) -> Actions:
    """Buy by a hopeful guess at each medium's unknown response, which sobers as the budget runs out."""

    def hope(state: ResponseState) -> Array:
        a, b = state.belief().T
        mean, deviation = a / (a + b), np.sqrt(a * b / (a + b + 1)) / (a + b)
        rate = mean + bonus * deviation * np.sqrt(max(state.remaining, 0) / state.problem.budget)
        return per_cost(state.audience().waiting_worth() * rate, state.costs())

    return greedy(state, hope)


def objection(problem: Problem, *, bonus: float) -> str | None:
    return None if isinstance(problem, UnknownResponse) else "every chance is known: give BudgetAllocation a prior"
