"""The stochastic knapsack of Gupta et al.: f(r) is the sum of value(i, r(i))."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from ... import checks
from ...arrays import Array
from ...engine.coverage import Cover
from ...engine.dynamics import Dynamics
from ...engine.jit import inlined
from ...engine.ledger import Ledger
from ...errors import InputError
from ...files import name_elements, read_numbers
from ...files.options import beside, is_generated, optional_numbers
from ...problems.constraints.choices import first_gains
from ...problems.derived import structure_of
from ...problems.items import (
    BaseItemProblem,
    CompiledItemState,
    count_levels,
    draw_level,
    item_levels,
    rising_table,
    unit_costs,
)
from ...problems.plan import CoverPlan
from ...problems.structures.base import SetCover
from ..reading.origin import by_element, generates

PRESETS = ("greedy-trap",)


class Goods(NamedTuple):
    chances: Array
    values: Array  # By (item, level - 1).


@inlined
def _reveal(data: Goods, live: tuple[()], ledger: Ledger, item: int, outcome: Array) -> float:
    return data.values[item, outcome[0] - 1]  # type: ignore[no-any-return]


@inlined
def _clear(data: Goods, live: tuple[()]) -> None:
    pass


class StochasticKnapsack(BaseItemProblem):
    broken_premise = None

    def __init__(self, labels: Sequence[Any], values: Any, level_probs: Any, costs: Any, budget: float) -> None:
        worth = read_numbers("values", values).by(labels)
        self.notes = worth.notes
        super().__init__(labels, level_probs, costs, budget)
        self.data = Goods(self.rules.chances, rising_table(worth, len(labels), self.n_levels))

    def start(self) -> KnapsackState:
        return KnapsackState(self)

    def objective(self, levels: Array) -> float:
        picked = np.flatnonzero(levels)
        return float(self.data.values[picked, levels[picked] - 1].sum())

    def _objectives(self, levels: Array) -> Array:
        values = np.column_stack([np.zeros(self.n_purchases), self.data.values])
        return np.asarray(values[np.arange(self.n_purchases), levels].sum(axis=1))

    def _objective_work(self) -> float:
        return 0.01 * self.n_purchases

    def extension(self, y: Array) -> tuple[float, Array, Array]:
        chances, values = self.data
        mean = (chances * values).sum(axis=1)
        below = np.cumsum(chances, axis=1)
        better_of_two = (np.diff(below**2, axis=1, prepend=0) * values).sum(axis=1)
        return float(y @ mean), (1 - y) * mean, (1 - y) * mean + y * (better_of_two - mean)

    def structure(self) -> SetCover:
        """To a plan, each item covers its own mean value."""
        n, (chances, values) = self.n_purchases, self.data
        return SetCover(Cover(np.arange(n + 1), np.arange(n, dtype=np.int32), (chances * values).sum(axis=1), 1, True))

    def concave_bound(self) -> float:
        return self.best_fractions(first_gains(self))[0]


class KnapsackState(CompiledItemState):
    problem: StochasticKnapsack
    dynamics = Dynamics(draw_level, _reveal, _clear)
    live = ()

    def level_gains(self) -> Array:
        gains: Array = self.data.values * (self.levels == 0)[:, None]
        return gains

    def plan(self) -> CoverPlan:
        cover = cast(SetCover, structure_of(self.problem)).cover
        return CoverPlan(np.minimum(self.levels, 1), cover._replace(weights=cover.weights * (self.levels == 0)))


def stochastic_knapsack(
    rng: np.random.Generator,
    *,
    values: Any = None,
    level_probs: Any = None,
    costs: Any = None,
    budget: float = 100,
    n_items: int | None = None,
    n_levels: int | None = None,
    preset: str | None = None,
) -> StochasticKnapsack:
    if preset is not None:
        checks.choice("preset", preset, PRESETS)
        if any(option is not None for option in (values, level_probs, costs, n_items, n_levels)):
            raise InputError("a preset sets everything but budget: leave the other options out")
        size = checks.number("budget", budget, low=2)
        return StochasticKnapsack(range(2), [2, size], [1], [1, size], size)
    worth, prices = optional_numbers("values", values), optional_numbers("costs", costs)
    chances = optional_numbers("level_probs", level_probs)
    # A table of items may hold both, and be given as either.
    worth, prices = worth or beside("values", prices, costs), prices or beside("costs", worth, values)
    tables = [table for table in (by_element(worth), by_element(prices), by_element(chances, True)) if table]
    generated = not tables
    if worth is None and not is_generated(values):
        generated = generates("values", None, {"n_items": n_items}, tables)
    named = name_elements(None, worth, prices, chances)
    sizes = [len(named) or len(table.values) for table in tables]
    n = checks.whole("n_items", [*sizes, 100][0] if n_items is None else n_items, high=10**7)
    if named and n != len(named):
        raise InputError(f"n_items is {n:,}, but {len(named):,} items are named: leave it out")
    labels = named or range(n)
    depth = count_levels(n_levels, generated, chances or level_probs, worth, prices)
    level_probs = item_levels(rng, chances or level_probs, generated, n, depth)
    if is_generated(costs) or (prices is None and generated):
        drawn = np.sort(np.ceil(rng.uniform(2, 50, (n, 1)) * rng.random((n, depth))), axis=1)
        prices = read_numbers("costs", drawn)
    prices = prices or unit_costs()
    values = rising_table(prices.by(labels), n, depth) * rng.uniform(0.5, 1.5, (n, 1)) if worth is None else worth
    return StochasticKnapsack(labels, values, level_probs, prices, budget)
