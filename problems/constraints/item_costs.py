"""What an item costs, and when it may be picked."""

import heapq
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.jit import inlined, wide
from ...engine.ledger import OPEN, SPENT, Ledger, forbid
from ...engine.streams import uniform


class ItemRules(NamedTuple):
    chances: Array  # By (item, level - 1).
    costs: Array  # By (item, level - 1).
    order: Array  # The items by rising worst cost.
    worst: Array  # Their worst costs, in that order.
    limit: float
    slack: float  # The tolerance on costs.


@inlined
def fitting(rules: ItemRules, room: float) -> int:
    """How many items' worst costs fit, by a search without branches."""
    worst, most = rules.worst, room + rules.slack
    low, span = np.uint64(0), np.uint64(len(worst))
    while span > 1:
        half = span >> np.uint64(1)
        low, span = low + half * np.uint64(worst[low + half - np.uint64(1)] <= most), span - half
    return wide(low + np.uint64(worst[low] <= most))


@inlined
def opening(rules: ItemRules, ledger: Ledger) -> None:
    count = fitting(rules, rules.limit)
    for place in range(len(rules.order)):
        ledger.mask[rules.order[place]] = place < count
    ledger.totals[OPEN] = count
    ledger.remaining[0] = rules.limit


@inlined
def charge(rules: ItemRules, ledger: Ledger, action: int, level: int) -> None:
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
    """The item's level in the world `key`."""
    left, chosen = uniform(key, item), 0
    for level in range(chances.shape[1]):
        if left > 0 and chances[item, level] > 0:
            chosen = level + 1
        left -= chances[item, level]
    return chosen


def longest_episode(rules: ItemRules) -> int:
    """Moore and Hodgson's rule: an item is a job that takes its least cost, and must start in time."""
    least = np.where(rules.chances > 0, rules.costs, np.inf).min(axis=1)
    due = rules.limit + rules.slack - rules.costs[:, -1] + least
    picked: list[float] = []
    spent = 0.0
    for deadline, cost in sorted(zip(due.tolist(), least.tolist(), strict=True)):
        heapq.heappush(picked, -cost)
        spent += cost
        if spent > deadline:
            spent += heapq.heappop(picked)
    return len(picked)
