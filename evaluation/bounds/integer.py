"""For a coverage with no chance in it: HiGHS's branch and bound gives the optimum, or a bound from its open nodes."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.coverage import Cover
from ...engine.limits import Limits
from ...engine.threads import interruptible
from ...problems.base import Problem
from ...problems.plan import CoverPlan

MOST_ENTRIES = 200_000
MOST_DISTINCT_ENTRIES = 10_000  # Once members that the same choices cover are merged.
MOST_NODES = 200  # A limit on time would give results that do not repeat.
TOTAL = 1e5  # The weights are scaled to this sum, which dwarfs the solver's tolerances.


class Solution(NamedTuple):
    bound: float
    closed: bool  # Whether a plan reaches the bound.
    levels: Array  # Of the best plan that was met.


def _merged(cover: Cover, n_choices: int) -> tuple[Any, Array]:
    """By (member, choice), and each member's weight. Members that the same choices cover become one."""
    from scipy import sparse

    starts = cover.starts[: n_choices + 1]
    entries = (np.ones(starts[-1]), cover.members[: starts[-1]].copy(), starts.copy())
    covers = sparse.csc_array(entries, (len(cover.weights), n_choices)).tocsr()
    groups: dict[bytes, list[int]] = {}
    for member in np.flatnonzero(np.diff(covers.indptr) * cover.weights).tolist():
        groups.setdefault(covers.indices[covers.indptr[member] : covers.indptr[member + 1]].tobytes(), []).append(
            member
        )
    leaders = np.array([group[0] for group in groups.values()], int)
    return covers[leaders], np.array([cover.weights[group].sum() for group in groups.values()])


def _rules(limits: Limits) -> tuple[Any, Array]:
    """Rows over the choices, and their upper limits. A nested choice stands for that level or a higher one."""
    from scipy import sparse

    n, k = limits.offered().shape
    if limits.nested:
        in_order = sparse.kron(sparse.eye_array(n), np.diff(np.eye(k), axis=0))
        spend = np.diff(limits.prices, axis=1).reshape(1, -1) / limits.budget
        return sparse.vstack([in_order, sparse.coo_array(spend)]), np.append(np.zeros(n * (k - 1)), 1)
    one_each, by_type = sparse.kron(sparse.eye_array(n), np.ones((1, k))), sparse.kron(np.ones((1, n)), np.eye(k))
    rows = sparse.vstack([one_each, by_type, sparse.coo_array(limits.prices[:, 1:].reshape(1, -1))])
    return rows, np.concatenate([np.ones(n), limits.quotas[1:], [limits.budget]])


def _small_cover(problem: Problem) -> tuple[Cover, Any, Array] | None:
    """The problem's coverage and its merged form, if it has one of a size to solve."""

    def merge() -> tuple[Cover, Any, Array] | None:
        n_choices = len(problem.labels) * problem.n_levels
        cover = problem.plan_cover() if problem.size <= 10 * MOST_ENTRIES and problem.budget > 0 else None
        if cover is None or not 0 < cover.starts[n_choices] <= MOST_ENTRIES - n_choices:
            return None
        covers, weights = _merged(cover, n_choices)
        return (cover, covers, weights) if 0 < covers.nnz <= MOST_DISTINCT_ENTRIES else None

    return problem.remember("small cover", merge)


def _solve(cover: Cover, covers: Any, weights: Array, limits: Limits, floor: Array) -> Solution | None:
    from scipy import optimize, sparse

    offered, (rules, most), scale = limits.offered(), _rules(limits), TOTAL / weights.sum()
    rows = sparse.block_array([[rules, None], [-covers, sparse.eye_array(len(weights))]])
    every = np.arange(1, offered.shape[1] + 1)
    forced = every <= floor[:, None] if limits.nested else every == floor[:, None]
    solve = functools.partial(
        optimize.milp,
        np.append(np.zeros(offered.size), -scale * weights),
        integrality=np.arange(rows.shape[1]) < offered.size,
        bounds=optimize.Bounds(np.append(forced, np.zeros(len(weights))), np.append(offered, np.ones(len(weights)))),
        constraints=optimize.LinearConstraint(rows, -np.inf, np.append(most, np.zeros(len(weights)))),
        options={"node_limit": MOST_NODES, "mip_rel_gap": 0},
    )
    result = interruptible(solve)
    if result.x is None or not math.isfinite(result.mip_dual_bound):
        return None
    bound, taken = -result.mip_dual_bound / scale, result.x[: offered.size].reshape(offered.shape) > 0.5
    levels = (taken * every).max(axis=1)
    value = CoverPlan(np.zeros_like(levels), cover).value_at(levels)
    # The solver's tolerances may let a plan pass the budget, so its answer is checked.
    closed = limits.allow(levels) and value >= bound * (1 - 1e-9)
    return Solution(value if closed else bound * (1 + 1e-7), closed, levels)


def best_within(problem: Problem, limits: Limits, floor: Array) -> Solution | None:
    """Among the plans that keep to these limits, and have at least these levels."""
    small = _small_cover(problem)
    return None if small is None else _solve(*small, limits, floor)


def best_plan(problem: Problem) -> Solution | None:
    nothing = np.zeros(len(problem.labels), int)
    name = ("integer programme", problem.per_type)
    return problem.remember(
        name, lambda: _small_cover(problem) and best_within(problem, problem.plan_limits(), nothing)
    )


def applies(problem: Problem) -> bool:
    return not problem.rewards_adapting() and _small_cover(problem) is not None


def closed(problem: Problem) -> float | None:
    solution = best_plan(problem) if applies(problem) else None
    return solution.bound if solution and solution.closed else None


def sure(problem: Problem) -> float | None:
    solution = best_plan(problem) if applies(problem) else None
    return solution.bound if solution else None
