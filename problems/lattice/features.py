"""The lattice family's candidates observation. Changing a column needs a new feature version."""

import numpy as np

from ...arrays import Array
from ...engine.jit import kernel
from ...engine.ledger import SPENT, TIE, Ledger, share
from ..knapsack import fractional_knapsack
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


@kernel
def offers(
    gains: Array, rules: LatticeRules, ledger: Ledger, budget: float
) -> tuple[Array, Array, float, float, Array]:
    """The affordable blocks' gains and added costs, and their fractional knapsack."""
    room = max(budget - ledger.totals[SPENT], 0.0)
    values, prices = np.zeros(gains.shape), np.ones(gains.shape)
    for element in range(len(gains)):
        bought = ledger.levels[element]
        for level in range(bought + 1, rules.slots[element] + 1):
            price = rules.prices[element, level] - rules.prices[element, bought]
            if price > room + rules.slack:
                break
            values[element, level - 1], prices[element, level - 1] = gains[element, level - 1], price
    outlook, rate, shares = fractional_knapsack(values, prices, room)
    return values, prices, outlook, rate, shares


@kernel
def describe(gains: Array, rules: LatticeRules, ledger: Ledger, budget: float, scale: float) -> tuple[Array, Array]:
    values, prices, outlook, rate, shares = offers(gains, rules, ledger, budget)
    n, room = len(gains), max(budget - ledger.totals[SPENT], 0.0)
    raw = np.zeros((n, N_COLUMNS))
    top = np.zeros(N_COLUMNS)
    leader, next_costs, n_legal = -1, 0.0, 0
    for element in range(n):
        if not ledger.mask[element]:
            continue
        bought = ledger.levels[element]
        density = full_density = block_price = largest = surplus = planned = 0.0
        for column in range(bought, rules.slots[element]):
            value, price = values[element, column], prices[element, column]
            if value > density * price * TIE:
                density, block_price = value / price, price
            full_density = max(full_density, value / rules.prices[element, column + 1])
            largest = max(largest, value)
            surplus = max(surplus, value - rate * price)
            planned += shares[element, column] * price
        cost = rules.costs[element, bought]
        raw[element, 2], raw[element, 3] = gains[element, bought], gains[element, bought] / cost
        raw[element, 4], raw[element, 6], raw[element, 7] = density, full_density, block_price
        raw[element, 8], raw[element, 9], raw[element, 10] = largest, surplus, planned
        if density > top[4] * TIE:
            leader = element
        for column in (2, 4, 6, 8, 9):
            top[column] = max(top[column], raw[element, column])
        next_costs += cost
        n_legal += 1
    top[3], top[7], top[10] = top[4], room, room

    rows = np.zeros((n + 1, N_COLUMNS), np.float32)
    rows[n, 0] = rows[n, 1] = 1
    for element in range(n):
        if ledger.mask[element]:
            for column in (2, 3, 4, 6, 7, 8, 9, 10):
                rows[element, column] = share(raw[element, column], top[column])
            rows[element, 1] = 1
            rows[element, 5] = share(raw[element, 4] * raw[element, 7], outlook)
            rows[element, 11] = share(raw[element, 4] - rate, raw[element, 4] + rate)
            rows[element, 12] = share(raw[element, 3] - rate, raw[element, 3] + rate)
        rows[element, 13] = share(float(ledger.levels[element]), float(rules.slots[element]))
    context = np.zeros(N_CONTEXT, np.float32)
    context[0] = share(outlook, scale)
    context[1] = share(room, budget)
    context[2] = share(rate * room, outlook)
    context[3] = rows[leader, 7]
    context[4] = share(next_costs, n_legal * room)
    return rows, context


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
