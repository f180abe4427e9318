"""Under travel, every cost that an observation shows includes the way to the purchase.

Feature version 1 left the ways out. A network that was trained on it still reads it, within `reading_version`.
"""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from ...arrays import Array, map_arrays, read_only
from ...problems.columns import FEATURE_VERSION
from ...problems.constraints.item_costs import ItemRules
from ...problems.constraints.slots import LatticeRules
from ...problems.constraints.travel import Travel, travel_of

Rules = TypeVar("Rules", LatticeRules, ItemRules)
_VERSION = ContextVar("feature version", default=FEATURE_VERSION)


@contextlib.contextmanager
def reading_version(version: int) -> Iterator[None]:
    """Observations that are made inside this block have this feature version."""
    token = _VERSION.set(version)
    try:
        yield
    finally:
        _VERSION.reset(token)


def _shown_travel(state: Any) -> Travel | None:
    return travel_of(state.problem) if _VERSION.get() > 1 else None


def hides_ways(state: Any) -> bool:
    """Whether there are ways that the feature version leaves out."""
    return travel_of(state.problem) is not _shown_travel(state)


def ways_there(state: Any) -> Array | float:
    """What the way from here adds to each purchase's cost."""
    travel = _shown_travel(state)
    return 0.0 if travel is None else travel.costs(state)


def lattice_rules(state: Any) -> LatticeRules:
    """The problem's rules, in which each block that starts at an element's next slot also pays the way there."""
    rules: LatticeRules = state.problem.rules
    travel = _shown_travel(state)
    if travel is None:
        return rules
    there = travel.costs(state)[:, None]
    back = travel.ways[:-1, -1:]
    levels = state.levels[:, None]
    is_unbought = np.arange(rules.prices.shape[1]) > levels
    prices = rules.prices + there * is_unbought
    # A block that leaves too little for the way back is priced with it, which puts it beyond the budget.
    added = prices - np.take_along_axis(prices, levels, axis=1)
    is_stranded = is_unbought & (added + back > state.remaining + rules.slack)
    prices += back * is_stranded
    return _sealed(rules._replace(costs=rules.costs + there, prices=prices))


def item_rules(state: Any) -> ItemRules:
    """The problem's rules, in which each outcome also pays the way to its item."""
    rules: ItemRules = state.problem.rules
    travel = _shown_travel(state)
    if travel is None:
        return rules
    costs = rules.costs + travel.costs(state)[:, None]
    order = np.argsort(costs[:, -1], kind="stable").astype(rules.order.dtype)
    return _sealed(rules._replace(costs=costs, order=order, worst=costs[order, -1]))


def _sealed(rules: Rules) -> Rules:
    """A problem's arrays are read-only. Writable ones would have each kernel compiled a second time."""
    sealed: Rules = map_arrays(rules, read_only)
    return sealed
