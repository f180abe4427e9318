"""Recommendation: f(r) = sum over topics t of w(t) (1 - product over items i of (1 - r(i) phi(i, t) / B))."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from ... import checks
from ...arrays import Array
from ...engine.dynamics import Dynamics
from ...engine.jit import inlined
from ...engine.ledger import Ledger
from ...errors import InputError
from ...files import name_elements, read_numbers, read_table
from ...files.assumptions import assume
from ...files.labels import first_labels
from ...files.options import is_generated, optional_numbers
from ...problems.derived import structure_of
from ...problems.items import (
    BaseItemProblem,
    CompiledItemState,
    count_levels,
    draw_level,
    item_levels,
    paper_costs,
    unit_costs,
)
from ...problems.structures.coverage import Coverage, CoveragePlan
from ..reading.origin import by_element, generates

NEARLY_ALL = 1 - 1e-9  # Stands in for a share of 1, whose logarithm is infinite.


MOST_TOPICS = 1000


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


@inlined
def _clear(data: Topics, live: Uncovered) -> None:
    for topic in range(len(live.weights)):
        live.weights[topic] = data.preference[topic]


class Recommendation(BaseItemProblem):
    unit = "topic weight covered"
    broken_premise = None

    def __init__(
        self, labels: Sequence[Any], shares: Array, preference: Array, notes: tuple[str, ...], **options: Any
    ) -> None:
        super().__init__(labels, **options)
        self.data = Topics(self.rules.chances, np.ascontiguousarray(shares), preference)
        self.depths = np.arange(1, self.n_levels + 1) / self.n_levels
        self.notes = (*notes, *self.notes)

    def start(self) -> RecommendationState:
        return RecommendationState(self)

    @property
    def size(self) -> int:
        return int(self.data.shares.size)

    def objective(self, levels: Array) -> float:
        missed = np.prod(1 - (levels / self.n_levels)[:, None] * self.data.shares, axis=0)
        return float(self.data.preference @ (1 - missed))

    def _objectives(self, levels: Array) -> Array:
        covered, depths = np.zeros(len(levels)), np.ascontiguousarray(levels.T) / self.n_levels
        for weight, shares in zip(self.data.preference, self.data.shares.T, strict=True):
            covered += weight * (1 - np.prod(1 - shares[shares > 0, None] * depths[shares > 0], axis=0))
        return covered

    def _objective_work(self) -> float:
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
    dynamics = Dynamics(draw_level, _reveal, _clear)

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


def _read_topics(topics: Any) -> tuple[Sequence[Any], Array, list[str] | None, tuple[str, ...]]:
    """The items' labels, their shares by (item, topic), the topics' names, and what was read."""
    table = read_table(topics, "topics")
    shares = table.fractions(table.unlabelled()) if table.header else table.numbers()
    if shares.ndim != 2:
        raise InputError(f"topics has shape {shares.shape}: give a table of items by topics")
    if shares.shape[1] > MOST_TOPICS:
        raise InputError(f"{table.name} has {shares.shape[1]:,} topics, and the limit is {MOST_TOPICS:,}: use fewer")
    if (wild := (shares < 0) | (shares > 1)).any():
        row, column = np.argwhere(wild)[0]
        place = table.place(row, table.unlabelled()[column])
        raise InputError(f"{place}: {shares[row, column]:g} is not a share between 0 and 1")
    names = table.header and [table.header[column] for column in table.unlabelled()]
    return table.distinct_labels(), shares, names, table.note()


def recommendation(
    rng: np.random.Generator,
    *,
    topics: Any = None,
    preference: Any = None,
    level_probs: Any = None,
    costs: Any = None,
    budget: float = 100,
    n_items: int | None = None,
    n_topics: int | None = None,
    n_levels: int | None = None,
    concentration: float = 0.05,
) -> Recommendation:
    alpha = checks.number("concentration", concentration, 1e-6, 1e6)
    liking, prices = optional_numbers("preference", preference), optional_numbers("costs", costs)
    chances = optional_numbers("level_probs", level_probs)
    data = [by_element(liking), by_element(prices), by_element(chances, True)]
    labels: Sequence[Any]
    notes: tuple[str, ...]
    if generated := generates("topics", topics, {"n_items": n_items, "n_topics": n_topics}, data):
        rows = len(first_labels(prices, chances) or range(100))
        n = checks.whole("n_items", rows if n_items is None else n_items, high=10**7)
        usual = 15 if liking is None else liking.values.size
        width = checks.whole("n_topics", usual if n_topics is None else n_topics, high=MOST_TOPICS)
        checks.room_for("the table of items by topics", n * width, 48)
        labels, shares, names, notes = range(n), rng.dirichlet(np.full(width, alpha), n).clip(0, 1), None, ()
    else:
        labels, shares, names, notes = _read_topics(topics)
    labels, (n, width) = name_elements(labels, prices, chances), shares.shape

    if is_generated(preference) or (liking is None and generated):
        liking = read_numbers("preference", rng.dirichlet(np.full(width, alpha)))
    elif liking is None:
        liking = read_numbers("preference", np.full(width, 1 / width))
        assume("The topics have equal weights, which sum to 1 (give preference).")
    liking = liking.by(names or name_elements(range(width), liking))
    weights, notes = liking.values, notes + liking.notes
    if weights.shape != (width,):
        raise InputError(f"preference has shape {weights.shape}: give {width} numbers, one per topic")
    liking.require(weights >= 0, "is negative: give 0 or more")

    depth = count_levels(n_levels, generated, chances or level_probs, prices)
    level_probs = item_levels(rng, chances or level_probs, generated, n, depth)
    if is_generated(costs) or (prices is None and generated):
        alone = shares @ weights / (weights.sum() or 1)
        prices = read_numbers("costs", paper_costs(budget, alone[:, None] * np.arange(1, depth + 1) / depth))
    options = {"level_probs": level_probs, "costs": prices or unit_costs(), "budget": budget}
    return Recommendation(labels, shares, weights, notes, **options)
