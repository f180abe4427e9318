"""The multiple-choice knapsack, fractional and whole, which bounds and features both use.

Each row has options with a value and a price, in tables of shape (rows, options). A solution takes at most one option
of each row, or shares of them that sum to at most 1, within a budget.
"""

import numpy as np

from ..arrays import Array
from ..engine.jit import helper, kernel

FINEST_GRID = 2000  # The most steps into which a whole knapsack divides the budget.
MOST_CELLS = 2_000_000  # The most options times steps of a whole knapsack.
MOST_RATES = 100  # The most rates that a fractional knapsack tries.
NO_PICK = -1  # The pick of a row that takes no option.


@helper
def _best_picks(
    values: Array, prices: Array, rate: float, cheaper_picks: Array, picks: Array, surplus: Array
) -> tuple[float, float]:
    """Find each row's most profitable option when budget costs `rate` a unit, and return their value and price.

    The options go into `picks`, and their profits into `surplus`. `cheaper_picks` are those at a lower rate: a row
    that took nothing there takes nothing here.
    """
    value = 0.0
    price = 0.0
    for row in range(len(values)):
        best_profit = 0.0
        pick = NO_PICK
        if cheaper_picks[row] >= 0:
            for option in range(values.shape[1]):
                profit = values[row, option] - rate * prices[row, option]
                if profit > best_profit:
                    best_profit = profit
                    pick = option
        picks[row] = pick
        surplus[row] = best_profit
        if pick >= 0:
            value += values[row, pick]
            price += prices[row, pick]
    return value, price


@kernel
def pack(values: Array, prices: Array, budget: float) -> tuple[float, float, Array, Array]:
    """Solve the fractional knapsack through its Lagrangian dual.

    At any rate of 0 or more, the rows' best profits plus the rate times the budget bound the optimum. The search
    keeps one choice that is over the budget and one that is under it, and moves the rate to where they tie. Once no
    choice beats them there, the mixture of the two that spends the budget is optimal.

    Returns
    -------
    bound : float
        The dual's value.
    rate : float
        The marginal value of the budget.
    shares : array of shape (rows, options)
        How much is taken of each option.
    surplus : array of shape (rows,)
        Each row's best profit at that rate.
    """
    n_rows = len(values)
    surplus = np.empty(n_rows)
    rate = 0.0
    over = np.zeros(n_rows, np.int64)
    over_value, over_price = _best_picks(values, prices, 0.0, over, over, surplus)
    under = np.full(n_rows, NO_PICK)
    under_value = 0.0
    under_price = 0.0
    bound = over_value
    over_share = 1.0

    if over_price > budget:
        trial = over.copy()
        for _ in range(MOST_RATES):
            rate = max((over_value - under_value) / (over_price - under_price), 0.0)
            value, price = _best_picks(values, prices, rate, over, trial, surplus)
            bound = value + rate * (budget - price)
            if bound <= under_value + rate * (budget - under_price) + 1e-12 * over_value:
                break
            if price > budget:
                over, trial = trial, over
                over_value = value
                over_price = price
            else:
                under, trial = trial, under
                under_value = value
                under_price = price
        over_share = (budget - under_price) / (over_price - under_price)

    shares = np.zeros(values.shape)
    for row in range(n_rows):
        if over[row] >= 0:
            shares[row, over[row]] += over_share
        if under[row] >= 0:
            shares[row, under[row]] += 1 - over_share
    return bound, rate, shares, surplus


def fractional_knapsack(values: Array, prices: Array, budget: float) -> tuple[float, float, Array]:
    """Take shares of each row's options that sum to at most 1, within the budget.

    Returns a bound on the best value, the budget's marginal value, and the shares. An option with the value 0 is not
    on offer.
    """
    # With one type of array, the kernel is compiled once.
    values = np.require(values, float, ["C", "W"])
    prices = np.require(prices, float, ["C", "W"])
    return pack(values, prices, float(budget))[:3]


def simple_knapsack(values: Array, prices: Array, budget: float) -> tuple[float, Array]:
    """Solve the fractional knapsack with one option per row, and return its value and its shares, shape (rows,)."""
    bound, _, shares = fractional_knapsack(np.reshape(values, (-1, 1)), np.reshape(prices, (-1, 1)), budget)
    return bound, shares.ravel()


@kernel
def _by_table(values: Array, sizes: Array, room: int) -> tuple[float, Array]:
    """Solve a knapsack with whole sizes by dynamic programming. Return its value, and 1 for each option taken."""
    best = np.zeros(room + 1)  # By room: the best value of the rows so far.
    picks = np.zeros((len(values), room + 1), np.int32)  # By (row, room): the option taken plus 1, or 0.
    for row in range(len(values)):
        before = best.copy()
        for option in range(values.shape[1]):
            if values[row, option] > 0:
                for left in range(sizes[row, option], room + 1):
                    value = before[left - sizes[row, option]] + values[row, option]
                    if value > best[left]:
                        best[left] = value
                        picks[row, left] = option + 1

    shares = np.zeros(values.shape)
    left = room
    for row in range(len(values) - 1, -1, -1):
        if picks[row, left]:
            taken = picks[row, left] - 1
            shares[row, taken] = 1
            left -= sizes[row, taken]
    return best[room], shares


def whole_knapsack(values: Array, prices: Array, budget: float) -> tuple[float, Array]:
    """Return a bound on the best choice of whole options, and the choice that gives it, shape (rows, options).

    Prices are rounded down to a grid. Every choice that fitted still fits, so the bound is valid.
    """
    room = min(FINEST_GRID, MOST_CELLS // values.size)
    sizes = np.minimum(prices / max(budget, 1e-300) * room, room + 1).astype(np.int64)
    return _by_table(np.ascontiguousarray(values), np.ascontiguousarray(sizes), room)
