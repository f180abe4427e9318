"""The lattice family's candidates observation. Changing a column needs a new feature version."""

import numpy as np

from ...arrays import Array
from ...engine.frames import FRAME, load
from ...engine.jit import inlined, kernel, larger
from ...engine.ledger import SPENT, TIE, Ledger, share
from ..columns import contrast, divide, highest, write_rows
from ..knapsack import Packing, pack, share_taken
from .rules import LatticeRules

BLOCK_DENSITY = "densest affordable block's density, by added cost / the highest"
BLOCK_GAIN = "largest affordable gain / the highest"
COLUMNS = (
    "stop",
    "legal",
    "next slot's gain / the highest",
    "next slot's density / the best block's",
    BLOCK_DENSITY,
    "densest affordable block's gain / outlook",
    "densest affordable block's density, by full cost / the highest",
    "densest block's added cost / remaining",
    BLOCK_GAIN,
    "surplus at the budget's marginal value / the highest",
    "share of the remaining budget that a fractional knapsack spends here",
    "densest block's density against the marginal value",
    "next slot's density against the marginal value",
    "share of slots bought",
)
CONTEXT = (
    "outlook / first outlook",
    "remaining / budget",
    "marginal value x remaining / outlook",
    "densest block's added cost / remaining",
    "mean next cost / remaining",
)
LEVELS = (  # Of the block that ends at a slot.
    "bought, or beyond the budget",
    "gain / the highest first gain of a block",
    "mean gain of the shorter blocks, from none / the same",
    "log density / the highest",
    "added cost / remaining",
    "1 / slots",
)
N_COLUMNS, N_CONTEXT, N_LEVELS = len(COLUMNS), len(CONTEXT), len(LEVELS)

# Rows of the table after its columns.
GAIN, COST, DENSITY, FULL_DENSITY, PRICE, LARGEST, SURPLUS, PAID, BOUGHT, SPARE = range(N_COLUMNS, N_COLUMNS + 10)


def full_prices(rules: LatticeRules) -> Array:
    """By (level - 1, element), and infinite past the last slot."""
    offered = np.arange(rules.costs.shape[1]) < rules.slots[:, None]
    return np.where(offered, rules.prices[:, 1:], np.inf).T.copy()


@inlined
def _offer(gains: Array, full: Array, most: float, table: Array, values: Array, prices: Array) -> None:
    """By (level - 1, element): the gains and added costs of the blocks that add at most `most`."""
    for column in range(len(full)):
        for element in range(full.shape[1]):
            table[SPARE, element] = gains[element, column]
        for element in range(full.shape[1]):
            gain, price = table[SPARE, element], full[column, element] - table[PAID, element]
            offered = (price <= most) & (table[BOUGHT, element] <= column)
            values[column, element], prices[column, element] = gain if offered else 0.0, price if offered else 1.0


@inlined
def _best_blocks(values: Array, prices: Array, full: Array, rate: float, table: Array) -> None:
    """Without branches, so that vector instructions serve several elements at once."""
    for column in range(len(full)):
        for element in range(full.shape[1]):
            value, price = values[column, element], prices[column, element]
            denser = 1.0 if value > table[DENSITY, element] * price * TIE else 0.0
            table[DENSITY, element] = larger(table[DENSITY, element], value / price * denser)
            table[PRICE, element] = larger(table[PRICE, element], price * denser)
        for element in range(full.shape[1]):
            value, price = values[column, element], prices[column, element]
            table[FULL_DENSITY, element] = larger(table[FULL_DENSITY, element], value / full[column, element])
            table[LARGEST, element] = larger(table[LARGEST, element], value)
            table[SURPLUS, element] = larger(table[SURPLUS, element], value - rate * price)


@inlined
def _planned(packing: Packing, prices: Array, element: int) -> float:
    over, under, spend = packing.over[element], packing.under[element], 0.0
    if over >= 0:
        spend += share_taken(packing, element, over) * prices[int(over), element]
    if under >= 0 and under != over:
        spend += share_taken(packing, element, under) * prices[int(under), element]
    return spend


@inlined
def _fill(table: Array, packing: Packing, prices: Array, room: float) -> int:
    """Columns 2 to 12. Returns the element with the densest block, or stop."""
    legal, spare, leader, top = table[1], table[SPARE], len(table[1]), 0.0
    for element in range(len(legal)):
        if legal[element]:
            leader = element if table[DENSITY, element] > top * TIE else leader
            top = max(top, table[DENSITY, element])
        spare[element] = _planned(packing, prices, element)
    divide(spare, room, table[10])
    for row, column in ((GAIN, 2), (FULL_DENSITY, 6), (LARGEST, 8), (SURPLUS, 9)):
        divide(table[row], highest(table[row], legal), table[column])
    divide(table[DENSITY], top, table[4])
    divide(table[PRICE], room, table[7])
    contrast(table[DENSITY], packing.rate, table[11])
    for element in range(len(legal)):
        spare[element] = table[DENSITY, element] * table[PRICE, element]
    divide(spare, packing.bound, table[5])
    for element in range(len(legal)):
        spare[element] = table[GAIN, element] / table[COST, element]
    divide(spare, top, table[3])
    contrast(spare, packing.rate, table[12])
    return leader


def describe(address: int, gains: Array, scale: float, rows: Array, context: Array) -> float:
    """Fill `rows` and `context`, which are all zero, and return the outlook."""
    rules, ledger, full, budget = load(address, FRAME)
    if gains.shape != rules.costs.shape:
        raise IndexError("block_gains needs a row for each element, and a column for each level")
    (depth, n), room = full.shape, max(budget - ledger.totals[SPENT], 0.0)
    values, prices, table = np.empty((depth, n)), np.empty((depth, n)), np.zeros((SPARE + 1, n))
    next_costs, n_legal = 0.0, 0
    for element in range(n):
        bought = np.uint32(ledger.levels[element])
        table[PAID, element], table[BOUGHT, element] = rules.prices[element, bought], bought
        if bought:
            rows[element, 13] = table[13, element] = share(float(bought), float(rules.slots[element]))
        if ledger.mask[element]:
            table[1, element], table[GAIN, element] = 1, gains[element, bought]
            table[COST, element] = rules.costs[element, bought]
            next_costs, n_legal = next_costs + rules.costs[element, bought], n_legal + 1
    _offer(gains, full, room + rules.slack, table, values, prices)
    packing = pack(values, prices, room)
    _best_blocks(values, prices, full, packing.rate, table)
    leader, outlook = _fill(table, packing, prices, room), packing.bound
    write_rows(table, rows)
    context[0], context[1] = share(outlook, scale), share(room, budget)
    context[2], context[3] = share(packing.rate * room, outlook), rows[leader, 7]
    context[4] = share(next_costs, n_legal * room)
    return outlook


@kernel
def describe_levels(gains: Array, rules: LatticeRules, ledger: Ledger, budget: float, unit: float) -> Array:
    room, top = max(budget - ledger.totals[SPENT], 0.0), 0.0
    rows, densities = np.zeros((gains.size, N_LEVELS), np.float32), np.zeros(gains.size)
    rows[:, 0] = 1
    for element in range(len(gains)):
        bought, shorter = ledger.levels[element], 0.0
        for column in range(bought, rules.slots[element]):
            row, gain = element * gains.shape[1] + column, gains[element, column]
            price, slots = rules.prices[element, column + 1] - rules.prices[element, bought], column + 1 - bought
            if price > room + rules.slack:
                break
            rows[row, 0], rows[row, 1], rows[row, 2] = 0, share(gain, unit), share(shorter / slots, unit)
            rows[row, 4], rows[row, 5], densities[row] = share(price, room), 1 / slots, gain / price
            shorter, top = shorter + gain, max(top, gain / price)
    for row in range(len(rows)):
        rows[row, 3] = np.log(max(share(densities[row], top), 0.02))
    return rows
