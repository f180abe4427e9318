"""Batch active learning: an item is a batch of B points, and its level is how many of them get labelled.

f(r) = 1 - [sum over unlabelled x of eta(x) / (gamma + sum over labelled z of eta(z) (x.z)^2)] / [sum eta / gamma]
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array
from ...engine.dynamics import Dynamics
from ...engine.jit import inlined, kernel, summing
from ...engine.ledger import Ledger
from ...errors import InputError
from ...files.assumptions import assume
from ...files.options import is_generated
from ...problems.items import BaseItemProblem, CompiledItemState, count_levels, draw_level, item_levels, paper_costs
from ..reading.origin import rng_unless_own
from . import classifier, labelled_data
from .labelled_data import Labelled

GAMMA = 0.01
COST_RULES = ("value", "value-by-level")


class Points(NamedTuple):
    """Item i holds the points i B to i B + B - 1."""

    chances: Array
    doubt: Array  # By point: eta, scaled so that f is at most 1.
    lessons: Array  # By (z, x): eta(z) (x.z)^2.
    answers: Array  # By point: what the oracle says, 1 or 2. Only `reveal` reads it.


class Learnt(NamedTuple):
    labels: Array  # By point: 0 while hidden.
    information: Array  # By point: gamma plus its lessons so far.


@summing
def _reveal(data: Points, live: Learnt, ledger: Ledger, item: int, outcome: Array) -> float:
    before = after = 0.0
    for x in range(len(data.doubt)):
        before += (live.labels[x] == 0) * data.doubt[x] / live.information[x]
    for z in range(item * data.chances.shape[1], item * data.chances.shape[1] + outcome[0]):
        live.labels[z] = data.answers[z]
        for x in range(len(data.doubt)):
            live.information[x] += data.lessons[z, x]
    for x in range(len(data.doubt)):
        after += (live.labels[x] == 0) * data.doubt[x] / live.information[x]
    return before - after


@inlined
def _clear(data: Points, live: Learnt) -> None:
    for x in range(len(data.doubt)):
        live.labels[x], live.information[x] = 0, GAMMA


@summing
def _doubt_left(doubt: Array, information: Array) -> float:
    total = 0.0
    for x in range(len(doubt)):
        total += doubt[x] / information[x]
    return total


@kernel
def _changes(doubt: Array, lessons: Array, levels: Array, n_levels: int) -> Array:
    """How f changes when one item is set to each level."""
    known, hidden = np.full(len(doubt), GAMMA), doubt.copy()
    for item in range(len(levels)):
        for z in range(item * n_levels, item * n_levels + levels[item]):
            hidden[z] = 0
            for x in range(len(doubt)):
                known[x] += lessons[z, x]
    left, table, trial = _doubt_left(hidden, known), np.zeros((len(levels), n_levels)), known.copy()
    for item in range(len(levels)):
        first = item * n_levels
        for x in range(len(doubt)):
            trial[x] = known[x]
        for z in range(first, first + levels[item]):
            hidden[z] = doubt[z]
            for x in range(len(doubt)):
                trial[x] -= lessons[z, x]
        for z in range(first, first + n_levels):
            hidden[z] = 0
            for x in range(len(doubt)):
                trial[x] += lessons[z, x]
            table[item, z - first] = left - _doubt_left(hidden, trial)
        for z in range(first + levels[item], first + n_levels):
            hidden[z] = doubt[z]
    return table


class ActiveLearning(BaseItemProblem):
    unit = "share of uncertainty removed"
    broken_premise = None

    def __init__(
        self, table: Labelled, rows: tuple[Array, ...], strength: float, doubt: Array, lessons: Array, **options: Any
    ) -> None:
        super().__init__(**options)
        self._table, self.notes, self.strength = table, (*table.notes, *self.notes), strength
        self.initial, self.pool, self.test = rows  # Row numbers in the table, from 0.
        self.data = Points(self.rules.chances, doubt, lessons, (table.labels[self.pool] + 1).astype(np.int8))

    def start(self) -> LearningState:
        return LearningState(self)

    @property
    def size(self) -> int:
        return int(self.data.lessons.size)

    def objective(self, levels: Array) -> float:
        labelled = np.flatnonzero(np.arange(self.n_levels) < levels[:, None])
        left = self.data.doubt / (GAMMA + self.data.lessons[labelled].sum(axis=0))
        return float(1 - left.sum() + left[labelled].sum()) if len(labelled) else 0.0

    def changes(self, levels: Array) -> Array:
        return _changes(self.data.doubt, self.data.lessons, levels.astype(np.int32), self.n_levels)


class LearningState(CompiledItemState):
    problem: ActiveLearning
    dynamics = Dynamics(draw_level, _reveal, _clear)

    def __init__(self, problem: ActiveLearning) -> None:
        super().__init__(problem)
        self.live = Learnt(np.zeros(len(problem.pool), np.int8), np.full(len(problem.pool), GAMMA))

    def revealed(self) -> dict[str, tuple[Array, float]]:
        return {"labels": (self.live.labels, 2)}

    def metrics(self) -> dict[str, float]:
        problem, (points, labels, _) = self.problem, self.problem._table
        rows = np.concatenate([problem.initial, problem.pool[self.live.labels > 0]])
        training, test = (points[rows], labels[rows]), (points[problem.test], labels[problem.test])
        return {"test error": classifier.error_after_retraining(problem.strength, training, test)}


def active_learning(
    rng: np.random.Generator,
    *,
    data: Any = None,
    label: str | int | None = None,
    n_levels: int | None = None,
    cost_rule: str | None = None,
    cost_scale: float = 0.1,
    unit_norm: bool = True,
    budget: float = 100,
    level_probs: Any = None,
    n_initial: int = 20,
) -> ActiveLearning:
    if data is None and label is not None:
        raise InputError("label names a column of a table: give data too")
    table = labelled_data.wdbc() if data is None else labelled_data.read_labelled(data, label)
    if checks.switch("unit_norm", unit_norm):
        lengths = np.linalg.norm(table.points, axis=1, keepdims=True)
        table = table._replace(points=table.points / np.where(lengths > 0, lengths, 1))
    depth = count_levels(n_levels, data is None, level_probs)
    count = checks.whole("n_initial", n_initial, low=2 * classifier.N_FOLDS, high=2000)
    shuffling = rng_unless_own(rng, data is None or is_generated(level_probs))
    initial, pool, test = labelled_data.split(shuffling, table.labels, count)
    if data is not None:
        assume(
            f"A shuffle leaves {count} rows labelled (give n_initial), {len(pool):,} to ask for, and the rest to test."
        )
    if len(pool) < depth:
        raise InputError(
            f"data has {len(table.labels)} rows: give at least {2 * (count + depth)}, or a lower n_initial"
        )
    checks.room_for("the table of pool points by pool points", len(pool) ** 2, 24)

    strength, weights, intercept = classifier.cross_validated(table.points[initial], table.labels[initial])
    points = table.points[pool]
    chance = classifier.sigmoid(points @ weights + intercept)
    eta = np.maximum(chance * (1 - chance), 1e-300)
    doubt, lessons = eta * (GAMMA / eta.sum()), eta[:, None] * np.square(points @ points.T)
    order = np.argsort(-_changes(doubt, lessons, np.zeros(len(pool), np.int32), 1)[:, 0], kind="stable")
    doubt, lessons = doubt[order], lessons[order].take(order, axis=1)

    n = len(pool) // depth
    alone = _changes(doubt, lessons, np.zeros(n, np.int32), depth) * checks.positive("cost_scale", cost_scale)
    if cost_rule is not None and checks.choice("cost_rule", cost_rule, COST_RULES) == "value-by-level":
        alone *= np.arange(1, depth + 1) / depth
    if priced_alike := cost_rule is None and data is not None:
        assume("Each batch costs 1 (give cost_rule).")
    return ActiveLearning(
        table,
        (initial, pool[order], test),
        strength,
        doubt,
        lessons,
        labels=["rows " + "+".join(map(str, rows)) for rows in (pool[order][: n * depth] + 1).reshape(n, -1).tolist()],
        level_probs=item_levels(rng, level_probs, data is None, n, depth),
        costs=1 if priced_alike else paper_costs(budget, alone),
        budget=budget,
    )
