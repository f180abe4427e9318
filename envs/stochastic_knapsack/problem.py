"""The stochastic knapsack. With item i at level r(i), and value(i, 0) = 0:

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
    chances: Array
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
        return KnapsackState(self)

    def objective(self, levels: Array) -> float:
        picked = np.flatnonzero(levels)
        return float(self.data.values[picked, levels[picked] - 1].sum())

    def objectives(self, levels: Array) -> Array:
        values = np.column_stack([np.zeros(self.n_purchases), self.data.values])
        return np.asarray(values[np.arange(self.n_purchases), levels].sum(axis=1))

    def objective_work(self) -> float:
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
    dynamics = Dynamics(draw_level, _reveal)
    live = ()

    def level_gains(self) -> Array:
        gains: Array = self.data.values * (self.levels == 0)[:, None]
        return gains

    def plan(self) -> CoverPlan:
        cover = cast(SetCover, structure_of(self.problem)).cover
        return CoverPlan(np.minimum(self.levels, 1), cover._replace(weights=cover.weights * (self.levels == 0)))
