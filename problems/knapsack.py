"""The fractional multiple-choice knapsack, which bounds and features both lean on."""

import numpy as np

from ..arrays import Array
from ..engine.jit import kernel


@kernel
def _respond(values: Array, prices: Array, rate: float, picks: Array) -> tuple[float, float]:
    """Each element's most profitable choice, or -1, when budget costs `rate` a unit."""
    value = price = 0.0
    for element in range(values.shape[0]):
        best, pick = 0.0, -1
        for option in range(values.shape[1]):
            profit = values[element, option] - rate * prices[element, option]
            if profit > best:
                best, pick = profit, option
        picks[element] = pick
        if pick >= 0:
            value += values[element, pick]
            price += prices[element, pick]
    return value, price


@kernel
def fractional_knapsack(values: Array, prices: Array, budget: float) -> tuple[float, float, Array]:
    """Take shares of each row's options that sum to at most 1, within the budget.

    Returns the best value, the budget's marginal value, and the shares. The value is that of the dual, so
    it is an upper bound however early the search ends. Give an option that is not on offer the value 0.
    """
    over = np.empty(len(values), np.int64)
    under = np.full(len(values), -1, np.int64)
    trial = np.empty(len(values), np.int64)
    over_value, over_price = _respond(values, prices, 0.0, over)
    under_value = under_price = rate = 0.0
    bound, weight = over_value, 1.0
    if over_price > budget:
        for _ in range(100):
            rate = max((over_value - under_value) / (over_price - under_price), 0.0)
            value, price = _respond(values, prices, rate, trial)
            bound = value + rate * (budget - price)
            if bound <= (under_value + rate * (budget - under_price)) + 1e-12 * over_value:
                break
            if price > budget:
                over, trial, over_value, over_price = trial, over, value, price
            else:
                under, trial, under_value, under_price = trial, under, value, price
        weight = (budget - under_price) / (over_price - under_price)
    shares = np.zeros(values.shape)
    for element in range(len(values)):
        if over[element] >= 0:
            shares[element, over[element]] += weight
        if under[element] >= 0:
            shares[element, under[element]] += 1 - weight
    return bound, rate, shares


def simple_knapsack(values: Array, prices: Array, budget: float) -> tuple[float, Array]:
    """The fractional knapsack with one option per element: its value and its shares."""
    columns = (np.array(column, dtype=float).reshape(-1, 1) for column in (values, prices))
    bound, _, shares = fractional_knapsack(next(columns), next(columns), float(budget))
    return bound, shares.ravel()
