"""The exact optimum under the hard budget, by dynamic programming. The first solver that suits the instance serves."""

from ...problems.base import Problem
from . import audience, cover, items, search
from .base import Solver


def solver_of(problem: Problem) -> Solver | None:
    """None if the instance is too large."""
    solvers = (module.solve(problem.with_mode(False)) for module in (audience, cover, items, search))
    return problem.remember("solver", lambda: next(filter(None, solvers), None))
