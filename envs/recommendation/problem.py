"""Recommendation. Item i at level r(i) of B covers the part r(i) / B of its share phi(i, t) of each topic t:

    f(r) = sum over topics t of w(t) (1 - product over items i of (1 - r(i) phi(i, t) / B))

The source is Fukunaga, Konishi, Fujita and Kawarabayashi, *Stochastic Submodular Maximization with
Performance-Dependent Item Costs*.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from ...arrays import Array
from ...engine.dynamics import Dynamics
from ...engine.jit import inlined
from ...engine.ledger import Ledger
from ...problems.derived import structure_of
from ...problems.items import (
    BaseItemProblem,
    CompiledItemState,
    draw_level,
)
from ...problems.structures.coverage import Coverage, CoveragePlan

NEARLY_ALL = 1 - 1e-9  # Stands in for a share of 1, whose logarithm is infinite.


class Topics(NamedTuple):
    chances: Array
    shares: Array  # phi, by (item, topic).
    preference: Array  # w.


class Uncovered(NamedTuple):
    weights: Array  # By topic: w times the part not yet covered.


@inlined
def _reveal(data: Topics, live: Uncovered, ledger: Ledger, item: int, outcome: Array) -> float:
    depth, total = outcome[0] / data.chances.shape[1], 0.0
    for topic in range(len(live.weights)):
        covered = live.weights[topic] * (depth * data.shares[item, topic])
        live.weights[topic] -= covered
        total += covered
    return total


class Recommendation(BaseItemProblem):
    """Items that cover a reader's topics.

    Parameters
    ----------
    shares : array of shape (items, topics)
        phi: the share of each topic that an item covers at its highest level, from 0 to 1.
    preference : array of shape (topics,)
        w: each topic's weight, 0 or more.
    labels, chances, costs, budget, notes
        As in `BaseItemProblem`.
    """

    unit = "topic weight covered"
    broken_premise = None

    def __init__(
        self,
        labels: Sequence[Any],
        shares: Array,
        preference: Array,
        chances: Array,
        costs: Array,
        budget: float,
        notes: tuple[str, ...] = (),
    ) -> None:
        super().__init__(labels, chances, costs, budget, notes)
        self.data = Topics(self.rules.chances, np.ascontiguousarray(shares), preference)
        self.depths = np.arange(1, self.n_levels + 1) / self.n_levels

    def start(self) -> RecommendationState:
        return RecommendationState(self)

    @property
    def size(self) -> int:
        return int(self.data.shares.size)

    def objective(self, levels: Array) -> float:
        missed = np.prod(1 - (levels / self.n_levels)[:, None] * self.data.shares, axis=0)
        return float(self.data.preference @ (1 - missed))

    def objectives(self, levels: Array) -> Array:
        covered, depths = np.zeros(len(levels)), np.ascontiguousarray(levels.T) / self.n_levels
        for weight, shares in zip(self.data.preference, self.data.shares.T, strict=True):
            covered += weight * (1 - np.prod(1 - shares[shares > 0, None] * depths[shares > 0], axis=0))
        return covered

    def objective_work(self) -> float:
        return 0.005 * self.size

    def extension(self, y: Array) -> tuple[float, Array, Array]:
        chances, shares, preference = self.data
        depth = chances @ self.depths
        missed = 1 - (y * depth)[:, None] * shares
        # Products over the other items, without dividing by a factor that may be 0.
        others = np.ones_like(missed)
        np.cumprod(missed[:-1], axis=0, out=others[1:])
        others[:-1] *= np.cumprod(missed[:0:-1], axis=0)[::-1]
        slope = (shares * others) @ preference
        rise = np.einsum("ij,ij->i", chances @ np.maximum(self.depths - self.depths[:, None], 0), chances)
        value = float(preference @ (1 - missed[0] * others[0]))
        return value, (1 - y) * depth * slope, ((1 - y) * depth + y * rise) * slope

    def structure(self) -> Coverage:
        """To a plan, an item covers each topic with its mean depth times its share."""
        return Coverage((self.rules.chances @ self.depths).clip(0, 1)[:, None] * self.data.shares, self.data.preference)

    def concave_bound(self) -> float:
        """The least Frank-Wolfe certificate of max over y of the sum of w (1 - exp(-y . hazards))."""
        chances, shares, preference = self.data
        hazards = np.zeros(shares.shape)
        for column, depth in enumerate(self.depths):
            hazards -= chances[:, column, None] * np.log1p(-np.minimum(depth * shares, NEARLY_ALL))
        load, bound, steps = np.zeros(len(preference)), np.inf, 0.5 ** np.arange(0, 16, 0.5)
        for _ in range(200):
            slope = preference * np.exp(-load)
            value = preference.sum() - slope.sum()
            best, y = self.best_fractions(hazards @ slope)
            bound = min(bound, value + best - slope @ load)
            if bound <= value * (1 + 1e-4):
                break
            trials = load + steps[:, None] * (y @ hazards - load)
            load = trials[np.argmin(np.exp(-trials) @ preference)]
        return float(bound + preference.sum() * (1 - NEARLY_ALL))


class RecommendationState(CompiledItemState):
    problem: Recommendation
    dynamics = Dynamics(draw_level, _reveal)

    def __init__(self, problem: Recommendation) -> None:
        super().__init__(problem)
        self.live = Uncovered(problem.data.preference.copy())

    def revealed(self) -> dict[str, tuple[Array, float]]:
        return {"uncovered": (self.live.weights, max(1.0, self.data.preference.max()))}

    def level_gains(self) -> Array:
        gains: Array = ((self.data.shares @ self.live.weights) * (self.levels == 0))[:, None] * self.problem.depths
        return gains

    def plan(self) -> CoveragePlan:
        return CoveragePlan(
            np.minimum(self.levels, 1), cast(Coverage, structure_of(self.problem)).arcs, self.live.weights.copy()
        )
