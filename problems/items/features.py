"""The items family's candidates observation. Changing a column needs a new feature version."""

import numpy as np

from ...arrays import Array
from ...engine.frames import FRAME, load
from ...engine.jit import inlined, larger
from ...engine.ledger import SPENT, share
from ..columns import contrast, divide, divide_each, highest, write_rows
from ..knapsack import Packing, pack, share_taken
from .rules import ItemRules

COLUMNS = (
    "stop",
    "legal",
    "gain / the highest",
    "gain per expected cost / the highest",
    "expected gain per cost / the highest",
    "surplus at the budget's marginal value / the highest",
    "expected cost / remaining",
    "worst cost / remaining",
    "least cost / remaining",
    "gain / outlook",
    "share that a fractional knapsack takes",
    "density against the marginal value",
    "share of the others' planned gain that stays affordable after it",
    "worst cost against the dearest planned item's",
    "gain, and the best single gain that fits after it / the highest",
    "gain / its gain before any pick",
)
CONTEXT = (
    "outlook / first outlook",
    "remaining / budget",
    "marginal value x remaining / outlook",
    "highest gain / outlook",
    "share of items that are legal",
)
LEVELS = ("has no chance", "gain / the highest at any level")
N_COLUMNS, N_CONTEXT = len(COLUMNS), len(CONTEXT)
FREE = 1e-12  # Stands in for a cost of 0, as a share of the budget.
# Rows of the table after its columns.
GAIN, PRICE, RATIO, WORST, LEAST, DENSITY, SURPLUS, ONWARD, FIRST = range(N_COLUMNS, N_COLUMNS + 9)


def distinct_costs(rules: ItemRules) -> tuple[Array, Array]:
    """In rising order, and each cost's place among them, by (item, level - 1)."""
    sizes, places = np.unique(rules.costs, return_inverse=True)
    return sizes, places.reshape(rules.costs.shape).astype(np.uint32)


@inlined
def _count_fitting(worst: Array, sizes: Array, room: float, free: float, fits: Array) -> None:
    """By distinct cost: the items that fit once it is paid."""
    count = len(worst)
    for place in range(len(sizes)):
        while count and worst[np.uint64(count - 1)] > room - sizes[place] + free:
            count -= 1
        fits[place] = count


@inlined
def _look_ahead(
    table: Array, rules: ItemRules, places: Array, fits: Array, packing: Packing, sums: Array, room: float, free: float
) -> float:
    """Columns 10 and 12, and the best pair's gain. Returns the worst cost of the dearest planned item."""
    planned, best, dearest, n = sums[0], sums[1], 0.0, table.shape[1]
    for item in range(n):
        table[10, item] = share_taken(packing, item, 0.0)
    total = top = 0.0
    for place in range(n):
        gain, taken = table[GAIN, np.uint64(rules.order[place])], table[10, np.uint64(rules.order[place])]
        total, top = total + gain * taken, larger(top, gain)
        planned[place + 1], best[place + 1] = total, top
        dearest = rules.worst[place] if taken > 0 else dearest
    for item in range(n):
        if table[1, item]:
            own, kept, onward = table[GAIN, item] * table[10, item], 0.0, table[GAIN, item]
            for level in range(rules.costs.shape[1]):
                after, chance = room - rules.costs[item, level] + free, rules.chances[item, level]
                fit = fits[places[item, level]]
                kept += chance * share(planned[fit] - own * (table[WORST, item] <= after), total - own)
                onward += chance * best[fit]
            table[12, item], table[ONWARD, item] = max(-1.0, min(kept, 1.0)), onward
    return dearest


@inlined
def _fill(table: Array, packing: Packing, room: float, free: float, dearest: float) -> None:
    for item in range(table.shape[1]):
        gain, price = table[GAIN, item], table[PRICE, item]
        table[DENSITY, item], table[SURPLUS, item] = gain / max(price, free), gain - packing.rate * price
    for row, column in ((GAIN, 2), (DENSITY, 3), (RATIO, 4), (SURPLUS, 5), (ONWARD, 14)):
        divide(table[row], highest(table[row], table[1]), table[column])
    for row, column in ((PRICE, 6), (WORST, 7), (LEAST, 8)):
        divide(table[row], room, table[column])
    divide(table[GAIN], packing.bound, table[9])
    contrast(table[DENSITY], packing.rate, table[11])
    contrast(table[WORST], dearest, table[13])
    divide_each(table[GAIN], table[FIRST], table[15])


def describe(address: int, by_level: Array, scale: float, rows: Array, context: Array) -> None:
    """Fill `rows` and `context`, which are all zero."""
    rules, ledger, first, (sizes, places), budget = load(address, FRAME)
    room, free, n = max(budget - ledger.totals[SPENT], 0.0), FREE * max(budget, FREE), len(first)
    table, n_legal = np.zeros((FIRST + 1, n)), 0
    for item in range(n):
        if ledger.mask[item]:
            gain = price = ratio = 0.0
            for level in range(rules.costs.shape[1]):
                chance, cost = rules.chances[item, level], rules.costs[item, level]
                gain, price = gain + chance * by_level[item, level], price + chance * cost
                ratio += chance * by_level[item, level] / max(cost, free)
            table[1, item], table[GAIN, item], table[PRICE, item], table[RATIO, item] = 1, gain, price, ratio
            table[WORST, item], table[LEAST, item] = rules.costs[item, -1], rules.costs[item, 0]
            table[FIRST, item], n_legal = first[item], n_legal + 1
    packing = pack(table[GAIN : GAIN + 1], table[PRICE : PRICE + 1], room)
    fits = np.empty(len(sizes), np.uint32)
    _count_fitting(rules.worst, sizes, room, free, fits)
    dearest = _look_ahead(table, rules, places, fits, packing, np.zeros((2, n + 1)), room, free)
    _fill(table, packing, room, free, dearest)
    write_rows(table, rows)
    context[0], context[1] = share(packing.bound, scale), share(room, budget)
    context[2] = share(packing.rate * room, packing.bound)
    context[3], context[4] = share(highest(table[GAIN], table[1]), packing.bound), n_legal / n
