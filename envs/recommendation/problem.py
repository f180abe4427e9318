"""Recommendation: show items that cover a reader's topics.

Item i at level r(i) of B covers the part r(i) / B of its share phi(i, t) of each topic t:

    f(r) = sum over topics t of w(t) (1 - product over items i of (1 - r(i) phi(i, t) / B))

The source is Fukunaga, Konishi, Fujita and Kawarabayashi, *Stochastic Submodular Maximization with
Performance-Dependent Item Costs*, section 6.1.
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
FRANK_WOLFE_ROUNDS = 200
FRANK_WOLFE_GAP = 1e-4  # The search ends once its bound is within this share of its value.
STEP_SIZES = 0.5 ** np.arange(0, 16, 0.5)  # Those that its line search tries.


class Topics(NamedTuple):
    """The arrays of an instance that the compiled steps read."""

    chances: Array  # By (item, level - 1).
    shares: Array  # phi, by (item, topic).
    preference: Array  # w.
    depths: Array  # By level - 1: the part of its shares that an item covers.


class Uncovered(NamedTuple):
    """The part of a state that the compiled steps change."""

    weights: Array  # By topic: w times the part not yet covered.


@inlined
def _reveal(data: Topics, live: Uncovered, ledger: Ledger, item: int, outcome: Array) -> float:
    """Cover the item's topics at the level `outcome[0]`, and return the weight newly covered."""
    depth = data.depths[outcome[0] - 1]
    total = 0.0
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
    depths : array of shape (levels,), optional
        The part of its shares that an item covers at each level, rising to 1. By default level j covers j / B.
    """

    unit = "topic weight covered"
    broken_premise: str | None = None

    def __init__(
        self,
        labels: Sequence[Any],
        shares: Array,
        preference: Array,
        chances: Array,
        costs: Array,
        budget: float,
        notes: tuple[str, ...] = (),
        depths: Array | None = None,
    ) -> None:
        super().__init__(labels, chances, costs, budget, notes)
        self.depths = np.arange(1, self.n_levels + 1) / self.n_levels if depths is None else depths
        self.data = Topics(self.rules.chances, np.ascontiguousarray(shares), preference, self.depths)

    def start(self) -> RecommendationState:
        """Return the state in which no topic is covered."""
        return RecommendationState(self)

    @property
    def size(self) -> int:
        """The number of (item, topic) pairs."""
        return int(self.data.shares.size)

    def _depths_at(self, levels: Array) -> Array:
        """Return the depth at each of `levels`. It is 0 for an item that is not picked."""
        depths: Array = np.append(0.0, self.depths).take(levels.astype(np.intp))
        return depths

    def objective(self, levels: Array) -> float:
        """Return f at these levels, which have the shape (items,)."""
        missed = np.prod(1 - self._depths_at(levels)[:, None] * self.data.shares, axis=0)
        return float(self.data.preference @ (1 - missed))

    def objectives(self, levels: Array) -> Array:
        """Return f for each row of `levels`, which has the shape (rows, items)."""
        depths = self._depths_at(levels.T)
        covered = np.zeros(len(levels))
        for weight, shares in zip(self.data.preference, self.data.shares.T, strict=True):
            has_topic = shares > 0
            missed = np.prod(1 - shares[has_topic, None] * depths[has_topic], axis=0)
            covered += weight * (1 - missed)
        return covered

    def objective_work(self) -> float:
        """Estimate the microseconds that `objectives` takes for a row."""
        return 0.005 * self.size

    def extension(self, y: Array) -> tuple[float, Array, Array]:
        """Return the mean of f where item i is picked with chance y(i), and continuous greedy's two weights."""
        chances, shares, preference, _ = self.data
        depth = chances @ self.depths
        missed = 1 - (y * depth)[:, None] * shares
        # Products over the other items, without dividing by a factor that may be 0.
        others = np.ones_like(missed)
        np.cumprod(missed[:-1], axis=0, out=others[1:])
        others[:-1] *= np.cumprod(missed[:0:-1], axis=0)[::-1]
        slope = (shares * others) @ preference
        # By item: how much deeper a second draw of its level is expected to go than the first.
        excess = np.maximum(self.depths - self.depths[:, None], 0)
        rise = np.einsum("ij,ij->i", chances @ excess, chances)
        value = float(preference @ (1 - missed[0] * others[0]))
        return value, (1 - y) * depth * slope, ((1 - y) * depth + y * rise) * slope

    def structure(self) -> Coverage:
        """Return the coverage that a plan sees: an item covers a topic by its mean depth times its share."""
        mean_depths = (self.data.chances @ self.depths).clip(0, 1)
        return Coverage(mean_depths[:, None] * self.data.shares, self.data.preference)

    def concave_bound(self) -> float:
        """Bound every policy's value by a concave relaxation.

        Call -log(1 - the part covered) an item's hazard for a topic. A policy picks item i with some chance y(i), and
        keeps to the budget on average. Coverage is concave in the summed hazards, so by Jensen's inequality the policy
        earns at most the sum of w (1 - exp(-y . mean hazards)). Frank-Wolfe steps maximise that over y. A concave
        function lies below its tangents, so every round gives a bound, and they may stop at any time.
        """
        chances, shares, preference, _ = self.data
        hazards = np.zeros(shares.shape)
        for column, depth in enumerate(self.depths):
            hazards -= chances[:, column, None] * np.log1p(-np.minimum(depth * shares, NEARLY_ALL))
        load = np.zeros(len(preference))  # By topic: y . hazards.
        bound = np.inf
        for _ in range(FRANK_WOLFE_ROUNDS):
            slope = preference * np.exp(-load)
            value = preference.sum() - slope.sum()
            best, y = self.best_fractions(hazards @ slope)
            bound = min(bound, value + best - slope @ load)
            if bound <= value * (1 + FRANK_WOLFE_GAP):
                break
            trials = load + STEP_SIZES[:, None] * (y @ hazards - load)
            load = trials[np.argmin(np.exp(-trials) @ preference)]
        return float(bound + preference.sum() * (1 - NEARLY_ALL))


class RecommendationState(CompiledItemState):
    """The items picked, and the topics' weight that they left uncovered."""

    problem: Recommendation
    dynamics = Dynamics(draw_level, _reveal)

    def __init__(self, problem: Recommendation) -> None:
        super().__init__(problem)
        self.live = Uncovered(problem.data.preference.copy())

    def revealed(self) -> dict[str, tuple[Array, float]]:
        """Return each topic's weight that is left, with its highest value."""
        return {"uncovered": (self.live.weights, max(1.0, self.data.preference.max()))}

    def level_gains(self) -> Array:
        """Return each item's gain at each level, with shape (items, levels)."""
        at_full_depth = (self.data.shares @ self.live.weights) * (self.levels == 0)
        gains: Array = at_full_depth[:, None] * self.problem.depths
        return gains

    def plan(self) -> CoveragePlan:
        """Return an empty plan of further items."""
        coverage = cast(Coverage, structure_of(self.problem))
        return CoveragePlan(np.minimum(self.levels, 1), coverage.arcs, self.live.weights.copy())
