"""Linear and mixed-integer programmes, solved by HiGHS.

The solver is silent, uses one thread, and is limited by its work and never by time, so its results repeat.
"""

import enum
import math
import threading
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from .threads import interruptible

if TYPE_CHECKING:
    from scipy.sparse import sparray

NO_LIMIT = 2**31 - 1  # The most work that HiGHS can be told of.
OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",  # It can cut off the best plan where prices sum to within a cent of the budget.
    "mip_rel_gap": 0.0,
}


class Status(enum.Enum):
    """How a solve ended."""

    OPTIMAL = enum.auto()
    INFEASIBLE = enum.auto()
    STOPPED = enum.auto()  # By a limit on its work.
    FAILED = enum.auto()  # The programme is unbounded, or the solver met numerical trouble.


class Solved(NamedTuple):
    """What a solve found."""

    status: Status
    values: Array | None  # The best feasible point that was met, if any, shape (columns,).
    objective: float  # That point's, or minus infinity.
    duals: Array  # Shape (rows,). Positive where a row's high side binds, negative at its low side. 0 with integers.
    bound: float  # No feasible point is worth more. It is `bound_from(duals)`, or with integers the solver's word.
    iterations: int  # The simplex steps that it took.


def _floats(values: ArrayLike, count: int) -> Array:
    """Return one number or `count` of them as a new array of the shape (count,)."""
    return np.full(count, values, float)


def _most(slopes: Array, low: Array, high: Array) -> float:
    """Return the highest `slopes @ x` for x between `low` and `high`."""
    rising = slopes > 0
    falling = slopes < 0
    return float(np.sum(slopes[rising] * high[rising]) + np.sum(slopes[falling] * low[falling]))


class _Watch:
    """What the solver asks, whenever it pauses, whether to go on."""

    def __init__(self) -> None:
        self.cancelled = threading.Event()
        self.pauses = 0
        self.most_pauses = NO_LIMIT

    def in_simplex(self, event: Any) -> None:
        event.interrupt(self.cancelled.is_set())

    def in_branching(self, event: Any) -> None:
        self.pauses += 1
        event.interrupt(self.cancelled.is_set() or self.pauses > self.most_pauses)


class Programme:
    """A programme that maximises `costs @ x`. Each solve of a linear one starts from the basis of the last.

    Wherever a method takes `low` and `high`, each is one number or an array, and may be infinite.

    Examples
    --------
    >>> programme = Programme()
    >>> columns = programme.add_columns([3, 2], 0, 1)
    >>> rows = programme.add_rows(np.array([[2, 2]]), -np.inf, 3)
    >>> programme.solve().bound
    4.0
    >>> programme.make_integer(columns)
    >>> programme.solve().objective
    3.0
    """

    def __init__(self) -> None:
        import highspy
        from scipy import sparse

        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self.work = 0  # The simplex steps of all solves so far, each times the programme's size then.
        self._has_integers = False
        self._start: Array | None = None
        # The programme is also kept here, so that `bound_from` takes nothing from the solver.
        self._matrix = sparse.csr_array((0, 0))
        self._costs = np.zeros(0)
        self._column_ranges = np.zeros((2, 0))
        self._row_ranges = np.zeros((2, 0))

        self._watch = _Watch()
        self._highs.cbSimplexInterrupt.subscribe(self._watch.in_simplex)
        self._highs.cbMipInterrupt.subscribe(self._watch.in_branching)

    @property
    def pauses(self) -> int:
        """How often the last branch and bound paused, which it does a few times for each node and round of cuts."""
        return self._watch.pauses

    @property
    def n_columns(self) -> int:
        """The number of variables."""
        return len(self._costs)

    @property
    def n_rows(self) -> int:
        """The number of constraints."""
        return int(self._row_ranges.shape[1])

    @property
    def size(self) -> int:
        """The number of variables, constraints and entries, with which the time of a simplex step grows."""
        return self.n_columns + self.n_rows + int(self._matrix.nnz)

    def _check(self, status: Any) -> None:
        """Raise if HiGHS refused a change, since its programme would then differ from ours."""
        if status.name == "kError":
            raise ArithmeticError("the solver refused a programme: one of its numbers is too large, or is no number")

    def add_columns(
        self, costs: ArrayLike, low: ArrayLike, high: ArrayLike, entries: "sparray | Array | None" = None
    ) -> Array:
        """Add variables, and return their indices. `entries` has their part of each row, shape (rows, new columns)."""
        from scipy import sparse

        costs = np.asarray(costs, float)
        count = len(costs)
        ranges = np.array([_floats(low, count), _floats(high, count)])
        block = sparse.csc_array((self.n_rows, count) if entries is None else entries, dtype=float)
        block.sum_duplicates()
        self._check(
            self._highs.addCols(count, costs, ranges[0], ranges[1], block.nnz, block.indptr, block.indices, block.data)
        )
        if block.nnz:
            self._matrix = sparse.hstack([self._matrix, block.tocsr()], format="csr")
        else:
            self._matrix.resize(self.n_rows, self.n_columns + count)
        self._costs = np.append(self._costs, costs)
        self._column_ranges = np.hstack([self._column_ranges, ranges])
        return np.arange(self.n_columns - count, self.n_columns)

    def add_rows(self, matrix: "sparray | Array", low: ArrayLike, high: ArrayLike) -> Array:
        """Require `low <= matrix @ x <= high`, and return the new rows' indices. `matrix` has every column."""
        from scipy import sparse

        block = sparse.csr_array(matrix, dtype=float, copy=True)
        block.sum_duplicates()
        count = block.shape[0]
        ranges = np.array([_floats(low, count), _floats(high, count)])
        self._matrix = sparse.vstack([self._matrix, block], format="csr")
        self._check(
            self._highs.addRows(count, ranges[0], ranges[1], block.nnz, block.indptr, block.indices, block.data)
        )
        self._row_ranges = np.hstack([self._row_ranges, ranges])
        return np.arange(self.n_rows - count, self.n_rows)

    def delete_rows(self, indices: ArrayLike) -> None:
        """Delete these rows. The others keep their order, and are numbered anew."""
        deleted = np.unique(np.asarray(indices, np.int32))
        self._check(self._highs.deleteRows(len(deleted), deleted))
        kept = np.delete(np.arange(self.n_rows), deleted)
        self._matrix = self._matrix[kept]
        self._row_ranges = self._row_ranges[:, kept]

    def set_bounds(self, columns: ArrayLike, low: ArrayLike, high: ArrayLike) -> None:
        """Change the ranges of these variables."""
        indices = np.asarray(columns, np.int32)
        ranges = np.array([_floats(low, len(indices)), _floats(high, len(indices))])
        self._check(self._highs.changeColsBounds(len(indices), indices, ranges[0], ranges[1]))
        self._column_ranges[:, indices] = ranges

    def make_integer(self, columns: ArrayLike) -> None:
        """Let these variables take whole values only."""
        indices = np.asarray(columns, np.int32)
        self._check(self._highs.changeColsIntegrality(len(indices), indices, np.ones(len(indices), np.uint8)))
        self._has_integers |= len(indices) > 0

    def start_from(self, values: ArrayLike) -> None:
        """Give the next solve a feasible point to improve on, shape (columns,)."""
        self._start = _floats(values, self.n_columns)

    def slacks(self, values: Array) -> Array:
        """Return how far each row is from its nearer side at the point `values`, shape (rows,)."""
        low, high = self._row_ranges
        sums = self._matrix @ values
        return np.asarray(np.minimum(sums - low, high - sums))

    def reduced_costs(self, duals: Array) -> Array:
        """Return what each variable gains when the rows are charged for at `duals`, shape (columns,)."""
        return np.asarray(self._costs - duals @ self._matrix)

    def usable_duals(self, duals: Array) -> Array:
        """Return `duals` with 0 for each that charges for a side that its row does not have."""
        row_low, row_high = self._row_ranges
        has_side = np.isfinite(np.where(duals > 0, row_high, row_low))
        return np.where(has_side & np.isfinite(duals), duals, 0.0)

    def bound_from(self, duals: Array) -> float:
        """Return an upper bound on the objective from any `duals`, shape (rows,), by weak duality.

        For every x, costs @ x = duals @ (matrix @ x) + reduced costs @ x, and each term is at most its highest value
        within its ranges. So wrong duals loosen the bound, but cannot break it. Give every variable a finite range: a
        rounding error in the reduced cost of one that has none makes the bound infinite.
        """
        row_low, row_high = self._row_ranges
        duals = self.usable_duals(duals)
        return _most(duals, row_low, row_high) + _most(self.reduced_costs(duals), *self._column_ranges)

    def solve(
        self, most_nodes: int | None = None, most_iterations: int | None = None, most_pauses: int | None = None
    ) -> Solved:
        """Solve the programme as it now stands. After Ctrl-C, it cannot be used again.

        `most_nodes` limits branch and bound, and `most_iterations` the simplex steps of a programme without integers.
        `most_pauses` limits branch and bound's `pauses`, and so also the cuts that it tries before its first node.
        """
        self._watch.pauses = 0
        self._watch.most_pauses = NO_LIMIT if most_pauses is None else most_pauses
        highs = self._highs
        highs.setOptionValue("mip_max_nodes", NO_LIMIT if most_nodes is None else min(most_nodes, NO_LIMIT))
        highs.setOptionValue(
            "simplex_iteration_limit", NO_LIMIT if most_iterations is None else min(most_iterations, NO_LIMIT)
        )
        if self._start is not None:
            highs.setSolution(len(self._start), np.arange(len(self._start), dtype=np.int32), self._start)
            self._start = None
        interruptible(highs.run, self._watch.cancelled.set)
        return self._solved()

    def _solved(self) -> Solved:
        """Read the solver's result."""
        import highspy

        ended = highspy.HighsModelStatus
        status = {
            ended.kOptimal: Status.OPTIMAL,
            ended.kInfeasible: Status.INFEASIBLE,
            ended.kSolutionLimit: Status.STOPPED,
            ended.kIterationLimit: Status.STOPPED,
            ended.kInterrupt: Status.STOPPED,
        }.get(self._highs.getModelStatus(), Status.FAILED)
        info = self._highs.getInfo()
        self.work += max(info.simplex_iteration_count, 0) * self.size
        solution = self._highs.getSolution()
        values = None
        objective = -math.inf
        if status is Status.OPTIMAL or info.primal_solution_status == highspy.kSolutionStatusFeasible:
            values = np.array(solution.col_value)
            objective = float(np.sum(self._costs * values))
        duals = np.array(solution.row_dual) if solution.dual_valid else np.zeros(self.n_rows)
        if self._has_integers and status in (Status.OPTIMAL, Status.STOPPED):
            return Solved(status, values, objective, duals, info.mip_dual_bound, info.simplex_iteration_count)
        return Solved(status, values, objective, duals, self.bound_from(duals), info.simplex_iteration_count)
