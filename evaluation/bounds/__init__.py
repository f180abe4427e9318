"""Upper bounds on the best possible value. Each is a file here and a row in `METHODS`.

A deterministic bound is one number. A sampled bound is a mean over worlds, so it is drawn many times, and a confidence
limit is put on its mean. That needs a ceiling which no draw passes.
"""

import math

from ...policies import integer
from ...problems.derived import rewards_adapting
from ...problems.family_traits import with_budget_mode
from ...problems.problem import Problem
from . import (
    blocks,
    continuous,
    dual,
    facilities,
    hindsight,
    many_gains,
    mixed,
    online,
    routes,
    semidefinite,
    tangents,
    top_gains,
)
from .base import Draw, Method, capped, trivial_bound_of

EXACT = "dynamic programming"
HINDSIGHT = "hindsight"
ONLINE = "online"
INTEGER = "integer programming"
ROUTES = "route programme"
EXACT_METHODS = frozenset({EXACT, INTEGER})
Choice = tuple[str, float]  # A sampled bound's method and stage.
ONLINE_AT_START = (ONLINE, 0.0)  # The online bound before any purchase, in which only a cascade's RR sets are random.
_EVERY_FAMILY = ("lattice", "items", "assignment")
_COVERING = ("lattice", "assignment")

METHODS = (
    Method(INTEGER, _EVERY_FAMILY, on_plans=integer.optimum, costly=integer.can_solve),
    Method("branch and bound", _EVERY_FAMILY, on_plans=integer.bound, costly=integer.can_solve),
    Method("coverage dual", _EVERY_FAMILY, on_plans=dual.best_plan),
    Method("tangents", _EVERY_FAMILY, on_plans=tangents.best_plan),
    Method(HINDSIGHT, _COVERING, hindsight.deterministic, hindsight.sample, hindsight.cap, covers_soft=True),
    Method(ONLINE, ("lattice",), online.deterministic, online.sample, online.cap),
    Method("mixed", _COVERING, None, mixed.sample, online.cap, costly=mixed.applies),
    Method("facility dual", ("lattice",), facilities.deterministic),
    Method(ROUTES, _EVERY_FAMILY, routes.deterministic, costly=routes.applies, on_plans=routes.best_plan),
    Method("block gains", ("lattice",), blocks.deterministic, on_plans=blocks.best_plan),
    Method("concave", ("items",), continuous.concave),
    Method("continuous greedy", ("items",), continuous.deterministic, continuous.sample, continuous.cap),
    Method("top gains", ("assignment",), top_gains.deterministic),
    Method("many top gains", ("assignment",), many_gains.deterministic, costly=many_gains.applies),
    Method("semidefinite", ("assignment",), semidefinite.deterministic),
)


def _methods(problem: Problem, costly: bool) -> list[Method]:
    """Return the methods for the problem's family. The costly ones are left out unless asked for."""
    return [method for method in METHODS if problem.family.name in method.families and (costly or not method.costly)]


def has_costly_bounds(problem: Problem) -> bool:
    """Return whether any of the bounds that need `tighten` would run on this problem."""
    for method in _methods(problem, costly=True):
        is_for_plans_alone = method.on_plans and not method.deterministic
        if is_for_plans_alone and rewards_adapting(problem):  # It then says nothing of policies.
            continue
        if method.costly and method.costly(problem):
            return True
    return False


def _least_bound(method: Method, problem: Problem, plans: bool) -> float | None:
    """Return the method's bound on policies or, with `plans`, the lower of that and its bound on plans."""
    values = []
    if method.deterministic:
        values.append(method.deterministic(problem))
    if plans and method.on_plans:
        values.append(method.on_plans(problem))
    return min((value for value in values if value is not None), default=None)


def deterministic_bounds(
    problem: Problem, soft: bool = False, costly: bool = True, plans: bool = False
) -> dict[str, float]:
    """The bounds that need no sampling, by name. With `soft`, those that cover a soft budget.

    With `plans`, or where adapting cannot help, those on the best plan join them.
    """
    hard = with_budget_mode(problem, soft=False)
    plans = plans or not rewards_adapting(problem)
    ceiling = (problem if soft else hard).trivial_bound()
    bounds = dict([ceiling] if ceiling else [])
    for method in _methods(hard, costly):
        if soft and not method.covers_soft:
            continue
        value = _least_bound(method, hard, plans)
        if value is None:
            continue
        if method.name in EXACT_METHODS:
            return {method.name: value}
        bounds[method.name] = value
    return bounds


def sampled_bounds(problem: Problem, key: int, only: Choice | None = None, costly: bool = True) -> dict[Choice, float]:
    """Return one draw, in the world `key`, of each bound that is a mean over worlds, or of `only` one."""
    problem = with_budget_mode(problem, soft=False)
    if not problem.trivial_bound():  # Without a ceiling, no number of draws could vouch for a mean.
        return {}
    wanted_name, wanted_stage = only or (None, None)
    draws = {}
    for method in _methods(problem, costly):
        if method.sample and wanted_name in (None, method.name):
            for stage, value in method.sample(problem, key, wanted_stage).items():
                draws[method.name, stage] = value
    return draws


def draw(problem: Problem, key: int, choice: Choice, cut_off: bool = True) -> Draw:
    """One draw of a sampled bound, beside its ceiling."""
    value = sampled_bounds(problem, key, choice).get(choice, math.inf)
    if not (cut_off and math.isfinite(value)):
        return Draw(value, 0.0, math.inf)
    name, _ = choice
    cap = next(method.cap for method in METHODS if method.name == name)
    if cap:
        return cap(problem, key, value)
    ceiling = trivial_bound_of(problem)
    return capped(value, ceiling, ceiling)
