"""A plan as a mixed-integer linear programme, solved by the branch and bound of HiGHS.

A choice is an (element, level) pair. The programme has three kinds of variable, in this order:

- For each choice, 0 or 1. Where levels are nested, 1 means that level or more.
- For each limit, the whole number that `_in_digits` carries between its two rows.
- For each member that several choices cover, how far it is covered, from 0 to 1.
"""

import functools
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Array
from ..engine.plan_space import PlanSpace
from ..engine.threads import interruptible
from ..problems.constraints.base import Rows

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult
    from scipy.sparse import csr_array

BASE = 10**5  # A limit is written as two digits in this base.
INFEASIBLE = 2  # The status with which SciPy says that no solution exists.


class SharedMembers(NamedTuple):
    """The members of a coverage that more than one choice covers."""

    covers: "csr_array"  # 1 where a choice covers a member, shape (members, choices).
    weights: Array  # Shape (members,).


class _DigitRows(NamedTuple):
    """One limit, as rows of small whole numbers."""

    usage: Array  # Shape (1 or 2, choices + 1). The last column is the carry's.
    most: Array  # Each row's right side.


def _in_digits(usage: Array, most: float) -> _DigitRows:
    """Write the limit `usage @ choices <= most` as a row of high digits and a row of low ones, joined by a carry.

    The solver works to a tolerance, and with prices such as 16,666.67 it can cut off the best plan. Whole numbers
    leave it nothing to misjudge. Ten decimal digits are kept, and rounding only ever admits more plans.
    """
    if most == 0:
        return _DigitRows(np.append(usage > 0, 0)[None], np.array([0]))
    is_whole = not (usage % 1).any()
    if is_whole and max(np.abs(usage).max(), abs(most)) < BASE:
        return _DigitRows(np.append(usage, 0)[None], np.array([math.floor(most)]))
    unit = 10.0 ** math.floor(math.log10(abs(most))) / 10**9
    whole_usage = np.floor(np.clip(usage, -2 * abs(most), 2 * abs(most)) / unit + 1e-4)
    whole_most = math.floor(most / unit + 1e-4 * len(usage))
    high, low = np.divmod(np.append(whole_usage, whole_most), BASE)
    rows = np.array([np.append(high[:-1], 1), np.append(low[:-1], -BASE)])
    return _DigitRows(rows, np.array([high[-1], low[-1]]))


def _binding_limits(space: PlanSpace, rows: Rows) -> list[_DigitRows]:
    """Return the limits that some plan could break. A lower limit becomes an upper one on minus its usage."""
    offered = space.offered()
    usage = rows.by_purchase(space.nested).toarray() * offered.ravel()
    left_sides = np.vstack([usage, -usage])
    right_sides = [*rows.high, *-rows.low]
    limits = []
    for row, most in zip(left_sides, right_sides, strict=True):
        if row.clip(0).sum() > most:
            limits.append(_in_digits(row, most))
    if not limits:  # SciPy cannot stack an empty list of blocks.
        limits.append(_DigitRows(np.zeros((1, offered.size + 1)), np.zeros(1)))
    return limits


def _level_rows(space: PlanSpace) -> tuple["csr_array", Array]:
    """Return the rows, and their right sides, by which a slot needs the one before it, or an element has one type."""
    from scipy import sparse

    n_elements, n_levels = space.offered().shape
    if space.nested:
        rows = sparse.kron(sparse.eye_array(n_elements), np.diff(np.eye(n_levels), axis=0))
        return rows, np.zeros(rows.shape[0])
    rows = sparse.kron(sparse.eye_array(n_elements), np.ones((1, n_levels)))
    return rows, np.ones(n_elements)


def maximise(
    space: PlanSpace, rows: Rows, values: Array, most_nodes: int, shared: SharedMembers | None = None
) -> tuple["OptimizeResult", Array]:
    """Find the plan within `rows` that gets most from its choices' `values` and from the `shared` members it covers.

    `values` has the shape (choices,). Returns the solver's result, whose objective is negated, and the plan's levels,
    shape (elements,). They are all 0 if it met no plan within `most_nodes`.
    """
    from scipy import optimize, sparse

    offered = space.offered()
    weights = np.zeros(0) if shared is None else shared.weights
    limits = _binding_limits(space, rows)
    level_rows, level_sides = _level_rows(space)
    usage = sparse.coo_array(np.vstack([limit.usage[:, :-1] for limit in limits]))
    carries = sparse.block_diag([limit.usage[:, -1:] for limit in limits])
    blocks = [
        [level_rows, None, None],
        [usage, carries, None],
        # A member is covered no further than the sum of the choices that cover it.
        [None if shared is None else -shared.covers, None, sparse.eye_array(len(weights))],
    ]
    matrix = sparse.block_array(blocks).tocsc()
    matrix.indices = matrix.indices.astype(np.int32)  # SciPy 1.13 takes no wider indices.
    matrix.indptr = matrix.indptr.astype(np.int32)
    right_sides = np.concatenate([level_sides, *(limit.most for limit in limits), np.zeros(len(weights))])
    upper_bounds = np.concatenate([offered.ravel(), np.full(len(limits), offered.size), np.ones(len(weights))])
    solve = functools.partial(
        optimize.milp,
        -np.concatenate([values, np.zeros(len(limits)), weights]),
        integrality=np.arange(matrix.shape[1]) < offered.size + len(limits),
        bounds=optimize.Bounds(0, upper_bounds),
        constraints=optimize.LinearConstraint(matrix, -np.inf, right_sides),
        options={"node_limit": most_nodes, "mip_rel_gap": 0, "presolve": False},
    )
    result = interruptible(solve)
    if result.x is None:
        return result, np.zeros(len(offered), np.int32)
    is_chosen = result.x[: offered.size].reshape(offered.shape) > 0.5
    levels = np.where(is_chosen, np.arange(1, offered.shape[1] + 1), 0).max(axis=1)
    return result, levels.astype(np.int32)
