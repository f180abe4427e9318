"""The items family's candidates observation. Changing a column needs a new feature version."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.frames import FRAME, load
from ...engine.jit import inlined, larger
from ...engine.lanes import (
    WIDTH,
    as_table,
    every,
    highest,
    look_up,
    maximum,
    new_table,
    read,
    read_column,
    shares,
    where,
    write,
    write_rows,
)
from ...engine.ledger import OPEN, SPENT, share
from ..columns import contrast, mark_stop
from ..constraints.item_costs import ItemRules
from ..knapsack import SURPLUS, WORK_ROWS, Shortcuts, pack, shares_taken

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
LEGAL, GAIN, PRICE, DENSITY, RATIO, TAKEN, KEPT, ONWARD = range(8)  # Rows of the table by item.


class Tables(NamedTuple):
    chances: Array  # By (level - 1, item), as are the next two.
    costs: Array
    places: Array  # Of each cost in `sizes`.
    sizes: Array  # The distinct costs, in rising order.
    first: Array  # One row: the gains before any pick.
    table: Array  # The rest is scratch space.
    work: Array  # The knapsack's.
    after: Array  # By distinct cost, of the items that fit once it is paid: their planned gain, and their best gain.


def new_tables(rules: ItemRules, first_gains: Array) -> Tables:
    costs, n = as_table(rules.costs.T, rules.costs[0, 0]), len(first_gains)
    sizes, places = np.unique(costs, return_inverse=True)
    fixed = as_table(rules.chances.T), costs, places.reshape(costs.shape).astype(np.uint32), sizes
    return Tables(
        *fixed, as_table([first_gains]), new_table(ONWARD + 1, n), new_table(WORK_ROWS, n), np.zeros((2, len(sizes)))
    )


@inlined
def _expect(by_level: Array, tables: Tables, free: float) -> tuple[float, float, float]:
    """Each legal item's means over its levels. Returns the highest gain, density and ratio."""
    table = tables.table
    top_gain = top_density = top_ratio = every(0.0)
    for first in range(0, len(by_level), WIDTH):
        gain = price = ratio = every(0.0)
        legal = read(table, LEGAL, first) > 0
        for level in range(len(tables.costs)):
            chance, cost = read(tables.chances, level, first), read(tables.costs, level, first)
            part = where(legal, chance * read_column(by_level, first, level), 0.0)
            gain, price, ratio = gain + part, price + chance * cost, ratio + part / maximum(cost, free)
        density = gain / maximum(price, free)
        write(table, GAIN, first, gain)
        write(table, PRICE, first, price)
        write(table, DENSITY, first, density)
        write(table, RATIO, first, ratio)
        top_gain, top_density = maximum(top_gain, gain), maximum(top_density, density)
        top_ratio = maximum(top_ratio, ratio)
    return highest(top_gain), highest(top_density), highest(top_ratio)


@inlined
def _sum_fitting(rules: ItemRules, tables: Tables, room: float, free: float) -> tuple[float, float]:
    """Fill `after`. Returns all the planned gain, and the worst cost of the dearest planned item."""
    table, sizes, after = tables.table, tables.sizes, tables.after
    total, top, dearest, size = 0.0, 0.0, 0.0, len(sizes)
    for place in range(len(rules.order) + 1):
        worst = rules.worst[place] if place < len(rules.order) else np.inf
        while size and worst > room - sizes[np.uint64(size - 1)] + free:
            size -= 1
            after[0, np.uint64(size)], after[1, np.uint64(size)] = total, top
        if place < len(rules.order):
            gain, taken = table[GAIN, np.uint64(rules.order[place])], table[TAKEN, np.uint64(rules.order[place])]
            total, top, dearest = total + gain * taken, larger(top, gain), worst if taken > 0 else dearest
    return total, dearest


@inlined
def _look_ahead(tables: Tables, planned: float, room: float, free: float) -> tuple[float, float]:
    """What each pick leaves affordable. Returns the highest gain of a pair, and the highest surplus."""
    table, costs = tables.table, tables.costs
    top_onward = top_surplus = every(0.0)
    for first in range(0, table.shape[1], WIDTH):
        onward, kept, worst = read(table, GAIN, first), every(0.0), read(costs, len(costs) - 1, first)
        own = onward * read(table, TAKEN, first)
        for level in range(len(costs)):
            chance, still_fits = read(tables.chances, level, first), worst <= room - read(costs, level, first) + free
            others = look_up(tables.after[0], tables.places, level, first) - where(still_fits, own, 0.0)
            kept = kept + chance * shares(others, planned - own)
            onward = onward + chance * look_up(tables.after[1], tables.places, level, first)
        write(table, KEPT, first, kept)
        write(table, ONWARD, first, onward)
        top_onward = maximum(top_onward, onward * read(table, LEGAL, first))
        top_surplus = maximum(top_surplus, read(tables.work, SURPLUS, first))
    return highest(top_onward), highest(top_surplus)


def describe(address: int, by_level: Array, scale: float, rows: Array, context: Array) -> None:
    """Fill `rows` and `context`."""
    rules, ledger, tables, budget = load(address, FRAME)
    if by_level.shape != rules.costs.shape:
        raise IndexError("level_gains needs a row for each item, and a column for each level")
    room, free = max(budget - ledger.totals[SPENT], 0.0), FREE * max(budget, FREE)
    table, costs, n = tables.table, tables.costs, len(by_level)
    for item in range(n):
        table[LEGAL, item] = ledger.mask[item]
    top_gain, top_density, top_ratio = _expect(by_level, tables, free)
    gains, prices = table[GAIN].reshape(-1, WIDTH), table[PRICE].reshape(-1, WIDTH)
    packing = pack(gains, prices, room, tables.work, Shortcuts(table[:0], table[:0]))
    for first in range(0, n, WIDTH):
        write(table, TAKEN, first, shares_taken(packing, tables.work, first, every(0.0)))
    planned, dearest = _sum_fitting(rules, tables, room, free)
    top_onward, top_surplus = _look_ahead(tables, planned, room, free)
    for first in range(0, n, WIDTH):
        gain, price, density = read(table, GAIN, first), read(table, PRICE, first), read(table, DENSITY, first)
        worst = read(costs, len(costs) - 1, first)
        columns = (
            0.0,
            1.0,
            shares(gain, top_gain),
            shares(density, top_density),
            shares(read(table, RATIO, first), top_ratio),
            shares(gain - packing.rate * price, top_surplus),
            shares(price, room),
            shares(worst, room),
            shares(read(costs, 0, first), room),
            shares(gain, packing.bound),
            read(table, TAKEN, first),
            contrast(density, packing.rate),
            shares(read(table, KEPT, first), 1.0),
            contrast(worst, dearest),
            shares(read(table, ONWARD, first), top_onward),
            shares(gain, read(tables.first, 0, first)),
        )
        write_rows(rows, first, read(table, LEGAL, first) > 0, columns)
    mark_stop(rows)
    context[0], context[1] = share(packing.bound, scale), share(room, budget)
    context[2] = share(packing.rate * room, packing.bound)
    context[3], context[4] = share(top_gain, packing.bound), ledger.totals[OPEN] / n
