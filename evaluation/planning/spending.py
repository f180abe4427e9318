"""Why a plan buys nothing, or leaves much of the budget unspent."""

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...files.numerals import in_full
from ...problems.base import Problem
from ...problems.lattice.base import LatticeProblem
from .choices import Choices

MUCH = 0.1  # Of the budget.


def _next_prices(problem: Problem, levels: Array) -> Array:
    """The price of one more of each element, whatever the budget. It is infinite at the element's cap."""
    prices, rows = problem.plan_space().prices, np.arange(len(levels))
    caps = problem.caps if isinstance(problem, LatticeProblem) else 1
    added = prices[rows, np.minimum(levels + 1, prices.shape[1] - 1)] - prices[rows, levels]
    return np.where(levels < caps, added, np.inf)


def _cheapest(problem: Problem, prices: Array) -> str:
    return f"{problem.labels[int(prices.argmin())]}, costs {in_full(prices.min())}"


def check_buys_something(problem: Problem, fixed: Choices) -> None:
    prices = np.where(fixed.excluded, np.inf, _next_prices(problem, np.zeros(len(problem.labels), int)))
    if problem.plan_space().budget < prices.min() < np.inf:
        raise InputError(
            f"a budget of {in_full(problem.budget)} buys nothing: the cheapest purchase, {_cheapest(problem, prices)}. "
            "Raise the budget, or give both in the same unit"
        )


def why_unspent(problem: Problem, fixed: Choices, levels: Array) -> str | None:
    left, prices = problem.budget - problem.plan_space().price(levels), _next_prices(problem, levels)
    if left <= MUCH * problem.budget:
        return None
    capped, prices = np.flatnonzero(np.isinf(prices) & ~fixed.excluded), np.where(fixed.excluded, np.inf, prices)
    reasons = []
    if isinstance(problem, LatticeProblem) and not problem.uncapped:
        names = [str(problem.labels[element]) for element in capped.tolist() if levels[element]]
        listed = ", ".join(names[:5]) + f" and {len(names) - 5:,} more" * (len(names) > 5)
        reasons += [f"{listed} {'is at its cap' if len(names) == 1 else 'are at their caps'}"] * bool(names)
    if prices.min() <= left:
        reasons.append("nothing else that it could buy gains anything")
    elif prices.min() < np.inf:
        reasons.append(f"the cheapest further purchase, {_cheapest(problem, prices)}")
    if fixed.excluded.any():
        reasons.append("what you excluded stays out")
    return f"It leaves {in_full(left)} unspent: {'; '.join(reasons) or 'there is nothing more to gain'}."
