"""Upper bounds on the best possible value. Each is a file here and a row in `METHODS`."""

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
    semidefinite,
    tangents,
    top_gains,
)
from .base import Draw, Method, capped, trivial_bound_of

EXACT, HINDSIGHT, ONLINE = "dynamic programming", "hindsight", "online"
INTEGER = "integer programming"
EXACT_METHODS = frozenset({EXACT, INTEGER})
Choice = tuple[str, float]  # A sampled bound's method and stage.
POOLED = (ONLINE, 0.0)  # Before any purchase, only a cascade's estimates are random.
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
    Method("block gains", ("lattice",), blocks.deterministic, on_plans=blocks.best_plan),
    Method("concave", ("items",), continuous.concave),
    Method("continuous greedy", ("items",), continuous.deterministic, continuous.sample, continuous.cap),
    Method("top gains", ("assignment",), top_gains.deterministic),
    Method("many top gains", ("assignment",), many_gains.deterministic, costly=many_gains.applies),
    Method("semidefinite", ("assignment",), semidefinite.deterministic),
)


def _methods(problem: Problem, costly: bool) -> list[Method]:
    return [method for method in METHODS if problem.family.name in method.families and (costly or not method.costly)]


def has_costly_bounds(problem: Problem) -> bool:
    methods = (method for method in _methods(problem, True) if not (method.on_plans and rewards_adapting(problem)))
    return any(method.costly and method.costly(problem) for method in methods)


def deterministic_bounds(
    problem: Problem, soft: bool = False, costly: bool = True, plans: bool = False
) -> dict[str, float]:
    """The bounds that need no sampling, by name. With `soft`, those that cover a soft budget.

    With `plans`, or where adapting cannot help, those on the best plan join them.
    """
    hard, plans = with_budget_mode(problem, soft=False), plans or not rewards_adapting(problem)
    ceiling = (problem if soft else hard).trivial_bound()
    bounds = dict([ceiling] if ceiling else [])
    for method in _methods(hard, costly):
        functions = filter(
            None, [method.deterministic, method.on_plans if plans else None] * (method.covers_soft or not soft)
        )
        if (value := min((found for each in functions if (found := each(hard)) is not None), default=None)) is not None:
            if method.name in EXACT_METHODS:
                return {method.name: value}
            bounds[method.name] = value
    return bounds


def sampled_bounds(problem: Problem, key: int, only: Choice | None = None, costly: bool = True) -> dict[Choice, float]:
    """One draw of each bound that is a mean over worlds. Without a ceiling, no number of draws could vouch for one."""
    problem, draws = with_budget_mode(problem, soft=False), dict[Choice, float]()
    name, stage = only or (None, None)
    for method in _methods(problem, costly) if problem.trivial_bound() else ():
        if method.sample and name in (None, method.name):
            draws |= {(method.name, at): value for at, value in method.sample(problem, key, stage).items()}
    return draws


def draw(problem: Problem, key: int, choice: Choice, cut_off: bool = True) -> Draw:
    """One draw of a sampled bound, beside its ceiling."""
    value = sampled_bounds(problem, key, choice).get(choice, math.inf)
    if not (cut_off and math.isfinite(value)):
        return Draw(value, 0.0, math.inf)
    cap = next(method.cap for method in METHODS if method.name == choice[0])
    return cap(problem, key, value) if cap else capped(value, trivial_bound_of(problem), trivial_bound_of(problem))
