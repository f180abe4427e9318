"""Active search: find the rare targets in a pool, with a budget of looks.

The objective is the number of targets among the points that were looked at. The model gives point x the chance

    p(x) = (a + targets among the neighbours of x) / (a + b + labelled points among them),

as in Jiang, Malkomes, Converse, Shofner, Moseley and Garnett, "Efficient Nonmyopic Active Search".
The problem holds only this model. The real labels are a world's.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...arrays import Array
from ...engine.coverage import Cover, transposed
from ...problems.derived import log_states, max_steps
from ...problems.geometry import Locations
from ...problems.lattice import BaseLatticeProblem, LatticeState
from ...problems.observed import find_described, interpret
from ...problems.plan import CoverPlan
from ...problems.simulation import has_exact_plan
from ...problems.state import State
from ...problems.structures.search import Search
from ...problems.world import Outcome, RecordedWorld

OTHER, TARGET = 1, 2  # What `seen` holds of a point that has a label.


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
    """A pool of points, and the nearest-neighbour model of their labels.

    Parameters
    ----------
    labels : sequence
        The points' names.
    locations : Locations
        Their features.
    neighbours : array of shape (points, k)
        Each point's nearest others, nearest first.
    known : list of int
        The targets that are known at the start, and cannot be looked at.
    prior : (float, float)
        The model's a and b.
    budget : float
        The number of looks.
    notes : tuple of str
        What was read from the user's files.
    """

    unit = "targets found"
    broken_premise = "a label can raise the chances of other points, and no policy has a constant ratio"

    def __init__(
        self,
        labels: Sequence[Any],
        locations: Locations,
        neighbours: Array,
        known: list[int],
        prior: tuple[float, float],
        budget: float,
        notes: tuple[str, ...] = (),
    ) -> None:
        n_points, k = neighbours.shape
        slots = np.ones(n_points, int)
        slots[known] = 0
        super().__init__(labels, slots, budget, notes=notes)
        self.map_places = locations
        self.points = locations.points
        self.neighbours = neighbours.astype(np.int32)
        self.known = known
        self.prior = prior
        # In CSR form by point: those that have it as a neighbour.
        self.starts, self.informed = transposed(np.full(n_points, k), self.neighbours.ravel(), n_points)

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
