"""The fractional multiple-choice knapsack, which bounds and features both lean on."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, read_only
from ..engine.jit import helper, inlined, kernel, wide
from ..engine.lanes import WIDTH, Lanes, add_up, any_of, every, maximum, read, read_column, where, write

FINEST_GRID, MOST_CELLS = 2000, 2_000_000  # Of the table of a whole knapsack.
SURPLUS, WORK_ROWS = 3, 4  # Of the table that `pack` works in. The rows before hold choices.


class Packing(NamedTuple):
    """Two choices by element, or -1: one set passes the budget and one does not. Their mixture spends it."""

    bound: float  # The dual's value, so it is an upper bound however early the search ends.
    rate: float  # The budget's marginal value.
    weight: float  # Of `over`.
    over: int  # A row of the work table, as is `under`.
    under: int


class Shortcuts(NamedTuple):
    """What a caller knows of its options. They change no result. Empty tables say that it knows nothing."""

    free: Array  # Three rows: the value, price and number of each element's choice at the rate 0.
    cutoffs: Array  # By (eight elements, option): above this rate, none of them chooses it or a later one.


@inlined
def _respond(
    values: Array, prices: Array, known: Shortcuts, rate: float, work: Array, keen: int, picks: int
) -> tuple[float, float]:
    """Each element's most profitable choice when budget costs `rate` a unit. Returns their value and price.

    Unless `keen` is -1, it is a row of choices at a rate that was no higher. What chose nothing there is skipped.
    """
    total_value = total_price = 0.0
    depth = len(values) * WIDTH // work.shape[1]
    for eight in range(work.shape[1] // WIDTH):
        first = eight * WIDTH
        best = value = price = every(0.0)
        pick = every(-1.0)
        if len(known.cutoffs) and rate == 0:
            best, price, pick = read(known.free, 0, first), read(known.free, 1, first), read(known.free, 2, first)
            total_value, total_price = add_up(total_value, best), add_up(total_price, price)
        elif keen < 0 or any_of(read(work, keen, first) > -1.0):
            for option in range(depth):
                if len(known.cutoffs) and rate > known.cutoffs[eight, option]:
                    break
                one_value, one_price = read(values, eight * depth + option, 0), read(prices, eight * depth + option, 0)
                profit = one_value - rate * one_price
                better = profit > best
                best, pick = maximum(best, profit), where(better, option, pick)
                value, price = where(better, one_value, value), where(better, one_price, price)
            total_value, total_price = add_up(total_value, value), add_up(total_price, price)
        write(work, picks, first, pick)
        write(work, SURPLUS, first, best)
    return total_value, total_price


@helper
def pack(values: Array, prices: Array, budget: float, work: Array, known: Shortcuts) -> Packing:
    """It leaves each element's best profit at the final rate in `SURPLUS`.

    The tables have a row of eight elements for each option in turn, and then the next eight's rows. So what one
    eight needs lies together in memory.
    """
    over, under, trial = wide(0), wide(1), wide(2)
    for first in range(0, work.shape[1], WIDTH):
        write(work, under, first, -1.0)
    over_value = over_price = under_value = under_price = rate = bound = 0.0
    over_rate = np.inf
    for step in range(101):
        if step:
            rate = max((over_value - under_value) / (over_price - under_price), 0.0)
        value, price = _respond(values, prices, known, rate, work, over if rate >= over_rate else -1, trial)
        bound = value + rate * (budget - price) if step else value
        if step == 0 and price <= budget:
            return Packing(bound, rate, 1.0, trial, under)
        if step and bound <= (under_value + rate * (budget - under_price)) + 1e-12 * over_value:
            break
        if price > budget:
            over, trial, over_value, over_price, over_rate = trial, over, value, price, rate
        else:
            under, trial, under_value, under_price = trial, under, value, price
    return Packing(bound, rate, (budget - under_price) / (over_price - under_price), over, under)


@inlined
def shares_taken(packing: Packing, work: Array, first: int, option: Lanes) -> Lanes:
    over, under = read(work, packing.over, first) == option, read(work, packing.under, first) == option
    return where(over, packing.weight, 0.0) + where(under, 1 - packing.weight, 0.0)


@kernel
def _shares(values: Array, prices: Array, budget: float) -> tuple[float, float, Array]:
    (n, depth), eights = values.shape, -(-len(values) // WIDTH)
    by_option, costs = np.empty((eights * depth, WIDTH)), np.empty((eights * depth, WIDTH))
    for eight in range(eights):
        for option in range(depth):
            write(by_option, eight * depth + option, 0, read_column(values, eight * WIDTH, option))
            write(costs, eight * depth + option, 0, read_column(prices, eight * WIDTH, option))
            for lane in range(n - eight * WIDTH, WIDTH):
                by_option[eight * depth + option, lane] = 0.0
    work, shares = np.empty((WORK_ROWS, eights * WIDTH)), np.empty((n, depth))
    packing = pack(by_option, costs, budget, work, Shortcuts(work[:0], work[:0]))
    for eight in range(eights):
        for option in range(depth):
            write(by_option, 0, 0, shares_taken(packing, work, eight * WIDTH, every(option)))
            for lane in range(min(WIDTH, n - eight * WIDTH)):
                shares[eight * WIDTH + lane, option] = by_option[0, lane]
    return packing.bound, packing.rate, shares


def fractional_knapsack(values: Array, prices: Array, budget: float) -> tuple[float, float, Array]:
    """Take shares of each row's options that sum to at most 1, within the budget.

    Returns a bound on the best value, the budget's marginal value, and the shares. Give an option that is not on offer
    the value 0.
    """
    values, prices = (read_only(np.ascontiguousarray(table, float)) for table in (values, prices))  # Compiled once.
    return _shares(values, prices, float(budget))


def simple_knapsack(values: Array, prices: Array, budget: float) -> tuple[float, Array]:
    """The fractional knapsack with one option per element: its value and its shares."""
    bound, _, shares = fractional_knapsack(np.reshape(values, (-1, 1)), np.reshape(prices, (-1, 1)), budget)
    return bound, shares.ravel()


@kernel
def _by_table(values: Array, sizes: Array, room: int) -> tuple[float, Array]:
    best, picks = np.zeros(room + 1), np.zeros((len(values), room + 1), np.int32)
    for row in range(len(values)):
        before = best.copy()
        for option in range(values.shape[1]):
            for left in range(sizes[row, option], room + 1 if values[row, option] > 0 else 0):
                value = before[left - sizes[row, option]] + values[row, option]
                if value > best[left]:
                    best[left], picks[row, left] = value, option + 1
    shares, left = np.zeros(values.shape), room
    for row in range(len(values) - 1, -1, -1):
        if picks[row, left]:
            shares[row, picks[row, left] - 1] = 1
            left -= sizes[row, picks[row, left] - 1]
    return best[room], shares


def whole_knapsack(values: Array, prices: Array, budget: float) -> tuple[float, Array]:
    """A bound on the best whole choice, with that choice. Prices are rounded down to a grid, which keeps it one."""
    room = min(FINEST_GRID, MOST_CELLS // values.size)
    sizes = np.minimum(prices / max(budget, 1e-300) * room, room + 1).astype(np.int64)
    return _by_table(np.ascontiguousarray(values), np.ascontiguousarray(sizes), room)
