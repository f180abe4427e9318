"""A plan of the user's own, which is scored beside ours."""

from typing import NamedTuple

from ...envs.reading.labels import is_known, purchases_of
from ...files.aliases import LabelsLike
from ...files.counts import read_counts
from ...files.source import DataFile
from ...policies.plan_search import Found
from ...problems.constraints.combined import is_ordered, plan_rows, plan_space, without_kind
from ...problems.constraints.limits import Limits
from ...problems.derived import structure_of, untouched
from ...problems.problem import Problem
from ...problems.structures.cut import Cut
from .appraisal import Appraisal, appraise, appraise_order
from .checking import check_theirs, purchases_in
from .records import GivenPlan
from .service import service_of, site_figures


class Theirs(NamedTuple):
    """The user's plan, its worth, and the notes on reading it."""

    found: Found
    appraisal: Appraisal
    notes: tuple[str, ...]

    def record(self, problem: Problem, seed: int) -> GivenPlan:
        """Return the plan's figures as a result stores them."""
        service = service_of(without_kind(problem, Limits), purchases_in(problem, self.found), seed)
        return GivenPlan(
            **vars(self.appraisal.valuation()),
            **vars(site_figures(problem, self.appraisal.value, service)),
            breaks=_broken(problem, self.found),
        )


def read_theirs(problem: Problem, given: LabelsLike, file: DataFile, seed: int) -> Theirs:
    """Read and value the user's plan, even if it breaks a limit."""
    entries, notes = read_counts("given", given, lambda label: is_known(problem, label), file)
    problem = without_kind(problem, Limits)
    order, rounded = purchases_of(problem, "given", entries)
    check_theirs(problem, order)
    levels = plan_space(problem).levels_after(untouched(problem).levels, order)
    found = Found(levels, "taking yours, which beat the search", False, order if is_ordered(problem) else None)
    appraisal = appraise_order(problem, order, seed) if is_ordered(problem) else appraise(problem, levels, seed)
    return Theirs(found, appraisal, notes + rounded)


def beats(problem: Problem, theirs: Theirs, ours: Appraisal) -> bool:
    """Whether the user's plan is surely worth more than ours, and keeps to all that ours must."""
    if ours.margin or theirs.appraisal.value <= ours.value:
        return False
    is_whole = not isinstance(structure_of(problem), Cut) or bool(theirs.found.levels.all())
    return is_whole and problem.feasible(purchases_in(problem, theirs.found))


def _broken(problem: Problem, found: Found) -> list[str]:
    """Return the names of the limits that a plan does not keep to."""
    rows = plan_rows(problem)
    used = rows.used(found.levels)
    kept = (rows.low <= used) & (used <= rows.high)
    return [name for name, is_kept in zip(rows.names, kept, strict=True) if not is_kept]
