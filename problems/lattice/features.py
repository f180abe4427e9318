"""The lattice family's candidates observation. Changing a column needs a new feature version."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.frames import FRAME, load
from ...engine.jit import inlined, kernel, larger
from ...engine.lanes import (
    WIDTH,
    any_of,
    as_table,
    every,
    highest,
    maximum,
    new_table,
    read,
    read_column,
    shares,
    where,
    write,
    write_rows,
)
from ...engine.ledger import SPENT, TIE, Ledger, share
from ..columns import contrast, mark_stop
from ..knapsack import SURPLUS, WORK_ROWS, Packing, pack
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

# Rows of the table by element.
LEGAL, BOUGHT, PAID, GAIN, COST, DENSITY, PRICE, FULL_DENSITY, LARGEST, PLANNED = range(10)


class Tables(NamedTuple):
    """By (level - 1, element), unless they say otherwise. All but the first are scratch space."""

    full: Array  # Prices from nothing bought. They are infinite past the last slot.
    values: Array
    prices: Array
    table: Array
    work: Array  # The knapsack's.


def new_tables(rules: LatticeRules) -> Tables:
    n, depth = rules.costs.shape
    full = as_table(np.where(np.arange(depth) < rules.slots[:, None], rules.prices[:, 1:], np.inf).T, np.inf)
    return Tables(full, *(new_table(count, n) for count in (depth, depth, PLANNED + 1, WORK_ROWS)))


@inlined
def _next_slots(rules: LatticeRules, ledger: Ledger, gains: Array, table: Array) -> tuple[float, int]:
    """Returns the legal ones' summed cost, and their number."""
    costs, count = 0.0, 0
    for element in range(len(gains)):
        bought, legal = np.uint32(ledger.levels[element]), ledger.mask[element]
        gain, cost = (gains[element, bought], rules.costs[element, bought]) if legal else (0.0, 0.0)
        table[LEGAL, element], table[GAIN, element], table[COST, element] = legal, gain, cost
        table[BOUGHT, element], table[PAID, element] = bought, rules.prices[element, bought]
        costs, count = costs + cost, count + legal
    return costs, count


@inlined
def _offer(gains: Array, most: float, tables: Tables) -> tuple[float, float, float]:
    """Fill in the blocks that add at most `most`, and each element's best.

    Returns the highest next gain, density by full cost, and gain of a block.
    """
    full, values, prices, table, _ = tables
    top_gain = top_full = top_largest = every(0.0)
    for first in range(0, len(gains), WIDTH):
        bought, paid = read(table, BOUGHT, first), read(table, PAID, first)
        density = densest_price = full_density = largest = every(0.0)
        for column in range(len(full)):
            whole = read(full, column, first)
            offered = (whole - paid <= most) & (bought <= column)
            value, price = where(offered, read_column(gains, first, column), 0.0), where(offered, whole - paid, 1.0)
            write(values, column, first, value)
            write(prices, column, first, price)
            denser = value > density * price * TIE
            if any_of(denser):
                density, densest_price = where(denser, value / price, density), where(denser, price, densest_price)
            full_density, largest = maximum(full_density, value / whole), maximum(largest, value)
        write(table, DENSITY, first, density)
        write(table, PRICE, first, densest_price)
        write(table, FULL_DENSITY, first, full_density)
        write(table, LARGEST, first, largest)
        legal, top_gain = read(table, LEGAL, first), maximum(top_gain, read(table, GAIN, first))
        top_full, top_largest = maximum(top_full, full_density * legal), maximum(top_largest, largest * legal)
    return highest(top_gain), highest(top_full), highest(top_largest)


@inlined
def _planned(packing: Packing, tables: Tables, element: int) -> float:
    """What the knapsack spends on it."""
    over, under, spend = int(tables.work[packing.over, element]), int(tables.work[packing.under, element]), 0.0
    if over >= 0:
        spend += (packing.weight + (1 - packing.weight) * (under == over)) * tables.prices[over, element]
    if under >= 0 and under != over:
        spend += (1 - packing.weight) * tables.prices[under, element]
    return spend


@inlined
def _rank(packing: Packing, tables: Tables, n: int) -> tuple[int, float, float]:
    """Returns the element with the densest block or else stop, that density, and the highest surplus."""
    table, leader, top, surplus = tables.table, n, 0.0, 0.0
    for element in range(n):
        if table[LEGAL, element]:
            leader = element if table[DENSITY, element] > top * TIE else leader
            top, surplus = larger(top, table[DENSITY, element]), larger(surplus, tables.work[SURPLUS, element])
            table[PLANNED, element] = _planned(packing, tables, element)
    return leader, top, surplus


def describe(address: int, gains: Array, scale: float, rows: Array, context: Array) -> float:
    """Fill `rows` and `context`, and return the outlook."""
    rules, ledger, tables, budget = load(address, FRAME)
    if gains.shape != rules.costs.shape:
        raise IndexError("block_gains needs a row for each element, and a column for each level")
    room, table = max(budget - ledger.totals[SPENT], 0.0), tables.table
    next_costs, n_legal = _next_slots(rules, ledger, gains, table)
    top_gain, top_full, top_largest = _offer(gains, room + rules.slack, tables)
    packing = pack(tables.values, tables.prices, room, tables.work)
    (leader, top, top_surplus), outlook = _rank(packing, tables, len(gains)), packing.bound
    for first in range(0, len(gains), WIDTH):
        gain, density, price = read(table, GAIN, first), read(table, DENSITY, first), read(table, PRICE, first)
        next_density = gain / read(table, COST, first)
        columns = (
            0.0,
            1.0,
            shares(gain, top_gain),
            shares(next_density, top),
            shares(density, top),
            shares(density * price, outlook),
            shares(read(table, FULL_DENSITY, first), top_full),
            shares(price, room),
            shares(read(table, LARGEST, first), top_largest),
            shares(read(tables.work, SURPLUS, first), top_surplus),
            shares(read(table, PLANNED, first), room),
            contrast(density, packing.rate),
            contrast(next_density, packing.rate),
            0.0,
        )
        write_rows(rows, first, read(table, LEGAL, first) > 0, columns)
    for element in range(len(gains)):
        if ledger.levels[element]:  # This column stands in an illegal action's row too.
            rows[element, 13] = share(float(ledger.levels[element]), float(rules.slots[element]))
    mark_stop(rows)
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
