"""The lattice family's candidates observation. Changing a column needs a new feature version."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.frames import FRAME, load
from ...engine.jit import inlined, kernel, larger
from ...engine.lanes import WIDTH, every, highest, maximum, new_table, read, shares, where, write_rows
from ...engine.ledger import TIE, Ledger, share
from ..columns import contrast, mark_stop
from ..constraints.slots import LatticeRules
from ..knapsack import SURPLUS, WORK_ROWS, Packing, Shortcuts, pack
from .offers import DENSITY, FULL_DENSITY, GAIN, LARGEST, PRICE, Offers, price_of, renew, room_left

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

LEGAL, COST, PLANNED = range(3)  # Rows of the scratch table by element.


class Scratch(NamedTuple):
    table: Array
    work: Array  # The knapsack's.


def new_scratch(n_elements: int) -> Scratch:
    return Scratch(new_table(PLANNED + 1, n_elements), new_table(WORK_ROWS, n_elements))


@inlined
def _next_slots(rules: LatticeRules, ledger: Ledger, table: Array) -> tuple[float, int]:
    """Returns the legal ones' summed cost, and their number."""
    costs, count = 0.0, 0
    for element in range(len(ledger.levels)):
        legal = ledger.mask[element]
        cost = rules.costs[element, np.uint32(ledger.levels[element])] if legal else 0.0
        table[LEGAL, element], table[COST, element] = legal, cost
        costs, count = costs + cost, count + legal
    return costs, count


@inlined
def _tops(best: Array, table: Array) -> tuple[float, float, float]:
    """The legal elements' highest next gain, density by full cost, and gain of a block."""
    top_gain = top_full = top_largest = every(0.0)
    for first in range(0, table.shape[1], WIDTH):
        legal = read(table, LEGAL, first) > 0
        top_gain = maximum(top_gain, where(legal, read(best, GAIN, first), 0.0))
        top_full = maximum(top_full, where(legal, read(best, FULL_DENSITY, first), 0.0))
        top_largest = maximum(top_largest, where(legal, read(best, LARGEST, first), 0.0))
    return highest(top_gain), highest(top_full), highest(top_largest)


@inlined
def _planned(packing: Packing, offers: Offers, work: Array, element: int) -> float:
    """What the knapsack spends on it."""
    over, under, spend = int(work[packing.over, element]), int(work[packing.under, element]), 0.0
    if over >= 0:
        spend += (packing.weight + (1 - packing.weight) * (under == over)) * price_of(offers, element, over)
    if under >= 0 and under != over:
        spend += (1 - packing.weight) * price_of(offers, element, under)
    return spend


@inlined
def _rank(packing: Packing, offers: Offers, scratch: Scratch, n: int) -> tuple[int, float, float]:
    """Returns the element with the densest block or else stop, that density, and the highest surplus."""
    (table, work), leader, top, surplus = scratch, n, 0.0, 0.0
    for element in range(n):
        if table[LEGAL, element]:
            leader = element if offers.table[DENSITY, element] > top * TIE else leader
            top, surplus = larger(top, offers.table[DENSITY, element]), larger(surplus, work[SURPLUS, element])
            table[PLANNED, element] = _planned(packing, offers, work, element)
    return leader, top, surplus


def describe(address: int, gains: Array, scale: float, rows: Array, context: Array) -> float:
    """Fill `rows` and `context`, and return the outlook."""
    rules, ledger, offers, scratch, budget = load(address, FRAME)
    if gains.shape != rules.costs.shape:
        raise IndexError("block_gains needs a row for each element, and a column for each level")
    room, best, (table, work) = room_left(ledger.totals, budget), offers.table, scratch
    renew(offers, rules, ledger, gains, room + rules.slack)
    next_costs, n_legal = _next_slots(rules, ledger, table)
    top_gain, top_full, top_largest = _tops(best, table)
    packing = pack(offers.values, offers.prices, room, work, Shortcuts(best, offers.cutoffs))
    (leader, top, top_surplus), outlook = _rank(packing, offers, scratch, len(gains)), packing.bound
    for first in range(0, len(gains), WIDTH):
        gain, density, price = read(best, GAIN, first), read(best, DENSITY, first), read(best, PRICE, first)
        next_density = gain / read(table, COST, first)
        columns = (
            0.0,
            1.0,
            shares(gain, top_gain),
            shares(next_density, top),
            shares(density, top),
            shares(density * price, outlook),
            shares(read(best, FULL_DENSITY, first), top_full),
            shares(price, room),
            shares(read(best, LARGEST, first), top_largest),
            shares(read(work, SURPLUS, first), top_surplus),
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
    room, top = room_left(ledger.totals, budget), 0.0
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
