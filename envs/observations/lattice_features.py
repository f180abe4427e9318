"""The lattice family's candidates observation. Changing a column needs a new feature version."""

from typing import Any

import numpy as np

from ...arrays import Array
from ...engine.jit import kernel, threaded
from ...engine.ledger import OPEN, SPENT, TIE, Ledger, share
from ...problems.columns import LATTICE_COLUMNS, LATTICE_LEVELS
from ...problems.constraints.slots import LatticeRules
from ...problems.derived import untouched
from ...problems.knapsack import pack
from ...problems.lattice import later_gains
from .rows import FREE, blank_rows, contrast, write_row
from .scale import scale_by
from .ways import hides_ways, lattice_rules

N_COLUMNS, N_LEVELS = len(LATTICE_COLUMNS), len(LATTICE_LEVELS)
GAIN, DENSITY, PRICE, FULL_DENSITY, LARGEST, COST = range(6)  # Columns of an element's summary.


def features(state: Any) -> tuple[Array, Array]:
    rules = lattice_rules(state)
    return _describe(state.block_gains(), rules, state.ledger, state.problem.budget, _first_outlook(state))[:2]


def _first_outlook(state: Any) -> float:
    if not hides_ways(state):
        return float(scale_by(value_estimate, state.problem))
    problem = state.problem
    return float(problem.cached("scale without ways", lambda: value_estimate(untouched(problem)) or 1))


def value_estimate(state: Any) -> float:
    return _describe(state.block_gains(), lattice_rules(state), state.ledger, state.problem.budget, 1.0)[2]


def level_features(state: Any) -> Array:
    problem = state.problem
    unit = problem.cached("highest block", lambda: float(later_gains(untouched(problem)).max()))
    return _describe_levels(state.block_gains(), lattice_rules(state), state.ledger, problem.budget, unit)


@kernel
def _blocks(gains: Array, rules: LatticeRules, ledger: Ledger, most: float, free: float) -> tuple[Array, Array, Array]:
    """The gains and added costs of the blocks that add at most `most`, and each legal element's summary."""
    values, prices, summary = np.zeros(gains.shape), np.empty(gains.shape), np.zeros((len(gains), 6))
    for element in range(len(gains)):
        bought, own = ledger.levels[element], summary[element]
        density = densest = full = largest = 0.0
        for column in range(gains.shape[1]):
            value, whole = gains[element, column], max(rules.prices[element, column + 1], free)
            prices[element, column] = price = max(whole - rules.prices[element, bought], free)
            if ledger.mask[element] and bought <= column < rules.slots[element] and price <= most:
                values[element, column], largest = value, max(largest, value)
                if value > density * price * TIE:
                    density, densest = value / price, price
                if value > full * whole:
                    full = value / whole
        if ledger.mask[element]:
            own[GAIN], own[COST] = gains[element, bought], max(rules.costs[element, bought], free)
            own[DENSITY], own[PRICE], own[FULL_DENSITY], own[LARGEST] = density, densest, full, largest
    return values, prices, summary


@threaded
def _describe(
    gains: Array, rules: LatticeRules, ledger: Ledger, budget: float, scale: float
) -> tuple[Array, Array, float]:
    room, n = max(budget - ledger.totals[SPENT], 0.0), len(gains)
    values, prices, summary = _blocks(gains, rules, ledger, room + rules.slack, FREE * max(budget, FREE))
    outlook, rate, taken, surplus = pack(values, prices, room)
    top, leader, top_surplus, next_costs = np.zeros(6), n, 0.0, 0.0
    for element in range(n):
        leader = element if summary[element, DENSITY] > top[DENSITY] * TIE else leader
        top_surplus, next_costs = max(top_surplus, surplus[element]), next_costs + summary[element, COST]
        for column in range(6):
            top[column] = max(top[column], summary[element, column])
    rows = blank_rows(n, N_COLUMNS)
    for element in range(n):
        rows[element, N_COLUMNS - 1] = share(float(ledger.levels[element]), float(rules.slots[element]))
        if ledger.mask[element]:
            own, planned = summary[element], 0.0
            for column in range(gains.shape[1]):
                planned += taken[element, column] * prices[element, column]
            columns = (
                share(own[GAIN], top[GAIN]),
                share(own[GAIN] / own[COST], top[DENSITY]),
                share(own[DENSITY], top[DENSITY]),
                share(own[DENSITY] * own[PRICE], outlook),
                share(own[FULL_DENSITY], top[FULL_DENSITY]),
                share(own[PRICE], room),
                share(own[LARGEST], top[LARGEST]),
                share(surplus[element], top_surplus),
                share(planned, room),
                contrast(own[DENSITY], rate),
                contrast(own[GAIN] / own[COST], rate),
            )
            write_row(rows, element, columns)
    context = np.empty(5, np.float32)
    context[0], context[1], context[2] = share(outlook, scale), share(room, budget), share(rate * room, outlook)
    context[3], context[4] = rows[leader, 7], share(next_costs, ledger.totals[OPEN] * room)
    return rows, context, outlook


@kernel
def _describe_levels(gains: Array, rules: LatticeRules, ledger: Ledger, budget: float, unit: float) -> Array:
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
            price = max(price, FREE * budget)
            rows[row, 0], rows[row, 1], rows[row, 2] = 0, share(gain, unit), share(shorter / slots, unit)
            rows[row, 4], rows[row, 5], densities[row] = share(price, room), 1 / slots, gain / price
            shorter, top = shorter + gain, max(top, gain / price)
    for row in range(len(rows)):
        rows[row, 3] = np.log(max(share(densities[row], top), 0.02))
    return rows
