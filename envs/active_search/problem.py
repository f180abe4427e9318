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
from ...engine.coverage import Cover
from ...errors import InputError, unknown
from ...problems.derived import log_states, max_steps
from ...problems.geometry import Locations
from ...problems.lattice import BaseLatticeProblem, LatticeState
from ...problems.modelled import real_adviser
from ...problems.observed import check_outcome, interpret
from ...problems.plan import CoverPlan
from ...problems.simulation import block_gain, has_exact_plan
from ...problems.state import State
from ...problems.structures.search import Search
from ...problems.world import Outcome, RecordedWorld
from .neighbours import NeighbourGraph

# What `SearchState.seen` holds of a point.
UNSEEN = 0
OTHER = 1
TARGET = 2

DIGITS = 9  # Scores of points that agree to so many differ only by rounding.


class Labels(RecordedWorld):
    """The real labels of a pool. `targets` marks the targets, with shape (points,)."""

    def __init__(self, targets: Array) -> None:
        super().__init__()
        self.targets = targets

    def outcome(self, state: State, action: int) -> Outcome:
        """Return the point's real label."""
        return (int(self.targets[action]),)

    def ceiling(self, state: State) -> tuple[str, float]:
        """Return the number of targets that can still be looked at, which no policy passes."""
        return "every target", float(np.count_nonzero(self.targets[state.legal()]))


class ActiveSearch(BaseLatticeProblem):
    """A pool of points, and the nearest-neighbour model of their labels.

    Parameters
    ----------
    labels : sequence
        The points' names.
    graph : NeighbourGraph
        Their features, and each one's nearest others.
    known : list of int
        The targets that are known at the start, and cannot be looked at.
    prior : (float, float)
        The model's a and b.
    budget : float
        The number of looks.
    notes : tuple of str
        What was read from the user's files.
    rejected : sequence of int
        The points that are known at the start to be no targets, and cannot be looked at.
    """

    unit = "targets found"
    broken_premise = "a label can raise the chances of other points, and no policy has a constant ratio"

    def __init__(
        self,
        labels: Sequence[Any],
        graph: NeighbourGraph,
        known: list[int],
        prior: tuple[float, float],
        budget: float,
        notes: tuple[str, ...] = (),
        rejected: Sequence[int] = (),
    ) -> None:
        slots = np.ones(len(labels), int)
        slots[[*known, *rejected]] = 0
        super().__init__(labels, slots, budget, notes=notes)
        self.graph = graph
        self.features = graph.features
        self.map_places = graph.features if isinstance(graph.features, Locations) else None
        self.known = known
        self.rejected = rejected
        self.prior = prior

    def start(self) -> SearchState:
        """Return the state in which only the known and the rejected points have labels."""
        return SearchState(self)

    @property
    def size(self) -> int:
        """The number of pairs of a point and its neighbour."""
        return self.n_purchases * self.graph.k

    def structure(self) -> Search:
        """Return the record that marks a search, whose model proves nothing of real labels."""
        return Search()

    def trivial_bound(self) -> tuple[str, float]:
        """Return the number of looks, since each finds one target at most."""
        return "a target at every look", float(max_steps(self))


@log_states.register(ActiveSearch)
def _log_states(problem: ActiveSearch) -> float:
    """The model's optimum says nothing of real labels, so it is never solved."""
    return math.inf


@real_adviser.register(ActiveSearch)
def _adviser(problem: ActiveSearch) -> str:
    return "kernel-greedy"


class SearchState(LatticeState):
    """The labels seen so far. An outcome is `(1,)` for a target, and else `(0,)`.

    Attributes
    ----------
    seen : array of shape (points,)
        `UNSEEN`, `OTHER` or `TARGET`.
    hit_rate : float
        A moving average of the latest labels, which networks read.
    """

    problem: ActiveSearch

    def __init__(self, problem: ActiveSearch) -> None:
        super().__init__(problem)
        self.seen = np.zeros(problem.n_purchases, np.int8)
        self._tallies: Array | None = None  # Both tables of counts. They need the whole graph, so they wait for use.
        self.hit_rate = 0.0
        for point in problem.rejected:
            self.reveal(point, (0,))
        for point in problem.known:
            self.reveal(point, (1,))

    @property
    def counts(self) -> Array:
        """How many of each point's neighbours have the label 0, and how many the label 1, with shape (2, points)."""
        return np.asarray(self._tallied()[0])

    @property
    def reverse_counts(self) -> Array:
        """The same among the points that it informs: those that have it as a neighbour."""
        return np.asarray(self._tallied()[1])

    def _tallied(self) -> Array:
        if self._tallies is None:
            tallies = np.zeros((2, 2, len(self.seen)))
            for point in np.flatnonzero(self.seen).tolist():
                self._tally(point, tallies)
            self._tallies = tallies
        return self._tallies

    def _tally(self, point: int, tallies: Array) -> None:
        """Count a point's label for the points on either side of it."""
        graph = self.problem.graph
        starts, informed = graph.informed
        label = int(self.seen[point] == TARGET)
        tallies[0, label, informed[starts[point] : starts[point + 1]]] += 1
        tallies[1, label, graph.neighbours[point]] += 1

    def chances(self, prior: Sequence[float] | None = None) -> Array:
        """Return each point's chance of being a new target, under the problem's prior or another (a, b)."""
        a, b = prior or self.problem.prior
        others, targets = self.counts
        return np.asarray((a + targets) / (a + b + targets + others) * (self.seen == UNSEEN))

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        """Return the model's chances that the point is a target, and that it is not."""
        a, b = self.problem.prior
        nearby = self.seen[self.problem.graph.neighbours_of(action)].tolist()
        others = nearby.count(OTHER)
        targets = nearby.count(TARGET)
        total = a + b + targets + others
        return [((a + targets) / total, (1,)), ((b + others) / total, (0,))]

    def reveal(self, action: int, outcome: Outcome) -> float:
        """Record the point's label, which is also the reward."""
        (label,) = outcome
        self.seen[action] = TARGET if label else OTHER
        self.hit_rate = 0.8 * self.hit_rate + 0.2 * label
        if self._tallies is not None:
            self._tally(action, self._tallies)
        return float(label)

    def revealed(self) -> dict[str, tuple[Array, float]]:
        """Return what is known of each point, with its highest value."""
        return {"seen": (self.seen, TARGET)}

    def key(self) -> bytes:
        """Return the labels seen, as bytes."""
        return self.seen.tobytes()

    def describe(self, action: int, outcome: Outcome) -> list[str]:
        """Return the label as a history file has it."""
        return [str(outcome[0])]

    def block_gains(self) -> Array:
        """Return each point's chance of being a new target, with shape (points, 1)."""
        return self.chances()[:, None]

    def plan(self) -> CoverPlan:
        """Return an empty plan, in which each point counts at its present chance."""
        n = len(self.seen)
        each_covers_itself = Cover(np.arange(n + 1), np.arange(n, dtype=np.int32), self.chances(), 1, nested=True)
        return CoverPlan(self.levels, each_covers_itself)


@has_exact_plan.register(SearchState)
def _has_exact_plan(state: SearchState) -> bool:
    return False


# The defaults of the next three would find neighbours: those of every point, or of every line of a history.


@block_gain.register(SearchState)
def _block_gain(state: SearchState, action: int, times: int) -> float:
    (chance, _), _ = state.outcomes(action)
    return chance if state.seen[action] == UNSEEN else 0.0


@check_outcome.register(SearchState)
def _check_outcome(state: SearchState, action: int, outcome: Outcome) -> None:
    if outcome not in ((0,), (1,)):
        raise InputError(f"{state.problem.action_label(action)} cannot have the outcome {outcome!r}: give (1,) or (0,)")


@interpret.register(SearchState)
def _interpret(state: SearchState, action: int, seen: Sequence[str]) -> Outcome:
    labels = {"1": 1, "yes": 1, "true": 1, "target": 1, "0": 0, "no": 0, "false": 0, "other": 0}
    text = " ".join(seen)
    if text.casefold() not in labels:
        raise unknown(f"outcome of {state.problem.action_label(action)},", text, ["1", "0"])
    return (labels[text.casefold()],)
