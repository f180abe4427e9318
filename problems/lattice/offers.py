"""The blocks that the budget still pays for, and each element's best, kept for eight elements at a time.

An eight is worked out again only when it is stale: a gain or a level in it has changed, or one of its blocks has left
the budget or come back. So the tables are always those that working out everything would give.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.jit import inlined, larger
from ...engine.lanes import (
    WIDTH,
    Lanes,
    any_of,
    as_table,
    every,
    highest,
    maximum,
    new_table,
    read,
    read_column,
    where,
    write,
)
from ...engine.ledger import SPENT, TIE, Ledger
from ..constraints.slots import LatticeRules

# Rows of the table by element. The first three are the knapsack's `Shortcuts.free`.
LARGEST, LARGEST_PRICE, LARGEST_COLUMN, CHANGES, BOUGHT, PAID, GAIN, DENSITY, PRICE, FULL_DENSITY = range(10)
DEAREST, REFUSED = range(2)  # Rows of the table by eight: the dearest block that fits, and the cheapest that does not.
MARGIN = 1e-9  # Far above the rounding of a profit.


class Offers(NamedTuple):
    full: Array  # By (level - 1, element): prices from nothing bought, infinite past the last slot.
    values: Array  # Laid out as `pack` reads them, as are the prices.
    prices: Array
    table: Array
    cutoffs: Array  # The knapsack's `Shortcuts.cutoffs`.
    span: Array
    stale: Array  # By eight.
    kept: bool  # Whether they are one state's own. Otherwise they are scratch space, and always stale.


class Watch(NamedTuple):
    """What a kernel of gains needs to tell which offers are stale."""

    table: Array
    span: Array
    stale: Array
    totals: Array  # The ledger's.
    budget: float
    slack: float


UNWATCHED = Watch(np.empty((0, 0)), np.empty((0, 0)), np.empty(0, bool), np.empty(0), 0.0, 0.0)  # It wants every gain.


def full_prices(rules: LatticeRules) -> Array:
    offered = np.arange(rules.costs.shape[1]) < rules.slots[:, None]
    return as_table(np.where(offered, rules.prices[:, 1:], np.inf).T, np.inf)


def new_offers(full: Array, kept: bool) -> Offers:
    depth, eights = len(full), full.shape[1] // WIDTH
    memory = new_table(2 * depth + FULL_DENSITY + 1, full.shape[1])
    values, prices = memory[: 2 * depth].reshape(2, -1, WIDTH)
    cutoffs, span, stale = np.full((eights, depth), np.inf), np.zeros((2, eights)), np.ones(eights, bool)
    return Offers(full, values, prices, memory[2 * depth :], cutoffs, span, stale, kept)


@inlined
def price_of(offers: Offers, element: int, column: int) -> float:
    return offers.prices[element // WIDTH * len(offers.full) + column, element % WIDTH]  # type: ignore[no-any-return]


@inlined
def room_left(totals: Array, budget: float) -> float:
    return max(budget - totals[SPENT], 0.0)


@inlined
def expire(watch: Watch, levels: Array, changes: Array) -> None:
    """Mark the stale eights. `changes` is a count by element, which rises with each outcome that touches it."""
    table, span, stale, totals, budget, slack = watch
    for eight in range(len(stale)):
        stale[eight] |= not span[DEAREST, eight] <= room_left(totals, budget) + slack < span[REFUSED, eight]
    for element in range(len(levels) if len(stale) else 0):
        if changes[element] != table[CHANGES, element] or levels[element] != table[BOUGHT, element]:
            stale[element // WIDTH], table[CHANGES, element] = True, changes[element]


@inlined
def is_wanted(watch: Watch, element: int) -> bool:
    """Whether its gains will be read."""
    return len(watch.stale) == 0 or watch.stale[element // WIDTH]


@inlined
def _cutoff(value: Lanes, price: Lanes, value_before: Lanes, price_before: Lanes) -> float:
    """A rate above which none of eight blocks is more profitable than the one before it."""
    slope = (value * (1 + MARGIN) - value_before) / maximum(price * (1 - MARGIN) - price_before, 0.0)
    return highest(where(value > value_before, slope, 0.0))  # type: ignore[no-any-return]


@inlined
def _is_offered(added: Lanes, most: float, bought: Lanes, column: int) -> Lanes:
    return (added <= most) & (bought <= column)


@inlined
def _offer(offers: Offers, gains: Array, most: float, eight: int) -> None:
    """A block that is not on offer gets the value 0 and the price 1."""
    table, first, depth = offers.table, eight * WIDTH, len(offers.full)
    bought, paid = read(table, BOUGHT, first), read(table, PAID, first)
    gain = full_density = every(0.0)
    for column in range(depth):
        whole, given = read(offers.full, column, first), read_column(gains, first, column)
        offered = _is_offered(whole - paid, most, bought, column)
        value = where(offered, given, 0.0)
        write(offers.values, eight * depth + column, 0, value)
        write(offers.prices, eight * depth + column, 0, where(offered, whole - paid, 1.0))
        gain, full_density = where(bought == column, given, gain), maximum(full_density, value / whole)
    write(table, GAIN, first, gain)
    write(table, FULL_DENSITY, first, full_density)


@inlined
def _choose(offers: Offers, eight: int) -> None:
    """Each element's densest block, and its largest."""
    table, first, depth = offers.table, eight * WIDTH, len(offers.full)
    density = densest_price = largest = top_price = every(0.0)
    top_column = every(-1.0)
    for column in range(depth):
        value, price = read(offers.values, eight * depth + column, 0), read(offers.prices, eight * depth + column, 0)
        denser = value > density * price * TIE
        if any_of(denser):
            density, densest_price = where(denser, value / price, density), where(denser, price, densest_price)
        top_column, top_price = where(value > largest, column, top_column), where(value > largest, price, top_price)
        largest = maximum(largest, value)
    write(table, LARGEST, first, largest)
    write(table, LARGEST_PRICE, first, top_price)
    write(table, LARGEST_COLUMN, first, top_column)
    write(table, DENSITY, first, density)
    write(table, PRICE, first, densest_price)


@inlined
def _keep(offers: Offers, most: float, eight: int) -> None:
    """The cutoffs and the span, which cost more than they save in a single step."""
    first, depth = eight * WIDTH, len(offers.full)
    bought, paid = read(offers.table, BOUGHT, first), read(offers.table, PAID, first)
    value_before, price_before, refused = every(0.0), every(0.0), every(-np.inf)
    for column in range(depth):
        value, price = read(offers.values, eight * depth + column, 0), read(offers.prices, eight * depth + column, 0)
        added = read(offers.full, column, first) - paid
        offers.cutoffs[eight, column] = _cutoff(value, price, value_before, price_before)
        value_before = maximum(value, 0.0)
        price_before = where(_is_offered(added, most, bought, column), price, price_before)
        refused = maximum(refused, where(added > most, 0.0 - added, -np.inf))
    for column in range(depth - 2, -1, -1):
        offers.cutoffs[eight, column] = larger(offers.cutoffs[eight, column], offers.cutoffs[eight, column + 1])
    offers.span[DEAREST, eight], offers.span[REFUSED, eight] = highest(price_before), -highest(refused)
    offers.stale[eight] = False


@inlined
def renew(offers: Offers, rules: LatticeRules, ledger: Ledger, gains: Array, most: float) -> None:
    """Offer the blocks that add at most `most`. It reads only the stale eights' rows of `gains`."""
    for element in range(len(gains)):
        if offers.stale[element // WIDTH]:
            bought = np.uint32(ledger.levels[element])
            offers.table[BOUGHT, element], offers.table[PAID, element] = bought, rules.prices[element, bought]
    for eight in range(len(offers.stale)):
        if offers.stale[eight]:
            _offer(offers, gains, most, eight)  # One loop for all three would hold more than the registers do.
            _choose(offers, eight)
            if offers.kept:
                _keep(offers, most, eight)
