"""Max-k-cut: give each node one of k types, so that edges join different types.

With x(v) the type of node v, or 0 while it has none:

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

MOST_DENSE_NODES = 1000  # Above this, the largest eigenvalue is found by Lanczos's method.
MOST_RESTARTS = 150  # Of that method.


class Neighbours(NamedTuple):
    """The edges in CSR form by node, each listed at both of its ends."""

    starts: Array
    heads: Array
    weights: Array
    halves: Array  # By node: half its weighted degree.


class Gains(NamedTuple):
    """The part of a state that the compiled steps change: what each assignment would gain."""

    table: Array  # By (node, type - 1).


@inlined
def _assign(data: Neighbours, table: Array, node: int, kind: int) -> float:
    """Give the node the type `kind` + 1, and return the gain. Its neighbours then gain less from that type."""
    for arc in range(data.starts[node], data.starts[node + 1]):
        table[data.heads[arc], kind] -= data.weights[arc]
    return table[node, kind]  # type: ignore[no-any-return]


@inlined
def _reveal(data: Neighbours, live: Gains, ledger: Ledger, action: int, outcome: Array) -> float:
    n_types = live.table.shape[1]
    return _assign(data, live.table, action // n_types, action % n_types)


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
    informative = False
    monotone = False
    extends_to_pairs = False
    broken_premise = "an assignment can lower the cut, so the objective is not monotone"

    def __init__(self, graph: Digraph, weights: Array, n_types: int, notes: tuple[str, ...] = ()) -> None:
        super().__init__(graph.tail_labels, range(1, n_types + 1), budget=None, notes=notes)
        n = len(self.labels)
        halves = np.bincount(graph.tails, weights, n) / 2
        self.data = Neighbours(row_starts(graph.tails, n), graph.heads.astype(np.int32), weights, halves)
        self.degrees = halves * 2
        self.most_arcs = graph.most_arcs
        if weights.min() < 0:
            self.not_k_submodular = "some weights are negative, so the cut is not k-submodular"
            self.broken_premise = self.not_k_submodular

    def start(self) -> CutState:
        """Return the state in which no node has a type."""
        return CutState(self)

    @property
    def size(self) -> int:
        """The number of (node, type) pairs and arcs."""
        return super().size + len(self.data.heads)

    def structure(self) -> Cut:
        """Return the graph from which bounds work.

        With more than two types, negative weights become 0, since leaving a negative edge's end unassigned can beat
        every whole assignment.
        """
        weights = self.data.weights
        least_value = float(np.minimum(weights, 0).sum() / 2)
        if self.n_levels != 2:
            weights = np.maximum(weights, 0)
        return Cut(self.data.starts, self.data.heads, weights, least_value)

    def trivial_bound(self) -> tuple[str, float]:
        """Return the lesser of the positive weights' total, and n (k - 1) / 2k times the Laplacian's top eigenvalue.

        For the second, give each node the unit vector of its type, among the corners of a regular simplex. The cut is
        then (k - 1) / 2k times the Laplacian's quadratic form in those n vectors.
        """
        cut = self.structure()
        total = float(np.maximum(cut.weights, 0).sum() / 2)
        if total == 0:
            return "total weight", 0.0
        scale = len(self.labels) * (self.n_levels - 1) / (2 * self.n_levels)
        spectral = scale * _largest_eigenvalue(cut) * (1 + 1e-12)
        return ("spectral", spectral) if spectral < total else ("total weight", total)


def _largest_eigenvalue(cut: Cut) -> float:
    """Bound the Laplacian's largest eigenvalue from above. It is infinite where Lanczos's method does not settle soon.

    On a long cycle, a path or a grid, the largest eigenvalues lie so close together that it would take minutes or more.
    """
    from scipy import sparse

    n = len(cut.starts) - 1
    adjacency = sparse.csr_array((cut.weights, cut.heads, cut.starts), (n, n), copy=True)
    laplacian = sparse.diags_array(adjacency.sum(axis=1)) - adjacency
    if n <= MOST_DENSE_NODES:
        return float(np.linalg.eigvalsh(laplacian.toarray())[-1])
    start = np.cos(np.arange(n))
    try:
        values, vectors = sparse.linalg.eigsh(laplacian, 1, which="LA", v0=start, tol=1e-8, maxiter=MOST_RESTARTS)
    except sparse.linalg.ArpackNoConvergence:
        return np.inf
    residual = np.linalg.norm(laplacian @ vectors - values * vectors)  # The estimate is off by no more than this.
    return float(values[0] + residual)


class CutPlan(Plan):
    """Assignments fixed in advance. `table` holds each further one's gain, by (node, type - 1)."""

    def __init__(self, levels: Array, data: Neighbours, table: Array) -> None:
        super().__init__(levels)
        self.data = data
        self.table = table.copy()

    def gains(self, first: int, last: int) -> Array:
        """Return the gains of the nodes from `first` up to `last`, with shape (nodes, types)."""
        return self.table[first:last].copy()

    def _absorb(self, element: int, level: int) -> None:
        _assign(self.data, self.table, element, level - 1)

    def annealed(self, space: PlanSpace, levels: Array, effort: float, key: int) -> Array:
        """Improve the types `levels` by simulated annealing. Nodes that the plan has assigned keep theirs."""
        sweeps = int(effort * usual_sweeps(len(levels), len(self.data.heads)))
        graph = (self.data.starts, self.data.heads, self.data.weights)
        is_fixed = self.levels > 0
        return anneal_cut(graph, levels, is_fixed, self.table.shape[1], sweeps, key)


class CutState(CompiledState, AssignmentState):
    """The types given so far. Nothing is left to chance, so every outcome is empty."""

    problem: MaxKCut
    dynamics = Dynamics(draw_nothing, _reveal)

    def __init__(self, problem: MaxKCut) -> None:
        super().__init__(problem)
        self.live = Gains(np.repeat(problem.data.halves[:, None], problem.n_levels, axis=1))

    def pair_gains(self) -> Array:
        """Return the gain of giving each node each type, with shape (nodes, types)."""
        return self.live.table.copy()  # type: ignore[no-any-return]

    def plan(self) -> CutPlan:
        """Return an empty plan of further assignments."""
        return CutPlan(self.levels, self.data, self.live.table)
