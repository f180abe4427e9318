"""Traits that only one family has, for code that serves all three."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeVar, cast

if TYPE_CHECKING:
    from .assignment import AssignmentProblem
    from .lattice import BaseLatticeProblem
    from .problem import Problem

P = TypeVar("P", bound="Problem")


def is_soft(problem: Problem) -> bool:
    """Tell whether twice the budget may be spent. Only the lattice has soft budgets."""
    return problem.family.name == "lattice" and cast("BaseLatticeProblem", problem).soft


def with_budget_mode(problem: P, soft: bool) -> P:
    """Return the same instance under a soft or a hard budget. Off the lattice, that is `problem` itself."""
    if problem.family.name != "lattice":
        return problem
    return cast(P, cast("BaseLatticeProblem", problem).with_mode(soft))


def is_per_type(problem: Problem) -> bool:
    """Tell whether each type has a budget of its own. Only assignments have types."""
    return problem.family.name == "assignment" and cast("AssignmentProblem", problem).per_type


def is_monotone(problem: Problem) -> bool:
    """Tell whether the greedy policies suit the problem. Only an assignment's objective may fall by design."""
    return problem.family.name != "assignment" or cast("AssignmentProblem", problem).monotone
