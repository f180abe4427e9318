"""Plans by integer programming: the best plan of a coverage, and a plan that meets lower limits.

In a coverage, each choice of an element and a level covers some weighted members, and a plan is worth the weight that
it covers. A solver that is stopped early still gives a bound on the best plan. `milp.py` writes out the programme.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Array
from ..engine.coverage import Cover, choice_values
from ..errors import NoPlanError
from ..problems.constraints.base import Rows
from ..problems.constraints.choices import Include
from ..problems.constraints.combined import is_ordered, plan_cover, plan_rows, plan_space
from ..problems.family_traits import is_per_type
from ..problems.plan import CoverPlan
from ..problems.problem import Problem
from .milp import INFEASIBLE, SharedMembers, maximise

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

MOST_ENTRIES = 200_000  # The (choice, member) pairs of the largest coverage that is looked at.
MOST_DISTINCT_ENTRIES = 10_000  # The same, once members that the same choices cover are merged.
# Branch and bound is limited by nodes, since a limit on time would give results that do not repeat.
FEWEST_NODES = 200  # With shared members, which make a node slow.
MOST_NODES = 20_000  # Without any.
BEST_CHOICE = 1e4  # What the best single choice is scaled to, which dwarfs the solver's tolerances.


class Solution(NamedTuple):
    """What branch and bound found."""

    bound: float  # No plan is worth more.
    closed: bool  # Whether a plan reaches the bound.
    levels: Array  # Those of the best plan that was met, shape (elements,).


class _Programme(NamedTuple):
    """A coverage, made as small as it can be for the solver."""

    cover: Cover
    own: Array  # The weight of the members that a choice alone covers, shape (choices,).
    shared: SharedMembers  # The other members.


def _merged(cover: Cover, offered: Array) -> _Programme:
    """Credit a member that one choice covers to that choice, and merge the members that the same choices cover."""
    from scipy import sparse

    starts = cover.starts[: offered.size + 1].copy()
    members = cover.members[: starts[-1]].copy()
    is_offered = np.repeat(offered.ravel(), np.diff(starts)).astype(float)
    covers = sparse.csc_array((is_offered, members, starts), (len(cover.weights), offered.size)).tocsr()
    covers.eliminate_zeros()
    n_choices = np.diff(covers.indptr)
    groups: dict[bytes, list[int]] = {}
    for member in np.flatnonzero((n_choices > 1) & (cover.weights != 0)).tolist():
        choices = covers.indices[covers.indptr[member] : covers.indptr[member + 1]]
        groups.setdefault(choices.tobytes(), []).append(member)
    leaders = np.array([group[0] for group in groups.values()], int)
    weights = np.array([cover.weights[group].sum() for group in groups.values()])
    own = np.where(n_choices == 1, cover.weights, 0) @ covers
    return _Programme(cover, own, SharedMembers(covers[leaders], weights))


def _programme(problem: Problem) -> _Programme | None:
    """Return the problem's programme, or None unless its plans are a coverage that is small enough to solve."""

    def merge() -> _Programme | None:
        if problem.size > 10 * MOST_ENTRIES or problem.budget <= 0:
            return None
        offered = plan_space(problem).offered()
        cover = plan_cover(problem)
        if cover is None or cover.starts[offered.size] > MOST_ENTRIES - offered.size:
            return None
        programme = _merged(cover, offered)
        n_entries = programme.shared.covers.nnz + np.count_nonzero(programme.own)
        return programme if 0 < n_entries <= MOST_DISTINCT_ENTRIES else None

    return problem.cached("integer programme", merge)


def _solve(problem: Problem, programme: _Programme) -> Solution | None:
    """Run branch and bound. Returns None if it ends without a plan or without a finite bound."""
    cover, own, shared = programme
    space = plan_space(problem)
    rows = plan_rows(problem)
    scale = BEST_CHOICE / choice_values(cover, cover.weights, 0, len(space.tops))[space.offered()].max()
    if len(shared.weights):
        scaled = SharedMembers(shared.covers, scale * shared.weights)
        result, levels = maximise(space, rows, scale * own, FEWEST_NODES, scaled)
    else:
        result, levels = maximise(space, rows, scale * own, MOST_NODES)
    if result.x is None or not math.isfinite(result.mip_dual_bound):
        return None
    dual_bound = -result.mip_dual_bound / scale
    value = CoverPlan(np.zeros_like(levels), cover).value_at(levels)
    # The programme rounds the limits and knows nothing of order, so its plan may not be legal.
    if rows.hold(levels) and not is_ordered(problem) and value >= dual_bound * (1 - 1e-9):
        return Solution(value, closed=True, levels=levels)
    return Solution(dual_bound * (1 + 1e-7), closed=False, levels=levels)


def meeting_floors(problem: Problem, held: Array) -> Array:
    """Return levels, shape (elements,), that include those `held` and keep to every limit, lower ones too.

    If there are none, the `NoPlanError` names a set of clashing limits from which none can be left out.
    """
    space = plan_space(problem)
    parts = [plan_rows(problem)]
    names = list(plan_rows(problem).names)
    if held.any():
        parts.append(Include(space, held).rows())
        names.append("what is bought already")
    rows = Rows.joined(parts)

    def attempt(kept: set[str]) -> tuple["OptimizeResult", Array]:
        is_kept = np.array([name in kept for name in names])
        eased = rows._replace(low=np.where(is_kept, rows.low, 0), high=np.where(is_kept, rows.high, np.inf))
        return maximise(space, eased, np.zeros(space.offered().size), MOST_NODES)

    clashing = set(names)
    result, levels = attempt(clashing)
    if result.status != INFEASIBLE:
        return levels
    for name in dict.fromkeys(names):
        result, _ = attempt(clashing - {name})
        if result.status == INFEASIBLE:  # The rest clash without it.
            clashing.remove(name)
    listed = " and ".join(name for name in dict.fromkeys(names) if name in clashing)
    fault = "cannot all hold" if len(clashing) > 1 else "cannot hold with the prices, the caps and the budget"
    raise NoPlanError(f"{listed} {fault}: ease one of them")


def can_solve(problem: Problem) -> bool:
    """Return whether the problem's plans are a coverage that is small enough for the solver."""
    return _programme(problem) is not None


def best_plan(problem: Problem) -> Solution | None:
    """Solve for the best plan, once per instance. Returns None where the solver has no answer."""
    programme = _programme(problem)
    if programme is None:
        return None
    return problem.cached(("solution", is_per_type(problem)), lambda: _solve(problem, programme))


def optimum(problem: Problem) -> float | None:
    """Return the best plan's value, if the solver proved it."""
    solution = best_plan(problem)
    if solution is None or not solution.closed:
        return None
    return solution.bound


def bound(problem: Problem) -> float | None:
    """Return the solver's upper bound on every plan's value, if it has one."""
    solution = best_plan(problem)
    return None if solution is None else solution.bound
