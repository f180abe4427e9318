"""Where a plan's money goes, and why it buys nothing or leaves much unspent."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...files.numerals import in_full
from ...problems.constraints.base import Rows
from ...problems.constraints.choices import Exclude
from ...problems.constraints.combined import coupling, plan_space
from ...problems.constraints.limits import Limits
from ...problems.constraints.travel import travel_of
from ...problems.derived import untouched
from ...problems.lattice import BaseLatticeProblem
from ...problems.problem import Problem
from .records import GroupSpend, LimitUse

MUCH = 0.1  # A plan that leaves over this share of the budget says why.
MOST_NAMED = 5  # Elements that are named as being at their caps.


def _next_prices(problem: Problem, levels: Array) -> Array:
    """The price of one more of each element, whatever the budget. It is infinite at the element's cap."""
    prices = plan_space(problem).prices
    rows = np.arange(len(levels))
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
    """Name the cheapest element with its price."""
    return f"{problem.labels[int(prices.argmin())]}, costs {in_full(prices.min())}"


def _excluded(problem: Problem) -> Array:
    """Return whether the user excludes each element, with shape (elements,)."""
    excluded = np.zeros(len(problem.labels), bool)
    for constraint in problem.constraints:
        if isinstance(constraint, Exclude):
            excluded |= constraint.tops < np.iinfo(np.int32).max
    return excluded


def check_buys_something(problem: Problem) -> None:
    """Refuse a budget that is below every price, which is usually a slip of the unit."""
    held = plan_space(problem).held(untouched(problem).levels)
    prices = np.where(_excluded(problem), np.inf, _next_prices(problem, held))
    if plan_space(problem).budget < prices.min() < np.inf:
        raise InputError(
            f"a budget of {in_full(problem.budget)} buys nothing: the cheapest purchase, {_cheapest(problem, prices)}. "
            "Raise the budget, or give both in the same unit"
        )


def _at_their_caps(names: list[str]) -> str:
    if len(names) == 1:
        return f"{names[0]} is at its cap"
    listed = ", ".join(names[:MOST_NAMED])
    if len(names) > MOST_NAMED:
        listed += f" and {len(names) - MOST_NAMED:,} more"
    return f"{listed} are at their caps"


def why_unspent(problem: Problem, levels: Array, spend: float) -> str | None:
    """Return a sentence on why a plan leaves much of the budget, or None if it does not."""
    left = problem.budget - spend
    if left <= MUCH * problem.budget:
        return None
    excluded = _excluded(problem)
    prices = np.where(excluded, np.inf, _next_prices(problem, levels))
    reasons = []
    if isinstance(problem, BaseLatticeProblem) and not problem.uncapped:
        capped = np.flatnonzero(np.isinf(prices) & ~excluded)
        names = [str(problem.labels[element]) for element in capped.tolist() if levels[element]]
        if names:
            reasons.append(_at_their_caps(names))
    if prices.min() <= left:
        constraints = " and ".join(constraint.name for constraint in coupling(problem))
        within = f" within the {constraints}" if constraints else ""
        reasons.append(f"nothing else that it could buy{within} gains anything")
    elif prices.min() < np.inf:
        reasons.append(f"the cheapest further purchase, {_cheapest(problem, prices)}")
    if excluded.any():
        reasons.append("what you excluded stays out")
    return f"It leaves {in_full(left)} unspent: {'; '.join(reasons) or 'there is nothing more to gain'}."


def by_group(problem: Problem, levels: Array) -> list[GroupSpend]:
    """Return what a plan buys and spends in each of the user's groups."""
    space = plan_space(problem)
    prices = space.prices[np.arange(len(levels)), levels]
    held = space.held(untouched(problem).levels)
    counts = levels - held if space.nested else levels != held
    return [
        GroupSpend(name=name, count=int(counts[own].sum()), spend=float(prices[own].sum()))
        for name, own in problem.named_groups
    ]


def by_limit(problem: Problem, levels: Array) -> list[LimitUse]:
    """Return what a plan uses of each of the user's limits."""
    uses: list[LimitUse] = []
    for constraint in problem.constraints:
        if isinstance(constraint, Limits):
            uses += _uses(problem, constraint, levels)
    return uses


def _uses(problem: Problem, limits: Limits, levels: Array) -> Iterator[LimitUse]:
    """Yield the use of each limit. One binds if no further purchase fits under it, or if one fewer would break it."""
    space = plan_space(problem)
    if space.nested:
        raised = np.minimum(levels + 1, space.tops)
        lowered = np.maximum(levels - 1, 0)
    else:
        raised = np.maximum(levels, 1)
        lowered = np.zeros_like(levels)

    # The least that one more, or one fewer, of an element changes each limit's use.
    rows = limits.rows()
    usage = rows.usage_at(levels)
    steps_up = _least_positive(rows, rows.usage_at(raised) - usage)
    steps_down = _least_positive(rows, usage - rows.usage_at(lowered))

    used = rows.used(levels)
    for row, title in enumerate(limits.titles):
        step_up = steps_up[row]
        step_down = steps_down[row]
        low = _rounded(rows.low[row])
        high = _rounded(rows.high[row])
        is_full = used[row] + step_up > rows.high[row] and (step_up < np.inf or used[row] >= high)
        is_barely_met = low > 0 and used[row] - step_down < rows.low[row]
        yield LimitUse(
            name=title,
            at_least=low or None,
            at_most=None if high == np.inf else high,
            used=float(used[row]),
            binds=bool(is_full or is_barely_met),
        )


def _least_positive(rows: Rows, by_entry: Array) -> Array:
    """Return each row's least positive value, or infinity."""
    least = np.full(len(rows.names), np.inf)
    np.minimum.at(least, rows.entry_rows, np.where(by_entry > 0, by_entry, np.inf))
    return least


def _rounded(end: float) -> float:
    """Round a limit's end to eight figures, which hides any rounding error in it."""
    return float(f"{end:.8g}")
