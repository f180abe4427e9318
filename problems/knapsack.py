"""The fractional multiple-choice knapsack, which bounds and features both lean on."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..engine.jit import inlined, kernel, larger


class Packing(NamedTuple):
    """Two choices by element, or -1: one set passes the budget and one does not. Their mixture spends it."""

    bound: float  # The dual's value, so it is an upper bound however early the search ends.
    rate: float  # The budget's marginal value.
    weight: float  # Of `over`.
    over: Array
    under: Array


@inlined
def _respond(values: Array, prices: Array, rate: float, profits: Array, picks: Array) -> None:
    """Each element's most profitable choice when budget costs `rate` a unit."""
    for option in range(len(values)):
        for element in range(len(picks)):
            profit = values[option, element] - rate * prices[option, element]
            picks[element] = larger(picks[element], float(option) if profit > profits[element] else -1.0)
            profits[element] = larger(profits[element], profit)


@inlined
def _respond_few(values: Array, prices: Array, rate: float, keen: Array, picks: Array) -> None:
    """The same, for those that chose anything in `keen`, at a rate that was no higher."""
    for element in range(len(picks)):
        if keen[element] >= 0:
            best, pick = 0.0, -1
            for option in range(len(values)):
                profit = values[option, element] - rate * prices[option, element]
                best, pick = larger(best, profit), option if profit > best else pick
            picks[element] = pick


@inlined
def _totals(values: Array, prices: Array, picks: Array) -> tuple[float, float, int]:
    value, price, count = 0.0, 0.0, 0
    for element in range(len(picks)):
        taken, choice = picks[element] >= 0, np.uint64(int(larger(picks[element], 0.0)))
        one_value, one_price = values[choice, element], prices[choice, element]
        value, price, count = (
            value + (one_value if taken else 0.0),
            price + (one_price if taken else 0.0),
            count + taken,
        )
    return value, price, count


@kernel
def pack(values: Array, prices: Array, budget: float) -> Packing:
    """The tables are by (option, element), so that vector instructions serve several elements at once."""
    work = np.empty((4, values.shape[1]))
    profits, over, under, trial = work[0], work[1], work[2], work[3]
    for element in range(len(under)):
        under[element] = -1.0
    over_value = over_price = under_value = under_price = rate = bound = 0.0
    few_from = np.inf  # The rate from which only a few elements choose anything.
    for step in range(101):
        if step:
            rate = max((over_value - under_value) / (over_price - under_price), 0.0)
        for element in range(len(trial)):
            profits[element], trial[element] = 0.0, -1.0
        if rate >= few_from:
            _respond_few(values, prices, rate, over, trial)
        else:
            _respond(values, prices, rate, profits, trial)
        value, price, count = _totals(values, prices, trial)
        bound = value + rate * (budget - price) if step else value
        if step == 0 and price <= budget:
            return Packing(bound, rate, 1.0, trial, under)
        if step and bound <= (under_value + rate * (budget - under_price)) + 1e-12 * over_value:
            break
        if price > budget:
            over, trial, over_value, over_price = trial, over, value, price
            few_from = rate if 3 * count < len(over) and len(values) > 4 else np.inf
        else:
            under, trial, under_value, under_price = trial, under, value, price
    return Packing(bound, rate, (budget - under_price) / (over_price - under_price), over, under)


@inlined
def share_taken(packing: Packing, element: int, option: float) -> float:
    over, under = packing.over[element] == option, packing.under[element] == option
    return (packing.weight if over else 0.0) + (1 - packing.weight if under else 0.0)


@kernel
def _shares(values: Array, prices: Array, budget: float) -> tuple[float, float, Array]:
    packing, shares = pack(values, prices, budget), np.empty((values.shape[1], len(values)))
    for element in range(len(shares)):
        for option in range(len(values)):
            shares[element, option] = share_taken(packing, element, float(option))
    return packing.bound, packing.rate, shares


def fractional_knapsack(values: Array, prices: Array, budget: float) -> tuple[float, float, Array]:
    """Take shares of each row's options that sum to at most 1, within the budget.

    Returns a bound on the best value, the budget's marginal value, and the shares. Give an option that is not on offer
    the value 0.
    """
    return _shares(np.array(values.T, float, order="C"), np.array(prices.T, float, order="C"), float(budget))


def simple_knapsack(values: Array, prices: Array, budget: float) -> tuple[float, Array]:
    """The fractional knapsack with one option per element: its value and its shares."""
    bound, _, shares = fractional_knapsack(np.reshape(values, (-1, 1)), np.reshape(prices, (-1, 1)), budget)
    return bound, shares.ravel()
