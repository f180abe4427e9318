"""A stochastic knapsack from the user's options. What they leave out is generated, or neutral."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import checks
from ...errors import InputError
from ...files import Numbers, name_elements, read_numbers
from ...files.aliases import NumbersLike, TableLike
from ...files.options import beside, is_generated, optional_numbers
from ..reading.items import count_levels, item_levels, read_item_tables, rising_table, unit_costs
from ..reading.origin import by_element, generates
from .generator import greedy_trap, random_costs, random_values
from .problem import StochasticKnapsack

PRESETS = ("greedy-trap",)
USUAL_ITEMS = 100


def stochastic_knapsack(
    rng: np.random.Generator,
    *,
    values: NumbersLike | None = None,
    level_probs: TableLike | None = None,
    costs: NumbersLike | None = None,
    budget: float = 100,
    n_items: int | None = None,
    n_levels: int | None = None,
    preset: str | None = None,
) -> StochasticKnapsack:
    """Build the instance that the options describe. `StochasticKnapsackEnv` documents them."""
    if preset is not None:
        return _preset(preset, budget, (values, level_probs, costs, n_items, n_levels))

    worth, prices = _read_values_and_costs(values, costs)
    chances = optional_numbers("level_probs", level_probs)
    by_item = (by_element(worth), by_element(prices), by_element(chances, by_level=True))
    own_tables = [table for table in by_item if table]
    generated = not own_tables
    if worth is None and not is_generated(values):
        generated = generates("values", None, {"n_items": n_items}, own_tables)
    labels = _item_labels(name_elements(None, worth, prices, chances), own_tables, n_items)

    n_levels = count_levels(n_levels, generated, chances or level_probs, worth, prices)
    level_chances = item_levels(rng, chances or level_probs, generated, len(labels), n_levels)
    if is_generated(costs) or (prices is None and generated):
        prices = read_numbers("costs", random_costs(rng, len(labels), n_levels))
    tables = read_item_tables(labels, level_chances, prices or unit_costs())

    if worth is None:
        worth = read_numbers("values", random_values(rng, tables.costs))
    worth = worth.by(labels)
    value_table = rising_table(worth, *tables.costs.shape)
    return StochasticKnapsack(labels, value_table, tables.chances, tables.costs, budget, worth.notes + tables.notes)


def _preset(name: str, budget: float, other_options: tuple[object, ...]) -> StochasticKnapsack:
    checks.choice("preset", name, PRESETS)
    if any(option is not None for option in other_options):
        raise InputError("a preset sets everything but budget: leave the other options out")
    return greedy_trap(checks.number("budget", budget, low=2))


def _read_values_and_costs(
    values: NumbersLike | None, costs: NumbersLike | None
) -> tuple[Numbers | None, Numbers | None]:
    """Read the values and the costs. One table of items may hold both, and be given as either option."""
    worth = optional_numbers("values", values)
    prices = optional_numbers("costs", costs)
    if worth is None:
        return beside("values", prices, costs), prices
    return worth, prices or beside("costs", worth, values)


def _item_labels(named: Sequence[Any], own_tables: list[Numbers], n_items: int | None) -> Sequence[Any]:
    """Return the names that a table gave the items, or else numbers from 0."""
    if n_items is None and own_tables:
        n_items = len(named) or len(own_tables[0].values)
    count = checks.whole("n_items", USUAL_ITEMS if n_items is None else n_items, high=10**7)
    if named and count != len(named):
        raise InputError(f"n_items is {count:,}, but {len(named):,} items are named: leave it out")
    return named or range(count)
