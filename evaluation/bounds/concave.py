"""For items whose objective has a concave relaxation: any policy's chances of picking are a feasible point of it."""

from ...problems.items.base import ItemProblem


def sure(problem: ItemProblem) -> float | None:
    return problem.concave_bound() if problem.broken_premise is None else None
