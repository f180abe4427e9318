"""The stochastic knapsack: pick items whose value and cost are left to chance.

With item i at level r(i), and value(i, 0) = 0:

    f(r) = sum over items i of value(i, r(i))

It is the linear case, due to Gupta et al., of Fukunaga, Konishi, Fujita and Kawarabayashi, *Stochastic Submodular
Maximization with Performance-Dependent Item Costs*.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from ...arrays import Array
from ...engine.coverage import Cover
from ...engine.dynamics import Dynamics
from ...engine.jit import inlined
from ...engine.ledger import Ledger
from ...problems.constraints.choices import first_gains
from ...problems.derived import structure_of
from ...problems.items import (
    BaseItemProblem,
    CompiledItemState,
    draw_level,
)
from ...problems.plan import CoverPlan
from ...problems.structures.base import SetCover


class Goods(NamedTuple):
    """The arrays of an instance that the compiled steps read."""

    chances: Array  # By (item, level - 1).
    values: Array  # By (item, level - 1).


@inlined
def _reveal(data: Goods, live: tuple[()], ledger: Ledger, item: int, outcome: Array) -> float:
    return data.values[item, outcome[0] - 1]  # type: ignore[no-any-return]


class StochasticKnapsack(BaseItemProblem):
    """Items whose value and cost are revealed together.

    Parameters
    ----------
    values : array of shape (items, levels)
        What an item is worth at each level: 0 or more, and never less than at the level before.
    labels, chances, costs, budget, notes
        As in `BaseItemProblem`.
    """

    broken_premise = None

    def __init__(
        self,
        labels: Sequence[Any],
        values: Array,
        chances: Array,
        costs: Array,
        budget: float,
        notes: tuple[str, ...] = (),
    ) -> None:
        super().__init__(labels, chances, costs, budget, notes)
        self.data = Goods(self.rules.chances, np.ascontiguousarray(values, float))

    def start(self) -> KnapsackState:
        """Return the state in which no item is picked."""
        return KnapsackState(self)

    def objective(self, levels: Array) -> float:
        """Return f at these levels, which have the shape (items,)."""
        picked = np.flatnonzero(levels)
        return float(self.data.values[picked, levels[picked] - 1].sum())

    def objectives(self, levels: Array) -> Array:
        """Return f for each row of `levels`, which has the shape (rows, items)."""
        values = np.column_stack([np.zeros(self.n_purchases), self.data.values])
        return np.asarray(values[np.arange(self.n_purchases), levels].sum(axis=1))

    def objective_work(self) -> float:
        """Estimate the microseconds that `objectives` takes for a row."""
        return 0.01 * self.n_purchases

    def extension(self, y: Array) -> tuple[float, Array, Array]:
        """Return the mean of f where item i is picked with chance y(i), and continuous greedy's two weights."""
        chances, values = self.data
        mean = (chances * values).sum(axis=1)
        # The higher of two draws is at most a level with the square of the chance that one draw is.
        at_most = np.cumsum(chances, axis=1)
        better_of_two = (np.diff(at_most**2, axis=1, prepend=0) * values).sum(axis=1)
        return float(y @ mean), (1 - y) * mean, (1 - y) * mean + y * (better_of_two - mean)

    def structure(self) -> SetCover:
        """Return the coverage that a plan sees: each item covers one member, which is worth the item's mean value."""
        n_items = self.n_purchases
        means = (self.data.chances * self.data.values).sum(axis=1)
        return SetCover(Cover(np.arange(n_items + 1), np.arange(n_items, dtype=np.int32), means, 1, nested=True))

    def concave_bound(self) -> float:
        """Bound every policy's value by the fractional knapsack of the mean values and costs.

        A policy picks an item before it sees the level, so it earns and pays the means, times its chance of picking.
        """
        return self.best_fractions(first_gains(self))[0]


class KnapsackState(CompiledItemState):
    """The items picked. Values add up, so it needs nothing beside their levels."""

    problem: StochasticKnapsack
    dynamics = Dynamics(draw_level, _reveal)
    live = ()

    def level_gains(self) -> Array:
        """Return each unpicked item's value at each level, with shape (items, levels)."""
        gains: Array = self.data.values * (self.levels == 0)[:, None]
        return gains

    def plan(self) -> CoverPlan:
        """Return an empty plan of further items."""
        cover = cast(SetCover, structure_of(self.problem)).cover
        return CoverPlan(np.minimum(self.levels, 1), cover._replace(weights=cover.weights * (self.levels == 0)))
