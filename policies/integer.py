"""Plans by HiGHS's branch and bound: a coverage's best or a bound on it, and the cheapest that meets lower limits."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..engine.coverage import Cover, choice_values
from ..engine.plan_space import PlanSpace
from ..engine.threads import interruptible
from ..errors import NoPlanError
from ..problems.constraints.base import Rows
from ..problems.constraints.choices import Include
from ..problems.constraints.combined import is_ordered, plan_cover, plan_rows, plan_space
from ..problems.family_traits import is_per_type
from ..problems.plan import CoverPlan
from ..problems.problem import Problem

MOST_ENTRIES = 200_000
MOST_DISTINCT_ENTRIES = 10_000  # Once members that the same choices cover are merged.
FEWEST_NODES, MOST_NODES = 200, 20_000  # A limit on time would give results that do not repeat.
BEST_CHOICE = 1e4  # What the best single choice is scaled to, which dwarfs the solver's tolerances.
DIGIT, INFEASIBLE = 10**5, 2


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
        offered = plan_space(problem).offered()
        cover = plan_cover(problem) if problem.size <= 10 * MOST_ENTRIES and problem.budget > 0 else None
        if cover is None or cover.starts[offered.size] > MOST_ENTRIES - offered.size:
            return None
        found = _merged(cover, offered)
        size = found.shared.nnz + np.count_nonzero(found.own)
        return found if 0 < size <= MOST_DISTINCT_ENTRIES else None

    return problem.cached("integer programme", merge)


def _in_digits(usage: Array, most: float) -> tuple[Array, Array]:
    """A row as two of small whole numbers, joined by a carry in their last column.

    The solver works to a tolerance, and with prices such as 16,666.67 it can cut off the best plan. Whole numbers
    leave it nothing to misjudge. Ten digits are kept, and rounding only ever admits more plans.
    """
    if most == 0 or (not (usage % 1).any() and max(np.abs(usage).max(), abs(most)) < DIGIT):
        return np.append(usage if most else usage > 0, 0)[None], np.array([math.floor(most)])
    unit = 10.0 ** math.floor(math.log10(abs(most))) / 10**9
    whole = np.floor(np.clip(usage, -2 * abs(most), 2 * abs(most)) / unit + 1e-4)
    high, low = np.divmod(np.append(whole, math.floor(most / unit + 1e-4 * len(usage))), DIGIT)
    return np.array([np.append(high[:-1], 1), np.append(low[:-1], -DIGIT)]), np.array([high[-1], low[-1]])


def _maximise(space: PlanSpace, rows: Rows, own: Array, shared: Any = None, weights: Any = ()) -> tuple[Any, Array]:
    """The solver's result and the levels. Its variables are the choices, the carries and the shared members.

    A nested choice means that level or more.
    """
    from scipy import optimize, sparse

    offered, usage = space.offered(), rows.by_purchase(space.nested) * space.offered()[..., None]
    (n, k), sides = (
        offered.shape,
        zip([*rows.high, *-rows.low], np.dstack([usage, -usage]).reshape(offered.size, -1).T, strict=True),
    )
    real = [_in_digits(row, most) for most, row in sides if row.clip(0).sum() > most] or [
        (np.zeros((1, n * k + 1)), np.zeros(1))
    ]
    order = sparse.kron(sparse.eye_array(n), np.diff(np.eye(k), axis=0) if space.nested else np.ones((1, k)))
    blocks = [
        [order, None, None],
        [
            sparse.coo_array(np.vstack([part[:, :-1] for part, _ in real])),
            sparse.block_diag([part[:, -1:] for part, _ in real]),
            None,
        ],
        [-shared if len(weights) else None, None, sparse.eye_array(len(weights))],
    ]
    matrix = sparse.block_array(blocks).tocsc()
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)  # For SciPy 1.13.
    high = np.concatenate(
        [np.full(order.shape[0], 1 - space.nested), *(most for _, most in real), np.zeros(len(weights))]
    )
    solve = functools.partial(
        optimize.milp,
        -np.concatenate([own, np.zeros(len(real)), weights]),
        integrality=np.arange(matrix.shape[1]) < offered.size + len(real),
        bounds=optimize.Bounds(0, [*offered.ravel(), *[offered.size] * len(real), *[1] * len(weights)]),
        constraints=optimize.LinearConstraint(matrix, -np.inf, high),
        options={"node_limit": FEWEST_NODES if len(weights) else MOST_NODES, "mip_rel_gap": 0, "presolve": False},
    )
    result = interruptible(solve)
    chosen = np.zeros((n, k)) if result.x is None else result.x[: offered.size].reshape(n, k) > 0.5
    return result, (chosen * np.arange(1, k + 1)).max(axis=1).astype(np.int32)


def _solve(problem: Problem, programme: _Programme) -> Solution | None:
    (cover, own, shared, weights), space = programme, plan_space(problem)
    scale = BEST_CHOICE / choice_values(cover, cover.weights, 0, len(space.tops))[space.offered()].max()
    result, levels = _maximise(space, plan_rows(problem), scale * own, shared, scale * weights)
    if result.x is None or not math.isfinite(result.mip_dual_bound):
        return None
    bound, value = -result.mip_dual_bound / scale, CoverPlan(np.zeros_like(levels), cover).value_at(levels)
    closed = plan_rows(problem).hold(levels) and not is_ordered(problem) and value >= bound * (1 - 1e-9)
    return Solution(value if closed else bound * (1 + 1e-7), closed, levels)


def meeting_floors(problem: Problem, held: Array) -> Array:
    """Levels, from `held` on, that keep to every row. Rows that cannot all hold are refused, by the fewest names."""
    space, rows = (
        plan_space(problem),
        Rows.joined([plan_rows(problem), *[Include(plan_space(problem), held).rows()] * bool(held.any())]),
    )
    names = [*plan_rows(problem).names, *["what is bought already"] * bool(held.any())]

    def attempt(kept: set[str]) -> tuple[Any, Array]:
        on = np.array([name in kept for name in names])
        return _maximise(
            space,
            rows._replace(low=rows.low * on, high=np.where(on, rows.high, np.inf)),
            np.zeros(space.offered().size),
        )

    result, levels = attempt(clashing := set(names))
    if result.status != INFEASIBLE:
        return levels
    for name in dict.fromkeys(names):
        clashing -= {name} if attempt(clashing - {name})[0].status == INFEASIBLE else set()
    listed = " and ".join(name for name in dict.fromkeys(names) if name in clashing)
    fault = "cannot all hold" if len(clashing) > 1 else "cannot hold with the prices, the caps and the budget"
    raise NoPlanError(f"{listed} {fault}: ease one of them")


def can_solve(problem: Problem) -> bool:
    return _programme(problem) is not None


def best_plan(problem: Problem) -> Solution | None:
    if (programme := _programme(problem)) is None:
        return None
    return problem.cached(("solution", is_per_type(problem)), lambda: _solve(problem, programme))


def optimum(problem: Problem) -> float | None:
    return solution.bound if (solution := best_plan(problem)) and solution.closed else None


def bound(problem: Problem) -> float | None:
    return solution.bound if (solution := best_plan(problem)) else None
