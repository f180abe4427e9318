"""A bound for a coverage with one slot for each element, under links, travel or both.

It is the linear programme of `policies/route_programme/`, whose files say why each row holds for every policy. It also
holds for a tour that fits the budget as a whole, but passes a stop from which the direct way back would not.
"""

import math

from ...policies.route_programme.instance import route_instance
from ...policies.route_programme.relaxation import ROOT_ROUNDS, ROOT_WORK, Relaxation, root_bound
from ...problems.derived import structure_of
from ...problems.problem import Problem
from ...problems.structures.coverage import Coverage
from ...problems.structures.facilities import Facilities

ROUNDING = 1e-12  # The share of the bound that is added to cover rounding.
BRIEF_WORK = ROOT_WORK / 8  # For each of the many budgets that a target asks about.


def applies(problem: Problem) -> bool:
    """Return whether the programme suits the problem, and is small enough."""
    return route_instance(problem) is not None


def _holds_for_policies(problem: Problem) -> bool:
    """Return whether a purchase tells nothing of its own price or of the places' worth, as the programme supposes."""
    return problem.family.name == "lattice" and isinstance(structure_of(problem), (Coverage, Facilities))


def best_plan(problem: Problem, most_work: float = ROOT_WORK) -> float | None:
    """Return the bound on every plan, or None where the programme does not apply. Less work leaves it looser."""
    instance = route_instance(problem)
    if instance is None:
        return None
    if most_work < ROOT_WORK:
        bound = Relaxation(problem, instance).tighten(ROOT_ROUNDS, most_work).bound
    else:
        bound = root_bound(problem, instance)
    return bound * (1 + ROUNDING) if math.isfinite(bound) else None


def rules_out(problem: Problem, value: float) -> bool:
    """Return whether a brief solve shows that no plan is worth `value`."""
    instance = route_instance(problem)
    if instance is None:
        return False
    enough = value * (1 - ROUNDING)
    bound = Relaxation(problem, instance).tighten(ROOT_ROUNDS, BRIEF_WORK, enough).bound
    return math.isfinite(bound) and bound < enough


def deterministic(problem: Problem, most_work: float = ROOT_WORK) -> float | None:
    """Return the bound on every policy, or None where the programme does not apply."""
    return best_plan(problem, most_work) if _holds_for_policies(problem) else None
