"""Upper bounds on the best possible value. Each is a file here and a row in `METHODS`."""

import math

from ...problems.base import Problem
from . import (
    blocks,
    concave,
    continuous,
    coverage,
    hindsight,
    integer,
    many_gains,
    mixed,
    online,
    semidefinite,
    top_gains,
)
from .base import Draw, Method, capped, ceiling_of

EXACT, HINDSIGHT, ONLINE = "dynamic programming", "hindsight", "online"
INTEGER = "integer programming"
EXACT_METHODS = frozenset({EXACT, INTEGER})
Choice = tuple[str, float]  # A sampled bound's method and stage.
POOLED = (ONLINE, 0.0)  # Before any purchase, only a cascade's estimates are random.
_EVERY_FAMILY = ("lattice", "items", "assignment")
_COVERING = ("lattice", "assignment")

METHODS = (
    Method(INTEGER, _EVERY_FAMILY, integer.closed, costly=integer.applies),
    Method("branch and bound", _EVERY_FAMILY, integer.sure, costly=integer.applies),
    Method("coverage dual", _COVERING, coverage.sure),
    Method(HINDSIGHT, _EVERY_FAMILY, hindsight.sure, hindsight.sample, hindsight.cap, covers_soft=True),
    Method(ONLINE, ("lattice",), online.sure, online.sample, online.cap),
    Method("mixed", _COVERING, lambda problem: None, mixed.sample, online.cap, costly=mixed.applies),
    Method("block gains", ("lattice",), blocks.sure),
    Method("concave", ("items",), concave.sure),
    Method("continuous greedy", ("items",), continuous.sure, continuous.sample, continuous.cap),
    Method("top gains", ("assignment",), top_gains.sure),
    Method("many top gains", ("assignment",), many_gains.sure, costly=many_gains.applies),
    Method("semidefinite", ("assignment",), semidefinite.sure),
)


def _methods(problem: Problem, costly: bool) -> list[Method]:
    return [method for method in METHODS if problem.family.name in method.families and (costly or not method.costly)]


def has_costly_bounds(problem: Problem) -> bool:
    return any(method.costly and method.costly(problem) for method in _methods(problem, True))


def sure_bounds(problem: Problem, soft: bool = False, costly: bool = True) -> dict[str, float]:
    """The problem's own ceiling, and the bounds that need no sampling. With `soft`, those that cover a soft budget."""
    hard = problem.with_mode(False)
    ceiling = (problem if soft else hard).ceiling()
    bounds = dict([ceiling] if ceiling else [])
    for method in _methods(hard, costly):
        if (method.covers_soft or not soft) and (value := method.sure(hard)) is not None:
            if method.name in EXACT_METHODS:
                return {method.name: value}
            bounds[method.name] = value
    return bounds


def sampled_bounds(problem: Problem, key: int, only: Choice | None = None, costly: bool = True) -> dict[Choice, float]:
    """One draw of each bound that is a mean over worlds. Without a ceiling, no number of draws could vouch for one."""
    problem, draws = problem.with_mode(False), dict[Choice, float]()
    name, stage = only or (None, None)
    for method in _methods(problem, costly) if problem.ceiling() else ():
        if method.sample and name in (None, method.name):
            draws |= {(method.name, at): value for at, value in method.sample(problem, key, stage).items()}
    return draws


def draw(problem: Problem, key: int, choice: Choice, cut_off: bool = True) -> Draw:
    """One draw of a sampled bound, beside its ceiling."""
    value = sampled_bounds(problem, key, choice).get(choice, math.inf)
    if not (cut_off and math.isfinite(value)):
        return Draw(value, 0.0, math.inf)
    cap = next(method.cap for method in METHODS if method.name == choice[0])
    return cap(problem, key, value) if cap else capped(value, ceiling_of(problem), ceiling_of(problem))
