"""Plans by integer programming: the best plan of a coverage, and a plan that meets lower limits.

In a coverage, each choice of an element and a level covers some weighted members, and a plan is worth the weight that
it covers. A solver that is stopped early still gives a bound on the best plan. `milp.py` writes out the programme.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Array
from ..engine.coverage import Cover
from ..engine.highs import Solved, Status
from ..engine.plan_space import PlanSpace
from ..errors import NoPlanError
from ..problems.constraints.base import Rows
from ..problems.constraints.choices import Include
from ..problems.constraints.combined import is_ordered, plan_cover, plan_rows, plan_space
from ..problems.family_traits import is_per_type
from ..problems.plan import CoverPlan
from ..problems.problem import Problem
from .milp import PlanProgramme, SharedMembers

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MOST_ENTRIES = 200_000  # The (choice, member) pairs of the largest coverage that is looked at.
MOST_DISTINCT_ENTRIES = 10_000  # The same, once members that the same choices cover are merged.
# Branch and bound is limited by nodes, since a limit on time would give results that do not repeat.
FEWEST_NODES = 500  # With shared members, which make a node slow.
MOST_NODES = 20_000  # Without any.
BEST_CHOICE = 1e4  # What the best single choice is scaled to, which dwarfs the solver's tolerances.


class Solution(NamedTuple):
    """What branch and bound found."""

    bound: float  # No plan is worth more.
    closed: bool  # Whether a plan reaches the bound.
    levels: Array  # Those of the best plan that was met, shape (elements,).


class Merged(NamedTuple):
    """A coverage, made as small as it can be for the solver."""

    own: Array  # The weight of the members that a choice alone covers, shape (choices,).
    shared: SharedMembers  # The other members.

    @property
    def n_entries(self) -> int:
        """The number of pairs of a choice and a member that it covers."""
        return int(self.shared.covers.nnz + np.count_nonzero(self.own))

    @property
    def unit(self) -> float:
        """The weight that the solver takes for 1."""
        most_covered = (self.own + self.shared.weights @ self.shared.covers).max()
        return float(most_covered if most_covered > 0 else 1.0) / BEST_CHOICE

    def programme(self, space: PlanSpace, rows: Rows) -> PlanProgramme:
        """Return the programme of the plans within `rows`. Its objective is in multiples of `unit`."""
        unit = self.unit
        return PlanProgramme(space, rows, self.own / unit, self.shared._replace(weights=self.shared.weights / unit))


def cover_matrix(cover: Cover, offered: Array) -> "csr_array":
    """Return 1 where an offered choice covers a member, shape (members, choices)."""
    from scipy import sparse

    starts = cover.starts[: offered.size + 1].copy()
    members = cover.members[: starts[-1]].copy()
    is_offered = np.repeat(offered.ravel(), np.diff(starts)).astype(float)
    covers = sparse.csc_array((is_offered, members, starts), (len(cover.weights), offered.size)).tocsr()
    covers.eliminate_zeros()
    return covers


def merged(covers: "csr_array", weights: Array) -> Merged:
    """Credit a member that one choice covers to that choice, and merge the members that the same choices cover."""
    n_choices = np.diff(covers.indptr)
    groups: dict[bytes, list[int]] = {}
    for member in np.flatnonzero((n_choices > 1) & (weights != 0)).tolist():
        choices = covers.indices[covers.indptr[member] : covers.indptr[member + 1]]
        groups.setdefault(choices.tobytes(), []).append(member)
    leaders = np.array([group[0] for group in groups.values()], int)
    shared_weights = np.array([weights[group].sum() for group in groups.values()])
    own = np.where(n_choices == 1, weights, 0) @ covers
    return Merged(own, SharedMembers(covers[leaders], shared_weights))


def small_cover(problem: Problem, most_entries: int) -> Cover | None:
    """Return the sets whose coverage is a plan's value, or None unless there are such, with at most so many entries."""
    if problem.size > 10 * most_entries or problem.budget <= 0:
        return None
    n_choices = plan_space(problem).offered().size
    cover = plan_cover(problem)
    if cover is None or cover.starts[n_choices] > most_entries - n_choices:
        return None
    return cover


def _coverage(problem: Problem) -> tuple[Cover, Merged] | None:
    """Return the problem's coverage and its merged form, or None unless it has one that is small enough to solve."""

    def merge() -> tuple[Cover, Merged] | None:
        cover = small_cover(problem, MOST_ENTRIES)
        if cover is None:
            return None
        coverage = merged(cover_matrix(cover, plan_space(problem).offered()), cover.weights)
        return (cover, coverage) if 0 < coverage.n_entries <= MOST_DISTINCT_ENTRIES else None

    return problem.cached("integer programme", merge)


def _solve(problem: Problem, cover: Cover, coverage: Merged) -> Solution | None:
    """Run branch and bound. Returns None if it ends without a plan or without a finite bound."""
    rows = plan_rows(problem)
    most_nodes = FEWEST_NODES if len(coverage.shared.weights) else MOST_NODES
    solved, levels = coverage.programme(plan_space(problem), rows).best_levels(most_nodes)
    if solved.values is None or not math.isfinite(solved.bound):
        return None
    dual_bound = solved.bound * coverage.unit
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

    def attempt(kept: set[str]) -> tuple[Solved, Array]:
        is_kept = np.array([name in kept for name in names])
        eased = rows._replace(low=np.where(is_kept, rows.low, 0), high=np.where(is_kept, rows.high, np.inf))
        return PlanProgramme(space, eased, np.zeros(space.offered().size)).best_levels(MOST_NODES)

    clashing = set(names)
    result, levels = attempt(clashing)
    if result.status is not Status.INFEASIBLE:
        return levels
    for name in dict.fromkeys(names):
        result, _ = attempt(clashing - {name})
        if result.status is Status.INFEASIBLE:  # The rest clash without it.
            clashing.remove(name)
    listed = " and ".join(name for name in dict.fromkeys(names) if name in clashing)
    fault = "cannot all hold" if len(clashing) > 1 else "cannot hold with the prices, the caps and the budget"
    raise NoPlanError(f"{listed} {fault}: ease one of them")


def can_solve(problem: Problem) -> bool:
    """Return whether the problem's plans are a coverage that is small enough for the solver."""
    return _coverage(problem) is not None


def best_plan(problem: Problem) -> Solution | None:
    """Solve for the best plan, once per instance. Returns None where the solver has no answer."""
    coverage = _coverage(problem)
    if coverage is None:
        return None
    return problem.cached(("solution", is_per_type(problem)), lambda: _solve(problem, *coverage))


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
