"""Max-k-cut. With x(v) the type of node v, or 0 while it has none:

    f(x) = sum over edges uv of w(uv) c(x(u), x(v))

where c is 1 between different types, 1/2 where exactly one end is assigned, and otherwise 0. With no negative weight
that is k-submodular, and not monotone. It is our application for Oshima's thesis on k-submodular maximisation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.arcs import row_starts
from ...engine.cut_annealing import anneal_cut, usual_sweeps
from ...engine.dynamics import Dynamics, draw_nothing
from ...engine.jit import inlined
from ...engine.ledger import Ledger
from ...engine.plan_space import PlanSpace
from ...problems.assignment import AssignmentProblem, AssignmentState
from ...problems.compiled import CompiledState
from ...problems.digraph import Digraph
from ...problems.plan import Plan
from ...problems.structures.cut import Cut

MOST_RESTARTS = 150  # Of Lanczos's method.


class Neighbours(NamedTuple):
    starts: Array
    heads: Array
    weights: Array
    halves: Array  # By node: half its weighted degree.


class Gains(NamedTuple):
    table: Array  # By (node, type - 1).


@inlined
def _assign(data: Neighbours, table: Array, node: int, kind: int) -> float:
    for arc in range(data.starts[node], data.starts[node + 1]):
        table[data.heads[arc], kind] -= data.weights[arc]
    return table[node, kind]  # type: ignore[no-any-return]


@inlined
def _reveal(data: Neighbours, live: Gains, ledger: Ledger, action: int, outcome: Array) -> float:
    return _assign(data, live.table, action // live.table.shape[1], action % live.table.shape[1])


class MaxKCut(AssignmentProblem):
    """A graph whose nodes may all be given a type.

    Parameters
    ----------
    graph : Digraph
        It has each edge as two arcs, and the arcs are sorted by their tails.
    weights : array of shape (arcs,)
        Each arc's weight, which may be negative.
    n_types : int
        k, at least 2.
    notes : tuple of str
        What was read from the user's files.
    """

    unit = "weight cut"
    informative = monotone = extends_to_pairs = False
    broken_premise = "an assignment can lower the cut, so the objective is not monotone"

    def __init__(self, graph: Digraph, weights: Array, n_types: int, notes: tuple[str, ...] = ()) -> None:
        super().__init__(graph.tail_labels, range(1, n_types + 1), budget=None, notes=notes)
        n = len(self.labels)
        halves = np.bincount(graph.tails, weights, n) / 2
        self.data = Neighbours(row_starts(graph.tails, n), graph.heads.astype(np.int32), weights, halves)
        self.degrees = halves * 2
        self.most_arcs = graph.most_arcs
        if weights.min() < 0:
            self.broken_premise = self.not_k_submodular = "some weights are negative, so the cut is not k-submodular"

    def start(self) -> CutState:
        return CutState(self)

    @property
    def size(self) -> int:
        return super().size + len(self.data.heads)

    def structure(self) -> Cut:
        """With more than two types, leaving a negative edge's end unassigned can beat every whole assignment."""
        weights = self.data.weights
        least_value = float(np.minimum(weights, 0).sum() / 2)
        if self.n_levels != 2:
            weights = np.maximum(weights, 0)
        return Cut(self.data.starts, self.data.heads, weights, least_value)

    def trivial_bound(self) -> tuple[str, float]:
        """The lesser of the positive weights' total, and n (k - 1) / 2k times the Laplacian's largest eigenvalue."""
        cut = self.structure()
        total = float(np.maximum(cut.weights, 0).sum() / 2)
        if total == 0:
            return "total weight", 0.0
        scale = len(self.labels) * (self.n_levels - 1) / (2 * self.n_levels)
        spectral = scale * _largest_eigenvalue(cut) * (1 + 1e-12)
        return ("spectral", spectral) if spectral < total else ("total weight", total)


def _largest_eigenvalue(cut: Cut) -> float:
    """That of the Laplacian, from above. It is infinite where Lanczos's method does not settle soon.

    On a long cycle, a path or a grid, the largest eigenvalues lie so close together that it would take minutes or more.
    """
    from scipy import sparse

    n = len(cut.starts) - 1
    adjacency = sparse.csr_array((cut.weights, cut.heads, cut.starts), (n, n), copy=True)
    laplacian = sparse.diags_array(adjacency.sum(axis=1)) - adjacency
    if n <= 1000:
        return float(np.linalg.eigvalsh(laplacian.toarray())[-1])
    start = np.cos(np.arange(n))
    try:
        values, vectors = sparse.linalg.eigsh(laplacian, 1, which="LA", v0=start, tol=1e-8, maxiter=MOST_RESTARTS)
    except sparse.linalg.ArpackNoConvergence:
        return np.inf
    return float(values[0] + np.linalg.norm(laplacian @ vectors - values * vectors))


class CutPlan(Plan):
    def __init__(self, levels: Array, data: Neighbours, table: Array) -> None:
        super().__init__(levels)
        self.data, self.table = data, table.copy()

    def gains(self, first: int, last: int) -> Array:
        return self.table[first:last].copy()

    def _absorb(self, element: int, level: int) -> None:
        _assign(self.data, self.table, element, level - 1)

    def annealed(self, space: PlanSpace, levels: Array, effort: float, key: int) -> Array:
        sweeps = int(effort * usual_sweeps(len(levels), len(self.data.heads)))
        return anneal_cut(self.data[:3], levels, self.levels > 0, self.table.shape[1], sweeps, key)


class CutState(CompiledState, AssignmentState):
    problem: MaxKCut
    dynamics = Dynamics(draw_nothing, _reveal)

    def __init__(self, problem: MaxKCut) -> None:
        super().__init__(problem)
        self.live = Gains(np.repeat(problem.data.halves[:, None], problem.n_levels, axis=1))

    def pair_gains(self) -> Array:
        return self.live.table.copy()  # type: ignore[no-any-return]

    def plan(self) -> CutPlan:
        return CutPlan(self.levels, self.data, self.live.table)
