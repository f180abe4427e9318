"""Where a plan's money goes, and why it buys nothing or leaves much unspent."""

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...files.numerals import in_full
from ...problems.constraints.choices import Exclude
from ...problems.constraints.combined import coupling, plan_space
from ...problems.constraints.limits import Limits
from ...problems.constraints.travel import travel_of
from ...problems.derived import untouched
from ...problems.lattice import BaseLatticeProblem
from ...problems.problem import Problem
from .records import GroupSpend, LimitUse

MUCH = 0.1  # Of the budget.


def _next_prices(problem: Problem, levels: Array) -> Array:
    """The price of one more of each element, whatever the budget. It is infinite at the element's cap."""
    prices, rows = plan_space(problem).prices, np.arange(len(levels))
    caps = problem.caps if isinstance(problem, BaseLatticeProblem) else 1
    added = prices[rows, np.minimum(levels + 1, prices.shape[1] - 1)] - prices[rows, levels]
    return np.where(levels < caps, added, np.inf)


def price_of_everything(problem: Problem) -> float:
    """What no plan passes: every element up to its cap, and at least once, each by the longest way."""
    prices = plan_space(problem).prices
    caps = problem.caps if isinstance(problem, BaseLatticeProblem) else np.ones(len(prices), int)
    total = float(prices[np.arange(len(prices)), np.maximum(caps, 1)].sum())
    travel = travel_of(problem)
    return total + (caps.sum() + 1) * travel.longest_way if travel else total


def _cheapest(problem: Problem, prices: Array) -> str:
    return f"{problem.labels[int(prices.argmin())]}, costs {in_full(prices.min())}"


def _excluded(problem: Problem) -> Array:
    barred = (each.tops < np.iinfo(np.int32).max for each in problem.constraints if isinstance(each, Exclude))
    return np.asarray(sum(barred, np.zeros(len(problem.labels))) > 0)


def check_buys_something(problem: Problem) -> None:
    prices = np.where(
        _excluded(problem), np.inf, _next_prices(problem, plan_space(problem).held(untouched(problem).levels))
    )
    if plan_space(problem).budget < prices.min() < np.inf:
        raise InputError(
            f"a budget of {in_full(problem.budget)} buys nothing: the cheapest purchase, {_cheapest(problem, prices)}. "
            "Raise the budget, or give both in the same unit"
        )


def why_unspent(problem: Problem, levels: Array, spend: float) -> str | None:
    left, prices, excluded = problem.budget - spend, _next_prices(problem, levels), _excluded(problem)
    if left <= MUCH * problem.budget:
        return None
    capped, prices = np.flatnonzero(np.isinf(prices) & ~excluded), np.where(excluded, np.inf, prices)
    reasons = []
    if isinstance(problem, BaseLatticeProblem) and not problem.uncapped:
        names = [str(problem.labels[element]) for element in capped.tolist() if levels[element]]
        listed = ", ".join(names[:5]) + f" and {len(names) - 5:,} more" * (len(names) > 5)
        reasons += [f"{listed} {'is at its cap' if len(names) == 1 else 'are at their caps'}"] * bool(names)
    if prices.min() <= left:
        ties = " and ".join(each.name for each in coupling(problem))
        reasons.append(f"nothing else that it could buy{f' within the {ties}' * bool(ties)} gains anything")
    elif prices.min() < np.inf:
        reasons.append(f"the cheapest further purchase, {_cheapest(problem, prices)}")
    if excluded.any():
        reasons.append("what you excluded stays out")
    return f"It leaves {in_full(left)} unspent: {'; '.join(reasons) or 'there is nothing more to gain'}."


def by_group(problem: Problem, levels: Array) -> list[GroupSpend]:
    space = plan_space(problem)
    prices, held = space.prices[np.arange(len(levels)), levels], space.held(untouched(problem).levels)
    counts = levels - held if space.nested else levels != held
    return [
        GroupSpend(name=name, count=int(counts[own].sum()), spend=float(prices[own].sum()))
        for name, own in problem.named_groups
    ]


def by_limit(problem: Problem, levels: Array) -> list[LimitUse]:
    """A limit binds if no further purchase fits under it, or if one fewer would break it."""
    found, space, each = list[LimitUse](), plan_space(problem), np.arange(len(levels))
    for limits in (constraint for constraint in problem.constraints if isinstance(constraint, Limits)):
        rows = limits.rows()
        used, now = rows.used(levels), rows.usage[each, levels]
        more = rows.usage[each, np.minimum(levels + 1, space.tops if space.nested else np.maximum(levels, 1))] - now
        fewer = now - rows.usage[each, np.maximum(levels - 1, 0) * space.nested]
        for row, title in enumerate(limits.titles):
            steps = [np.min(part[:, row], where=part[:, row] > 0, initial=np.inf) for part in (more, fewer)]
            low, high = (float(f"{end:.8g}") for end in (rows.low[row], rows.high[row]))
            at_most = used[row] + steps[0] > rows.high[row] and (steps[0] < np.inf or used[row] >= high)
            binds = bool(at_most or (low > 0 and used[row] - steps[1] < rows.low[row]))
            top = None if high == np.inf else high
            found.append(LimitUse(name=title, at_least=low or None, at_most=top, used=float(used[row]), binds=binds))
    return found
