"""Under travel, every cost that an observation shows includes the way to the purchase.

Feature version 1 left the ways out. A network that was trained on it still reads it, within `reading_version`.
"""

from typing import TypeVar

import numpy as np

from ...arrays import Array, map_arrays, read_only
from ...problems.constraints.item_costs import ItemRules
from ...problems.constraints.slots import LatticeRules
from ...problems.constraints.travel import Travel, travel_of
from ...problems.items import ItemState
from ...problems.lattice import LatticeState
from ...problems.state import State
from .versions import WITH_WAYS, version_read

FamilyRules = TypeVar("FamilyRules", LatticeRules, ItemRules)


def _shown_travel(state: State) -> Travel | None:
    return travel_of(state.problem) if version_read() >= WITH_WAYS else None


def hides_ways(state: State) -> bool:
    """Tell whether there is travel that the feature version leaves out."""
    return travel_of(state.problem) is not _shown_travel(state)


def ways_there(state: State) -> Array | float:
    """Return what the way from here adds to each purchase's cost."""
    travel = _shown_travel(state)
    return 0.0 if travel is None else travel.costs(state)


def lattice_rules(state: LatticeState) -> LatticeRules:
    """Return the rules, changed so that each block from an element's next slot on also pays the way there."""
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


def item_rules(state: ItemState) -> ItemRules:
    """Return the rules, changed so that each outcome also pays the way to its item."""
    rules: ItemRules = state.problem.rules
    travel = _shown_travel(state)
    if travel is None:
        return rules
    costs = rules.costs + travel.costs(state)[:, None]
    order = np.argsort(costs[:, -1], kind="stable").astype(rules.order.dtype)
    return _sealed(rules._replace(costs=costs, order=order, worst=costs[order, -1]))


def _sealed(rules: FamilyRules) -> FamilyRules:
    """Make the arrays read-only, as a problem's are. Writable ones would have each kernel compiled a second time."""
    sealed: FamilyRules = map_arrays(rules, read_only)
    return sealed
