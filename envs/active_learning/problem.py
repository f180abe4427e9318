"""Batch active learning. An item is a batch of B points, and its level is how many of them get labelled.

With eta(x) = p(x) (1 - p(x)) for the initial classifier's probability p(x):

    f(r) = 1 - [sum over unlabelled x of eta(x) / (gamma + sum over labelled z of eta(z) (x.z)^2)] / [sum eta / gamma]

The source is Fukunaga, Konishi, Fujita and Kawarabayashi, *Stochastic Submodular Maximization with
Performance-Dependent Item Costs*, section 6.2. The code calls eta(x) a point's doubt, eta(z) (x.z)^2 the lesson that z
gives x, and the denominator x's information.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.dynamics import Dynamics
from ...engine.jit import inlined, kernel, summing
from ...engine.ledger import Ledger
from ...problems.items import BaseItemProblem, CompiledItemState, draw_level
from . import classifier

GAMMA = 0.01  # Each point's information before any label.


class Labelled(NamedTuple):
    """A table with two classes."""

    points: Array  # Shape (rows, features).
    labels: Array  # By row: 0 or 1.


class Split(NamedTuple):
    """Three sets of row numbers in the table, from 0."""

    initial: Array  # Labelled from the start.
    pool: Array  # Whose labels may be asked for.
    test: Array


class PoolModel(NamedTuple):
    """What the initial classifier makes of the pool."""

    strength: float  # Of its regularisation, as scikit-learn's C.
    doubt: Array  # By pool point: eta, scaled so that f is at most 1.
    lessons: Array  # By (z, x): eta(z) (x.z)^2.


class Points(NamedTuple):
    """The arrays of an instance that the compiled steps read. Item i holds the points i B to i B + B - 1."""

    chances: Array
    doubt: Array  # By point: eta, scaled so that f is at most 1.
    lessons: Array  # By (z, x): eta(z) (x.z)^2.
    answers: Array  # By point: what the oracle says, 1 or 2. Only `reveal` reads it.


class Learnt(NamedTuple):
    """The part of a state that the compiled steps change."""

    labels: Array  # By point: 0 while hidden.
    information: Array  # By point: gamma plus its lessons so far.


@summing
def _reveal(data: Points, live: Learnt, ledger: Ledger, item: int, outcome: Array) -> float:
    """Label the batch's first `outcome[0]` points, and return the fall in the unlabelled points' doubt."""
    first = item * data.chances.shape[1]
    before = 0.0
    after = 0.0
    for x in range(len(data.doubt)):
        before += (live.labels[x] == 0) * data.doubt[x] / live.information[x]
    for z in range(first, first + outcome[0]):
        live.labels[z] = data.answers[z]
        for x in range(len(data.doubt)):
            live.information[x] += data.lessons[z, x]
    for x in range(len(data.doubt)):
        after += (live.labels[x] == 0) * data.doubt[x] / live.information[x]
    return before - after


@summing
def _doubt_left(doubt: Array, information: Array) -> float:
    total = 0.0
    for x in range(len(doubt)):
        total += doubt[x] / information[x]
    return total


@inlined
def _add_lessons(information: Array, lessons: Array, point: int, sign: float) -> None:
    """Add what labelling `point` teaches every point, or with the sign -1 take it away."""
    for x in range(len(information)):
        information[x] += sign * lessons[point, x]


@kernel
def _changes(doubt: Array, lessons: Array, levels: Array, n_levels: int) -> Array:
    """Return how f changes when one item alone is set to each level, with shape (items, levels)."""
    information = np.full(len(doubt), GAMMA)
    hidden = doubt.copy()  # The doubt of the points that have no label.
    for item in range(len(levels)):
        for z in range(item * n_levels, item * n_levels + levels[item]):
            hidden[z] = 0
            _add_lessons(information, lessons, z, 1.0)
    left = _doubt_left(hidden, information)

    table = np.zeros((len(levels), n_levels))
    for item in range(len(levels)):
        first = item * n_levels
        trial = information.copy()
        # Take the item's labels back, and then give them one at a time.
        for z in range(first, first + levels[item]):
            hidden[z] = doubt[z]
            _add_lessons(trial, lessons, z, -1.0)
        for z in range(first, first + n_levels):
            hidden[z] = 0
            _add_lessons(trial, lessons, z, 1.0)
            table[item, z - first] = left - _doubt_left(hidden, trial)
        for z in range(first + levels[item], first + n_levels):  # Those beyond its level are hidden again.
            hidden[z] = doubt[z]
    return table


def worth_alone(doubt: Array, lessons: Array, n_levels: int) -> Array:
    """Return f of each batch of `n_levels` points alone, at each level. The shape is (batches, levels)."""
    nothing = np.zeros(len(doubt) // n_levels, np.int32)
    return _changes(doubt, lessons, nothing, n_levels)


class ActiveLearning(BaseItemProblem):
    """Batches of points whose labels may be asked for.

    Parameters
    ----------
    table : Labelled
        Every point with its label. The hidden labels bear on the test error only.
    rows : Split
        Which rows are labelled from the start, in the pool, and kept for the test. Batch i holds the pool's points
        i B to i B + B - 1.
    model : PoolModel
        The objective's terms, in the pool's order.
    labels, chances, costs, budget, notes
        As in `BaseItemProblem`, with a batch as an item.
    """

    unit = "share of uncertainty removed"
    broken_premise = None

    def __init__(
        self,
        labels: Sequence[Any],
        table: Labelled,
        rows: Split,
        model: PoolModel,
        chances: Array,
        costs: Array,
        budget: float,
        notes: tuple[str, ...] = (),
    ) -> None:
        super().__init__(labels, chances, costs, budget, notes)
        self._table = table
        self.initial = rows.initial
        self.pool = rows.pool
        self.test = rows.test
        self.strength = model.strength
        answers = (table.labels[rows.pool] + 1).astype(np.int8)
        self.data = Points(self.rules.chances, model.doubt, model.lessons, answers)

    def start(self) -> LearningState:
        """Return the state in which no point of the pool has a label."""
        return LearningState(self)

    @property
    def size(self) -> int:
        """The number of pairs of pool points."""
        return int(self.data.lessons.size)

    def objective(self, levels: Array) -> float:
        """Return f at these levels, which have the shape (batches,)."""
        labelled = np.flatnonzero(np.arange(self.n_levels) < levels[:, None])
        if len(labelled) == 0:
            return 0.0
        left = self.data.doubt / (GAMMA + self.data.lessons[labelled].sum(axis=0))
        return float(1 - left.sum() + left[labelled].sum())

    def changes(self, levels: Array) -> Array:
        """Return how f changes when one batch alone is set to each level, with shape (batches, levels)."""
        return _changes(self.data.doubt, self.data.lessons, levels.astype(np.int32), self.n_levels)


class LearningState(CompiledItemState):
    """The batches asked for, and the labels that came back."""

    problem: ActiveLearning
    dynamics = Dynamics(draw_level, _reveal)

    def __init__(self, problem: ActiveLearning) -> None:
        super().__init__(problem)
        self.live = Learnt(np.zeros(len(problem.pool), np.int8), np.full(len(problem.pool), GAMMA))

    def revealed(self) -> dict[str, tuple[Array, float]]:
        """Return each pool point's label, which is 0 while hidden, with the highest value."""
        return {"labels": (self.live.labels, 2)}

    def metrics(self) -> dict[str, float]:
        """Retrain the classifier on all labels so far, and return its test error."""
        problem = self.problem
        points, labels = problem._table
        rows = np.concatenate([problem.initial, problem.pool[self.live.labels > 0]])
        training = (points[rows], labels[rows])
        test = (points[problem.test], labels[problem.test])
        return {"test error": classifier.error_after_retraining(problem.strength, training, test)}
