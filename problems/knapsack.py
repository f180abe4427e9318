"""The fractional multiple-choice knapsack, which bounds and features both lean on."""

import numpy as np

from ..arrays import Array
from ..engine.jit import helper, kernel

FINEST_GRID, MOST_CELLS = 2000, 2_000_000  # Of the table of a whole knapsack.


@helper
def _respond(
    values: Array, prices: Array, rate: float, keen: Array, picks: Array, surplus: Array
) -> tuple[float, float]:
    """Each row's most profitable option when budget costs `rate` a unit, or -1. Returns their value and price.

    Rows that have -1 in `keen` chose nothing at a lower rate, so they are skipped.
    """
    value = price = 0.0
    for row in range(len(values)):
        best, pick = 0.0, -1
        for option in range(values.shape[1] if keen[row] >= 0 else 0):
            profit = values[row, option] - rate * prices[row, option]
            if profit > best:
                best, pick = profit, option
        picks[row], surplus[row] = pick, best
        if pick >= 0:
            value, price = value + values[row, pick], price + prices[row, pick]
    return value, price


@kernel
def pack(values: Array, prices: Array, budget: float) -> tuple[float, float, Array, Array]:
    """The dual's value, the budget's marginal value, the options' shares, and each row's best profit at that rate.

    One choice passes the budget and one does not. The rate moves to where they tie, and their mixture spends it.
    """
    over, under, surplus = np.zeros(len(values), np.int64), np.full(len(values), -1), np.empty(len(values))
    over_value, over_price = _respond(values, prices, 0.0, over, over, surplus)
    trial, bound, rate, under_value, under_price = over.copy(), over_value, 0.0, 0.0, 0.0
    for _ in range(100 if over_price > budget else 0):
        rate = max((over_value - under_value) / (over_price - under_price), 0.0)
        value, price = _respond(values, prices, rate, over, trial, surplus)
        bound = value + rate * (budget - price)
        if bound <= under_value + rate * (budget - under_price) + 1e-12 * over_value:
            break
        if price > budget:
            over, trial, over_value, over_price = trial, over, value, price
        else:
            under, trial, under_value, under_price = trial, under, value, price
    weight = (budget - under_price) / (over_price - under_price) if over_price > budget else 1.0
    shares = np.zeros(values.shape)
    for row in range(len(values)):
        shares[row, max(over[row], 0)] += weight * (over[row] >= 0)
        shares[row, max(under[row], 0)] += (1 - weight) * (under[row] >= 0)
    return bound, rate, shares, surplus


def fractional_knapsack(values: Array, prices: Array, budget: float) -> tuple[float, float, Array]:
    """Take shares of each row's options that sum to at most 1, within the budget.

    Returns a bound on the best value, the budget's marginal value, and the shares. An option with the value 0 is not
    on offer.
    """
    values, prices = (np.require(table, float, ["C", "W"]) for table in (values, prices))  # So it is compiled once.
    return pack(values, prices, float(budget))[:3]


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
