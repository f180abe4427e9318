"""How close to the best plan ours surely is."""

import dataclasses
import math
from typing import NamedTuple

from ...policies.finishing import BRANCH_AND_CUT
from ...problems.modelled import model_flaw
from ...problems.premises.check import spot_check
from ...problems.problem import Problem
from ..best_plan import bound_on_plans
from ..certificate import ROUNDING
from .records import Certificate, PlanBound
from .service import Service
from .target import Planned


class Certified(NamedTuple):
    """A certificate and, for a plan of sites, the least mean distance of any plan that serves the same places."""

    certificate: Certificate
    least_mean_distance: float | None = None


def certify(problem: Problem, planned: Planned, service: Service | None, seed: int) -> Certified:
    """Certify the plan's value or, where it has a `service`, its mean distance.

    The value is distance saved. So if no plan is worth over `gap` more than ours, none that serves the same places has
    a total distance that is over `gap` less.
    """
    certificate = _of_value(problem, planned, seed)
    bound = certificate.best_plan
    least_value = planned.appraisal.least
    if service is None or service.mean_distance is None or bound is None or least_value is None:
        return Certified(certificate)
    gap = 0.0 if certificate.exact else max(bound.at_most - least_value, 0.0)
    if service.distance > 0:
        certificate = dataclasses.replace(certificate, certified_plan=max(1 - gap / service.distance, 0.0))
    return Certified(certificate, service.least_mean_distance(gap))


def _of_value(problem: Problem, planned: Planned, seed: int) -> Certificate:
    """Divide a lower limit on the plan's value by an upper limit on every plan's, or say why that fails."""
    found, ours = planned
    if fault := spot_check(problem):
        return Certificate(uncertified=f"the problem is {fault}")
    if flaw := model_flaw(problem):
        return Certificate(uncertified=flaw)
    if found.exact:
        return Certificate(certified_plan=1.0, exact=True, best_plan=PlanBound(at_most=ours.value, method=found.method))
    bound = PlanBound(at_most=found.at_most, method=BRANCH_AND_CUT)
    other = bound_on_plans(problem, seed)
    if other is not None and other.limit <= bound.at_most:
        bound = PlanBound(at_most=other.limit, method=other.method)
    if not math.isfinite(bound.at_most) or ours.least is None:
        return Certificate(uncertified="no bound is known for this problem")
    if ours.least < 0:
        return Certificate(uncertified="the value is below 0")
    if ours.least > bound.at_most + ROUNDING * abs(bound.at_most):
        return Certificate(uncertified="the value passes its bound")
    share = min(ours.least / bound.at_most, 1.0) if bound.at_most > 0 else 1.0
    return Certificate(certified_plan=share, best_plan=bound)
