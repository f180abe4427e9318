"""The last step of `plan` under links or travel: branch and cut goes on from the plan that the search found.

Agents do without it, since it takes seconds on each instance.
"""

from ..problems.constraints.combined import own_constraints, space_left
from ..problems.derived import is_deterministic, untouched
from ..problems.problem import Problem
from . import routes
from .plan_search import Found
from .route_programme.branching import branch_and_cut
from .route_programme.instance import route_instance

BRANCH_AND_CUT = "branch and cut"
SHORTENING = 0.05  # The effort of the search that shortens the solver's tour, as a share of the first search's.


def finished(problem: Problem, found: Found, effort: float) -> Found:
    """Return the best plan that branch and cut meets from `found`, or `found` itself where that does not apply."""
    if found.exact or found.order is None or not effort or not is_deterministic(problem) or own_constraints(problem):
        return found
    instance = route_instance(problem)
    if instance is None or not problem.feasible(found.order):
        return found
    order, bound, closed = branch_and_cut(problem, instance, found.order, effort)
    if order == found.order and not closed:
        return found._replace(at_most=bound)
    start = untouched(problem)
    if order != found.order:
        shorter = routes.improved(problem.start(), start.plan(), order, SHORTENING * effort)
        order = shorter if problem.feasible(shorter) else order
    method = BRANCH_AND_CUT if closed else f"{BRANCH_AND_CUT}, stopped early"
    return Found(space_left(start).levels_after(start.levels, order), method, closed, order, at_most=bound)
