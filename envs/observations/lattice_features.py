"""The lattice family's candidates observation: features of each element.

`LATTICE_COLUMNS`, `LATTICE_CONTEXT` and `LATTICE_LEVELS` name the entries. Changing one needs a new feature version.
A block is an element's next slots up to some level, and its density is its gain over its cost. Several features come
from a fractional knapsack over the blocks, whose value is the value estimate.
"""

import numpy as np

from ...arrays import Array
from ...engine.jit import kernel, threaded
from ...engine.ledger import OPEN, SPENT, TIE, Ledger, share
from ...problems.columns import LATTICE_COLUMNS, LATTICE_LEVELS
from ...problems.constraints.slots import LatticeRules
from ...problems.derived import untouched
from ...problems.knapsack import pack
from ...problems.lattice import LatticeState, later_gains
from .rows import FREE, as_context, blank_rows, contrast, write_row
from .scale import scale_by
from .ways import hides_ways, lattice_rules

N_COLUMNS = len(LATTICE_COLUMNS)
N_LEVELS = len(LATTICE_LEVELS)
DENSEST_PRICE_COLUMN = 7  # Among the candidates: the densest block's added cost over the remaining budget.
SLOTS_BOUGHT_COLUMN = N_COLUMNS - 1
LEAST_DENSITY = 0.02  # As a share of the highest. It keeps the logarithm finite.

# The columns of an element's summary. Only affordable blocks count.
GAIN = 0  # The next slot's gain.
DENSITY = 1  # The densest block's density.
PRICE = 2  # That block's added cost.
FULL_DENSITY = 3  # The highest density, where a block's cost includes the slots that were bought before.
LARGEST = 4  # The highest gain of a block.
COST = 5  # The next slot's cost.
N_SUMMARY = 6

# The columns of a block's row, as `LATTICE_LEVELS` describes them.
IS_CLOSED = 0
BLOCK_GAIN = 1
SHORTER_GAIN = 2
LOG_DENSITY = 3
BLOCK_PRICE = 4
INVERSE_LENGTH = 5


def features(state: LatticeState) -> tuple[Array, Array]:
    """Return the candidates, with shape (actions, columns), and the context."""
    rules = lattice_rules(state)
    rows, context, _ = _describe(state.block_gains(), rules, state.ledger, state.problem.budget, _first_estimate(state))
    return rows, context


def _first_estimate(state: LatticeState) -> float:
    """Return the value estimate before any purchase, as the present feature version computes it."""
    problem = state.problem
    if not hides_ways(state):
        return scale_by(value_estimate, problem)
    return scale_by(value_estimate, problem, "scale without ways")


def value_estimate(state: LatticeState) -> float:
    """Estimate what the remaining budget can earn."""
    _, _, estimate = _describe(state.block_gains(), lattice_rules(state), state.ledger, state.problem.budget, 1.0)
    return estimate


def level_features(state: LatticeState) -> Array:
    """Describe the block that ends at each slot, with shape (elements * levels, `N_LEVELS`)."""
    problem = state.problem
    unit = problem.cached("highest block", lambda: float(later_gains(untouched(problem)).max()))
    return _describe_levels(state.block_gains(), lattice_rules(state), state.ledger, problem.budget, unit)


@kernel
def _blocks(gains: Array, rules: LatticeRules, ledger: Ledger, most: float, free: float) -> tuple[Array, Array, Array]:
    """Return the blocks' gains and added costs, by (element, last slot), and each legal element's summary.

    A block that is illegal, or adds more than `most`, has no gain. No cost is less than `free`.
    """
    values = np.zeros(gains.shape)
    prices = np.empty(gains.shape)
    summary = np.zeros((len(gains), N_SUMMARY))
    for element in range(len(gains)):
        bought = ledger.levels[element]
        density = densest_price = full_density = largest = 0.0
        for slot in range(gains.shape[1]):
            value = gains[element, slot]
            full_price = max(rules.prices[element, slot + 1], free)
            price = max(full_price - rules.prices[element, bought], free)
            prices[element, slot] = price
            if ledger.mask[element] and bought <= slot < rules.slots[element] and price <= most:
                values[element, slot] = value
                largest = max(largest, value)
                if value > density * price * TIE:
                    density = value / price
                    densest_price = price
                if value > full_density * full_price:
                    full_density = value / full_price
        if ledger.mask[element]:
            summary[element, GAIN] = gains[element, bought]
            summary[element, DENSITY] = density
            summary[element, PRICE] = densest_price
            summary[element, FULL_DENSITY] = full_density
            summary[element, LARGEST] = largest
            summary[element, COST] = max(rules.costs[element, bought], free)
    return values, prices, summary


@threaded
def _describe(
    gains: Array, rules: LatticeRules, ledger: Ledger, budget: float, scale: float
) -> tuple[Array, Array, float]:
    """Return the candidates, the context and the value estimate. `scale` is that estimate before any purchase."""
    n_elements = len(gains)
    room = max(budget - ledger.totals[SPENT], 0.0)
    values, prices, summary = _blocks(gains, rules, ledger, room + rules.slack, FREE * max(budget, FREE))
    estimate, rate, taken, surplus = pack(values, prices, room)

    top = np.zeros(N_SUMMARY)  # The highest in each column of the summary.
    leader = n_elements  # The element with the densest block, or else stop.
    top_surplus = 0.0
    next_costs = 0.0
    for element in range(n_elements):
        if summary[element, DENSITY] > top[DENSITY] * TIE:
            leader = element
        top_surplus = max(top_surplus, surplus[element])
        next_costs += summary[element, COST]
        for column in range(N_SUMMARY):
            top[column] = max(top[column], summary[element, column])

    rows = blank_rows(n_elements, N_COLUMNS)
    for element in range(n_elements):
        rows[element, SLOTS_BOUGHT_COLUMN] = share(float(ledger.levels[element]), float(rules.slots[element]))
        if not ledger.mask[element]:
            continue
        own = summary[element]
        next_density = own[GAIN] / own[COST]
        planned = 0.0  # What the knapsack spends on this element.
        for slot in range(gains.shape[1]):
            planned += taken[element, slot] * prices[element, slot]
        columns = (
            share(own[GAIN], top[GAIN]),
            share(next_density, top[DENSITY]),
            share(own[DENSITY], top[DENSITY]),
            share(own[DENSITY] * own[PRICE], estimate),
            share(own[FULL_DENSITY], top[FULL_DENSITY]),
            share(own[PRICE], room),
            share(own[LARGEST], top[LARGEST]),
            share(surplus[element], top_surplus),
            share(planned, room),
            contrast(own[DENSITY], rate),
            contrast(next_density, rate),
        )
        write_row(rows, element, columns)

    context = (
        share(estimate, scale),
        share(room, budget),
        share(rate * room, estimate),
        np.float64(rows[leader, DENSEST_PRICE_COLUMN]),
        share(next_costs, ledger.totals[OPEN] * room),
    )
    return rows, as_context(context), estimate


@kernel
def _describe_levels(gains: Array, rules: LatticeRules, ledger: Ledger, budget: float, unit: float) -> Array:
    """Return a row for the block that ends at each slot. Its gains are shares of `unit`."""
    room = max(budget - ledger.totals[SPENT], 0.0)
    rows = np.zeros((gains.size, N_LEVELS), np.float32)
    rows[:, IS_CLOSED] = 1
    densities = np.zeros(gains.size)
    top_density = 0.0
    for element in range(len(gains)):
        bought = ledger.levels[element]
        shorter = 0.0  # The summed gains of this element's shorter blocks.
        for slot in range(bought, rules.slots[element]):
            price = rules.prices[element, slot + 1] - rules.prices[element, bought]
            if price > room + rules.slack:
                break
            price = max(price, FREE * budget)
            gain = gains[element, slot]
            length = slot + 1 - bought
            row = element * gains.shape[1] + slot
            rows[row, IS_CLOSED] = 0
            rows[row, BLOCK_GAIN] = share(gain, unit)
            rows[row, SHORTER_GAIN] = share(shorter / length, unit)
            rows[row, BLOCK_PRICE] = share(price, room)
            rows[row, INVERSE_LENGTH] = 1 / length
            densities[row] = gain / price
            top_density = max(top_density, densities[row])
            shorter += gain
    for row in range(len(rows)):
        rows[row, LOG_DENSITY] = np.log(max(share(densities[row], top_density), LEAST_DENSITY))
    return rows
