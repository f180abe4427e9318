"""The compiled budget of the items family: an item may be picked while its worst cost fits in what is left."""

import heapq
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.jit import inlined, wide
from ...engine.ledger import OPEN, SPENT, Ledger, forbid
from ...engine.streams import uniform


class ItemRules(NamedTuple):
    """The items' chances and costs, and the budget, as kernels take them."""

    chances: Array  # By (item, level - 1).
    costs: Array  # By (item, level - 1).
    order: Array  # The items by rising worst cost.
    worst: Array  # Their worst costs, in that order.
    limit: float  # The most that may be spent.
    slack: float  # The tolerance on costs.


@inlined
def fitting(rules: ItemRules, room: float) -> int:
    """Return how many items' worst costs fit in `room`, by binary search.

    It runs twice in every step. So it multiplies where it could branch, and its indices are unsigned, which spares
    the check for negative ones.
    """
    most = room + rules.slack
    one = np.uint64(1)
    low = np.uint64(0)
    span = np.uint64(len(rules.worst))
    while span > 1:
        half = span >> one
        lower_half_fits = rules.worst[low + half - one] <= most
        low = low + half * np.uint64(lower_half_fits)
        span = span - half
    return wide(low + np.uint64(rules.worst[low] <= most))


@inlined
def opening(rules: ItemRules, ledger: Ledger) -> None:
    """Set the ledger to what it is before any pick."""
    count = fitting(rules, rules.limit)
    for place in range(len(rules.order)):
        ledger.mask[rules.order[place]] = place < count
    ledger.totals[OPEN] = count
    ledger.remaining[0] = rules.limit


@inlined
def charge(rules: ItemRules, ledger: Ledger, action: int, level: int) -> None:
    """Pay for an item at its level, and forbid it and the items that no longer fit."""
    before = fitting(rules, rules.limit - ledger.totals[SPENT])
    ledger.totals[SPENT] += rules.costs[action, level - 1]
    ledger.levels[action] = level
    room = rules.limit - ledger.totals[SPENT]
    ledger.remaining[0] = room if room > rules.slack else 0.0
    forbid(ledger, action)
    for place in range(fitting(rules, room), before):
        forbid(ledger, rules.order[place])


@inlined
def level_in(chances: Array, item: int, key: int) -> int:
    """Return the item's level in the world `key`."""
    left = uniform(key, item)
    chosen = 0
    for level in range(chances.shape[1]):
        if left > 0 and chances[item, level] > 0:
            chosen = level + 1
        left -= chances[item, level]
    return chosen


def longest_episode(rules: ItemRules) -> int:
    """Return the most items that an episode can pick, by Moore and Hodgson's rule for the most jobs on time.

    An item is a job that takes its least cost, and must start while its worst cost still fits.
    """
    least = np.where(rules.chances > 0, rules.costs, np.inf).min(axis=1)
    due = rules.limit + rules.slack - rules.costs[:, -1] + least
    picked: list[float] = []  # A heap of negated costs, so that the dearest is dropped first.
    spent = 0.0
    for deadline, cost in sorted(zip(due.tolist(), least.tolist(), strict=True)):
        heapq.heappush(picked, -cost)
        spent += cost
        if spent > deadline:
            spent += heapq.heappop(picked)
    return len(picked)
