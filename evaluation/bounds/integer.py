"""Where no policy can beat a plan, and plans are a small coverage: the integer programme."""

from ...policies import integer
from ...problems.base import Problem


def applies(problem: Problem) -> bool:
    return not problem.rewards_adapting() and integer.can_solve(problem)


def closed(problem: Problem) -> float | None:
    solution = integer.best_plan(problem) if applies(problem) else None
    return solution.bound if solution and solution.closed else None


def sure(problem: Problem) -> float | None:
    solution = integer.best_plan(problem) if applies(problem) else None
    return solution.bound if solution else None
