"""The compiled budget of the lattice family: what a slot costs, and when it may be bought."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.jit import helper, inlined, kernel
from ...engine.ledger import OPEN, SPENT, Ledger, forbid


class LatticeRules(NamedTuple):
    """The slots' costs and the budget, as kernels take them."""

    slots: Array  # By element: how many are on offer.
    costs: Array  # By (element, level - 1).
    prices: Array  # By (element, level): the costs summed up to that level.
    limit: float  # The most that may be spent.
    slack: float  # The tolerance on costs.
    dearest: float  # The highest cost of a slot.


@inlined
def opening(rules: LatticeRules, ledger: Ledger) -> None:
    """Set the ledger to what it is before any purchase."""
    count = 0
    for element in range(len(rules.slots)):
        ledger.mask[element] = rules.slots[element] > 0
        count += rules.slots[element] > 0
    ledger.totals[OPEN] = count
    ledger.remaining[0] = rules.limit


@inlined
def charge(rules: LatticeRules, ledger: Ledger, action: int, level: int) -> None:
    """Pay for an element's next slot, and forbid the elements that are full or whose next slot no longer fits."""
    ledger.totals[SPENT] += rules.costs[action, ledger.levels[action]]
    ledger.levels[action] += 1
    room = rules.limit - ledger.totals[SPENT]
    ledger.remaining[0] = room if room > rules.slack else 0.0
    if ledger.levels[action] == rules.slots[action]:
        forbid(ledger, action)
    if room + rules.slack < rules.dearest:
        for element in range(len(rules.slots)):
            if ledger.mask[element] and rules.costs[element, ledger.levels[element]] > room + rules.slack:
                forbid(ledger, element)


@helper
def _pick_next(table: Array, levels: Array, slots: Array | None, picked: Array) -> None:
    """Fill `picked` with what `at_next_slot` returns."""
    if len(table) != len(levels):
        raise IndexError("the table needs a row for each element")
    for element in range(len(levels)):
        column = np.uint32(min(levels[element], table.shape[1] - 1))
        entry = table[element, column]
        is_full = slots is not None and levels[element] >= slots[element]
        picked[element] = 0.0 if is_full else entry


def at_next_slot(table: Array, levels: Array, slots: Array | None) -> Array:
    """Return each element's entry for its next slot, shape (elements,), from a table by (element, level - 1).

    An element that has all its `slots` gets 0. If `slots` is None, one past the table's end gets the last column.
    """
    picked = np.empty(len(levels))  # A kernel takes longer to return a new array than to fill one.
    _pick_next(table, levels, slots, picked)
    return picked


def longest_episode(rules: LatticeRules) -> int:
    """Return the most slots that the budget can buy."""
    offered = np.arange(rules.costs.shape[1]) < rules.slots[:, None]
    room = rules.limit + rules.slack
    cheapest_first = np.cumsum(np.sort(rules.costs[offered]))
    most = int(np.searchsorted(cheapest_first, room, side="right"))
    costs_never_fall = np.all((np.diff(rules.costs, axis=1) >= 0) | ~offered[:, 1:])
    if costs_never_fall:
        return most
    # A cheap slot behind a dear one cannot be had on its own.
    return int(np.count_nonzero(_least_prices(rules, most) <= room)) - 1


@kernel
def _least_prices(rules: LatticeRules, most: int) -> Array:
    """Return the least price of each number of slots, shape (most + 1,), by dynamic programming."""
    least = np.full(most + 1, np.inf)
    least[0] = 0.0
    for element in range(len(rules.slots)):
        for count in range(most, 0, -1):
            for level in range(1, min(rules.slots[element], count) + 1):
                least[count] = min(least[count], least[count - level] + rules.prices[element, level])
    return least
