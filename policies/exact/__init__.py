"""The exact optimum under the hard budget, by dynamic programming. The first solver that suits the instance serves."""

from ...problems.constraints.choices import Exclude
from ...problems.constraints.combined import is_ordered
from ...problems.derived import log_states
from ...problems.family_traits import with_budget_mode
from ...problems.problem import Problem
from . import items, search
from .base import Solver
from .budget_allocation import audience, cover

QUICK_LOG_STATES, QUICK_TRANSITIONS = 9.5, 8000  # The general search then takes about a second.


def knows_only_caps(problem: Problem) -> bool:
    return all(isinstance(constraint, Exclude) for constraint in problem.constraints)


def is_quick(problem: Problem) -> bool:
    """Whether it is solved within a second or so."""
    if is_ordered(problem):  # Its states cannot be counted beforehand.
        found = problem.cached(
            "quick solver", lambda: search.solve(with_budget_mode(problem, soft=False), QUICK_TRANSITIONS)
        )
        return found is not None and problem.cached("solver", lambda: found) is not None
    if log_states(problem) <= QUICK_LOG_STATES:
        return solver_of(problem) is not None
    tables = (
        module.solve(with_budget_mode(problem, soft=False))
        for module in (audience, cover, items) * knows_only_caps(problem)
    )
    found = problem.cached("table solver", lambda: next(filter(None, tables), None))
    return found is not None and problem.cached("solver", lambda: found) is not None


def solver_of(problem: Problem) -> Solver | None:
    """None if the instance is too large."""
    modules = (audience, cover, items) * knows_only_caps(problem) + (search,)
    solvers = (module.solve(with_budget_mode(problem, soft=False)) for module in modules)
    return problem.cached("solver", lambda: next(filter(None, solvers), None))
