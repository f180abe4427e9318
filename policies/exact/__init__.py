"""The exact optimum under the hard budget, by dynamic programming. The first solver that suits the instance serves."""

from ...problems.constraints.choices import Exclude
from ...problems.constraints.combined import is_ordered
from ...problems.derived import log_states
from ...problems.family_traits import with_budget_mode
from ...problems.problem import Problem
from . import items, search
from .base import Solver
from .budget_allocation import audience, cover

# Within either limit, the general search takes about a second.
QUICK_LOG_STATES = 9.5
QUICK_TRANSITIONS = 8000


def knows_only_caps(problem: Problem) -> bool:
    """Return whether the problem has no constraint but the budget and caps on the elements' levels."""
    return all(isinstance(constraint, Exclude) for constraint in problem.constraints)


def _special_solver(problem: Problem) -> Solver | None:
    """Solve by the first of the methods that are made for one kind of problem, if any suits it."""
    if not knows_only_caps(problem):
        return None
    for solve in (audience.solve, cover.solve, items.solve):
        solver = solve(with_budget_mode(problem, soft=False))
        if solver is not None:
            return solver
    return None


def is_quick(problem: Problem) -> bool:
    """Return whether the problem is solved within a second or so. The solver is then kept for `solver_of`."""
    if is_ordered(problem):  # Its states cannot be counted beforehand.
        solver = problem.cached(
            "quick solver", lambda: search.solve(with_budget_mode(problem, soft=False), QUICK_TRANSITIONS)
        )
    elif log_states(problem) <= QUICK_LOG_STATES:
        return solver_of(problem) is not None
    else:
        solver = problem.cached("table solver", lambda: _special_solver(problem))
    if solver is None:
        return False
    return problem.cached("solver", lambda: solver) is not None


def solver_of(problem: Problem) -> Solver | None:
    """Solve the problem, once per instance. Returns None if it is too large."""

    def solve() -> Solver | None:
        return _special_solver(problem) or search.solve(with_budget_mode(problem, soft=False))

    return problem.cached("solver", solve)
