"""The best plan of a coverage, by HiGHS's branch and bound: the optimum, or a bound from its open nodes."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..engine.coverage import Cover, choice_values
from ..engine.plan_space import PlanSpace
from ..engine.threads import interruptible
from ..problems.base import Problem
from ..problems.plan import CoverPlan

MOST_ENTRIES = 200_000
MOST_DISTINCT_ENTRIES = 10_000  # Once members that the same choices cover are merged.
FEWEST_NODES, MOST_NODES = 200, 20_000  # A limit on time would give results that do not repeat.
BEST_CHOICE = 1e4  # What the best single choice is scaled to, which dwarfs the solver's tolerances.
DIGIT = 10**5


class Solution(NamedTuple):
    bound: float
    closed: bool  # Whether a plan reaches the bound.
    levels: Array  # Of the best plan that was met.


class _Programme(NamedTuple):
    cover: Cover
    own: Array  # By choice: the weight of the members that it alone covers.
    shared: Any  # Sparse, shape (other members, choices). Members that the same choices cover are merged.
    weights: Array  # Of those.


def _merged(cover: Cover, offered: Array) -> _Programme:
    from scipy import sparse

    starts = cover.starts[: offered.size + 1]
    entries = (np.repeat(offered.ravel(), np.diff(starts)) * 1.0, cover.members[: starts[-1]].copy(), starts.copy())
    covers = sparse.csc_array(entries, (len(cover.weights), offered.size)).tocsr()
    covers.eliminate_zeros()
    sizes, groups = np.diff(covers.indptr), dict[bytes, list[int]]()
    for member in np.flatnonzero((sizes > 1) * cover.weights).tolist():
        choices = covers.indices[covers.indptr[member] : covers.indptr[member + 1]]
        groups.setdefault(choices.tobytes(), []).append(member)
    leaders, weights = (
        [group[0] for group in groups.values()],
        [cover.weights[group].sum() for group in groups.values()],
    )
    return _Programme(cover, (cover.weights * (sizes == 1)) @ covers, covers[np.array(leaders, int)], np.array(weights))


def _programme(problem: Problem) -> _Programme | None:
    """None unless plans are a coverage of a size to solve."""

    def merge() -> _Programme | None:
        offered = problem.plan_space().offered()
        cover = problem.plan_cover() if problem.size <= 10 * MOST_ENTRIES and problem.budget > 0 else None
        if cover is None or cover.starts[offered.size] > MOST_ENTRIES - offered.size:
            return None
        found = _merged(cover, offered)
        size = found.shared.nnz + np.count_nonzero(found.own)
        return found if 0 < size <= MOST_DISTINCT_ENTRIES else None

    return problem.cached("integer programme", merge)


def _in_digits(prices: Array, budget: float) -> tuple[Array, Array]:
    """The row of spend as two rows of small whole numbers, joined by a carry in their last column.

    The solver works to a tolerance, and with prices such as 16,666.67 it can cut off the best plan. Whole numbers
    leave it nothing to misjudge. Ten digits are kept, and rounding only ever admits more plans.
    """
    unit = 10.0 ** math.floor(math.log10(budget)) / 10**9
    whole = np.floor(np.minimum(prices, 2 * budget) / unit + 1e-4)
    high, low = np.divmod(np.append(whole, math.floor(budget / unit + 1e-4 * len(prices))), DIGIT)
    return np.array([np.append(high[:-1], 1), np.append(low[:-1], -DIGIT)]), np.array([high[-1], low[-1]])


def _solve(problem: Problem, programme: _Programme, space: PlanSpace) -> Solution | None:
    """The variables are the choices, the carry, and the shared members. A nested choice means that level or more."""
    from scipy import optimize, sparse

    (cover, own, shared, weights), offered, rules = programme, space.offered(), problem.budget_constraint().rows()
    spend, most = _in_digits(rules.usage[[-1]].toarray().ravel(), space.budget)
    blocks = [
        [rules.usage[:-1], None, None],
        [sparse.coo_array(spend[:, :-1]), sparse.coo_array(spend[:, -1:]), None],
        [-shared, None, sparse.eye_array(len(weights))],
    ]
    rows, high = sparse.block_array(blocks).tocsc(), np.concatenate([rules.high[:-1], most, np.zeros(len(weights))])
    rows.indices, rows.indptr = rows.indices.astype(np.int32), rows.indptr.astype(np.int32)  # SciPy 1.13 needs these.
    every, scale = (
        np.arange(1, offered.shape[1] + 1),
        BEST_CHOICE / choice_values(cover, cover.weights, 0, len(offered))[offered].max(),
    )
    forced = every <= space.floor[:, None] if space.nested else every == space.floor[:, None]
    solve = functools.partial(
        optimize.milp,
        -scale * np.concatenate([own, [0], weights]),
        integrality=np.arange(rows.shape[1]) <= offered.size,
        bounds=optimize.Bounds(
            np.append(forced, np.zeros(len(weights) + 1)), [*offered.ravel(), offered.size, *[1] * len(weights)]
        ),
        constraints=optimize.LinearConstraint(rows, -np.inf, high),
        options={"node_limit": FEWEST_NODES if len(weights) else MOST_NODES, "mip_rel_gap": 0, "presolve": False},
    )
    result = interruptible(solve)
    if result.x is None or not math.isfinite(result.mip_dual_bound):
        return None
    levels = ((result.x[: offered.size].reshape(offered.shape) > 0.5) * every).max(axis=1)
    bound, value = -result.mip_dual_bound / scale, CoverPlan(np.zeros_like(levels), cover).value_at(levels)
    closed = space.allow(levels) and value >= bound * (1 - 1e-9)
    return Solution(value if closed else bound * (1 + 1e-7), closed, levels)


def can_solve(problem: Problem) -> bool:
    return _programme(problem) is not None


def best_plan(problem: Problem) -> Solution | None:
    if (programme := _programme(problem)) is None:
        return None
    return problem.cached(("solution", problem.per_type), lambda: _solve(problem, programme, problem.plan_space()))


def optimum(problem: Problem) -> float | None:
    return solution.bound if (solution := best_plan(problem)) and solution.closed else None


def bound(problem: Problem) -> float | None:
    return solution.bound if (solution := best_plan(problem)) else None
