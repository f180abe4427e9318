"""Active search: find the rare targets in a pool. The problem holds only a model, and the real labels are a world's."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ... import checks
from ...arrays import Array
from ...engine.coverage import Cover, transposed
from ...errors import InputError, look_up
from ...files import read_numbers
from ...files.assumptions import assume
from ...files.labels import as_label
from ...files.options import spread
from ...files.places import Places, read_places
from ...label_text import index_of
from ...problems.derived import log_states, max_steps
from ...problems.geometry import in_space
from ...problems.lattice import BaseLatticeProblem, LatticeState
from ...problems.observed import find_described, interpret
from ...problems.plan import CoverPlan
from ...problems.simulation import has_exact_plan
from ...problems.state import State
from ...problems.structures.search import Search
from ...problems.world import Outcome, RecordedWorld

OTHER, TARGET = 1, 2  # What `seen` holds of a point that has a label.
MOST_DIFFERENCES = 4_000_000  # Between coordinates, held at once while neighbours are found.


class Labels(RecordedWorld):
    """The real labels of a pool. `targets` marks the targets, with shape (points,)."""

    def __init__(self, targets: Array) -> None:
        super().__init__()
        self.targets = targets

    def outcome(self, state: State, action: int) -> Outcome:
        return (int(self.targets[action]),)

    def ceiling(self, state: State) -> tuple[str, float]:
        return "every target", float(np.count_nonzero(self.targets[state.legal()]))


class ActiveSearch(BaseLatticeProblem):
    """A point is a target with the chance (a + targets among its neighbours) / (a + b + labels among them)."""

    unit = "targets found"
    broken_premise = "a label can raise the chances of other points, and no policy has a constant ratio"

    def __init__(
        self, points: Places, neighbours: Array, known: list[int], prior: Sequence[float], budget: float
    ) -> None:
        """`neighbours` has each point's nearest, in order."""
        n, k = neighbours.shape
        super().__init__(points.labels, ~np.isin(np.arange(n), known), budget)
        self.map_places, self.neighbours, self.known, self.prior = (
            points,
            neighbours.astype(np.int32),
            known,
            tuple(prior),
        )
        self.points = points.points
        self.starts, self.informed = transposed(np.full(n, k), self.neighbours.ravel(), n)

    def start(self) -> SearchState:
        return SearchState(self)

    @property
    def size(self) -> int:
        return int(self.neighbours.size)

    def structure(self) -> Search:
        return Search()

    def trivial_bound(self) -> tuple[str, float]:
        return "a target at every look", float(max_steps(self))


@log_states.register(ActiveSearch)
def _log_states(problem: ActiveSearch) -> float:
    """The model's optimum says nothing of real labels, so it is never solved."""
    return math.inf


class SearchState(LatticeState):
    """An outcome is `(1,)` for a target, and else `(0,)`."""

    problem: ActiveSearch

    def __init__(self, problem: ActiveSearch) -> None:
        super().__init__(problem)
        self.seen, self.hit_rate = np.zeros(problem.n_purchases, np.int8), 0.0
        # By point: the other labels and the targets among its neighbours, and among the points that it informs.
        self.counts, self.echoes = np.zeros((2, 2, problem.n_purchases))
        for point in problem.known:
            self.reveal(point, (1,))

    def chances(self, prior: Sequence[float] | None = None) -> Array:
        """By point. It is 0 for those that have a label."""
        (a, b), (others, targets) = prior or self.problem.prior, self.counts
        return np.asarray((a + targets) / (a + b + targets + others) * (self.seen == 0))

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        (a, b), (others, targets) = self.problem.prior, self.counts[:, action].tolist()
        return [((a + targets) / (a + b + targets + others), (1,)), ((b + others) / (a + b + targets + others), (0,))]

    def reveal(self, action: int, outcome: Outcome) -> float:
        problem, (label,) = self.problem, outcome
        self.seen[action], self.hit_rate = OTHER + label, 0.8 * self.hit_rate + 0.2 * label
        self.counts[label, problem.informed[problem.starts[action] : problem.starts[action + 1]]] += 1
        self.echoes[label, problem.neighbours[action]] += 1
        return float(label)

    def revealed(self) -> dict[str, tuple[Array, float]]:
        return {"seen": (self.seen, TARGET)}

    def key(self) -> bytes:
        return self.seen.tobytes()

    def describe(self, action: int, outcome: Outcome) -> list[str]:
        return [str(outcome[0])]

    def block_gains(self) -> Array:
        return self.chances()[:, None]

    def plan(self) -> CoverPlan:
        """Each point counts at its present chance."""
        n = len(self.seen)
        return CoverPlan(self.levels, Cover(np.arange(n + 1), np.arange(n, dtype=np.int32), self.chances(), 1, True))


@has_exact_plan.register(SearchState)
def _has_exact_plan(state: SearchState) -> bool:
    return False


@interpret.register(SearchState)
def _interpret(state: SearchState, action: int, seen: Sequence[str]) -> Outcome:
    words = {"yes": "1", "true": "1", "target": "1", "no": "0", "false": "0", "other": "0"}
    return find_described(state, action, [words.get(word.casefold(), word) for word in seen])


def nearest_neighbours(points: Array, k: int) -> Array:
    """Each point's k nearest others, nearest first, with shape (points, k). Ties go to the lowest point.

    scikit-learn orders ties by its tree or by rounding, so it only proposes candidates. A point asks for twice as
    many until one of them is clearly farther than its k-th.
    """
    from sklearn.neighbors import NearestNeighbors
    from sklearn.utils import gen_batches

    checks.room_for("the table of neighbours", len(points) * k, 32)
    points = np.asarray(points, float)
    search = NearestNeighbors().fit(points)
    rounding = 1e-13 * np.square(points).sum(axis=1)  # Of the squared distances that the search finds from a point.
    nearest = np.empty((len(points), k), int)
    settled = np.zeros(len(points), bool)
    width = k + 2  # The point itself, and one beyond its k-th.
    while not settled.all():
        width = min(width, len(points))
        pending = np.flatnonzero(~settled)
        for batch in gen_batches(len(pending), max(1, MOST_DIFFERENCES // (width * points.shape[1]))):
            rows = pending[batch]
            candidates = search.kneighbors(points[rows], width, return_distance=False)
            squares = np.square(points[candidates] - points[rows, None]).sum(axis=2)
            order = np.lexsort((candidates, squares, candidates == rows[:, None]))[:, :k]
            nearest[rows] = np.take_along_axis(candidates, order, axis=1)
            kth = np.take_along_axis(squares, order, axis=1)[:, -1]
            settled[rows] = (squares.max(axis=1) > kth * (1 + 1e-12) + rounding[rows]) | (width == len(points))
        width *= 2
    return nearest


def _generated(rng: np.random.Generator, n: int) -> tuple[Places, Array]:
    """Points are spread evenly over the unit square, and most of those in four small discs are targets."""
    points = rng.random((n, 2))
    nearness = np.linalg.norm(points[:, None] - points[:4], axis=2).min(axis=1)
    targets = rng.random(n) < np.where(nearness < 0.09, 0.8, 0.01)
    targets[0] = True
    return Places(points, False, range(n)), targets


def active_search(
    rng: np.random.Generator,
    *,
    data: Any = None,
    targets: Any = None,
    known: Any = None,
    neighbours: int = 20,
    prior: Any = (0.05, 1),
    budget: float = 60,
) -> ActiveSearch | tuple[ActiveSearch, Labels]:
    if np.shape(prior) != (2,):
        raise InputError(f"prior is {prior!r}: give a pair (a, b), whose share a / (a + b) is a point's first chance")
    if data is None or isinstance(data, int):
        if targets is not None:
            raise InputError("targets is data of your own, but data is missing: give the points' features too")
        points, labels = _generated(rng, checks.whole("data", 500 if data is None else data, low=4, high=10**6))
        known = [0] if known is None else known
    else:
        given, labels = None if targets is None else read_numbers("targets", targets), None
        points = read_places(data, "data", features=True)
        if given:
            given = given.by(points.labels, noun="point")
            given.require(np.isin(given.values, (0, 1)), "is no label: give 1 for a target, and else 0")
            labels = spread(given, len(points.labels), 1) > 0
            is_feature = (points.points != labels).any(axis=0) | (
                points.points.shape[1] == 1
            )  # It may hold the labels.
            points, labels = (
                points._replace(points=points.points[:, is_feature], notes=points.notes + given.notes),
                labels[:, 0],
            )
        assume("Neighbours are the nearest by straight distance, on the features as they are (scale them first).")
        assume(*["With no targets, a simulated episode draws its outcomes from the model."] * (given is None))
    index, n = index_of(points.labels), len(points.labels)
    listed = [] if known is None else known if isinstance(known, Iterable) and not isinstance(known, str) else [known]
    first = list(dict.fromkeys(look_up("point in known,", as_label(label), index) for label in listed))
    for point in (point for point in first if labels is not None and not labels[point]):
        raise InputError(f"known lists {points.labels[point]}, whose label is 0: list only targets")
    if n < 2 or len(first) == n:
        raise InputError("data has no point left to look at beside another: give more")
    near = nearest_neighbours(in_space(points), min(checks.whole("neighbours", neighbours), n - 1))
    problem = ActiveSearch(points, near, first, [checks.positive("prior", part) for part in prior], budget)
    problem = problem.with_notes(points.notes)
    return problem if labels is None else (problem, Labels(labels))
