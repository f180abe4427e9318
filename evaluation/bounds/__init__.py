"""Upper bounds on the best possible value. Each is a file here and a row in `METHODS`."""

import math

from ...problems.base import Problem
from . import concave, continuous, hindsight, online, semidefinite, top_gains
from .base import Draw, Method, capped, ceiling_of

EXACT, HINDSIGHT, ONLINE = "dynamic programming", "hindsight", "online"
Choice = tuple[str, float]  # A sampled bound's method and stage.
POOLED = (ONLINE, 0.0)  # Before any purchase, only a cascade's estimates are random.
_EVERY_FAMILY = ("lattice", "items", "assignment")

METHODS = (
    Method(HINDSIGHT, _EVERY_FAMILY, hindsight.sure, hindsight.sample, hindsight.cap, covers_soft=True),
    Method(ONLINE, ("lattice",), online.sure, online.sample, online.cap),
    Method("concave", ("items",), concave.sure),
    Method("continuous greedy", ("items",), continuous.sure, continuous.sample, continuous.cap),
    Method("top gains", ("assignment",), top_gains.sure),
    Method("semidefinite", ("assignment",), semidefinite.sure),
)


def _methods(problem: Problem) -> list[Method]:
    return [method for method in METHODS if problem.family.name in method.families]


def sure_bounds(problem: Problem, soft: bool = False) -> dict[str, float]:
    """The problem's own ceiling, and the bounds that need no sampling. With `soft`, those that cover a soft budget."""
    hard = problem.with_mode(False)
    ceiling = (problem if soft else hard).ceiling()
    bounds = dict([ceiling] if ceiling else [])
    for method in _methods(hard):
        if (method.covers_soft or not soft) and (value := method.sure(hard)) is not None:
            bounds[method.name] = value
    return bounds


def sampled_bounds(problem: Problem, key: int, only: Choice | None = None) -> dict[Choice, float]:
    """One draw of each bound that is a mean over worlds. Without a ceiling, no number of draws could vouch for one."""
    problem, draws = problem.with_mode(False), dict[Choice, float]()
    name, stage = only or (None, None)
    for method in _methods(problem) if problem.ceiling() else ():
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
