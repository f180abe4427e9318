"""`plan`."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from ... import checks
from ...engine.threads import checked_jobs, using_threads
from ...envs.instances import plain_options
from ...envs.registry import env_name, make_env
from ...errors import InputError
from ...policies.plan_search import Found, search
from ...problems.base import Problem
from ...problems.premises.check import spot_check
from ...problems.structure import Cut
from ...version import __version__
from ..best_plan import bound_on_plans
from ..saved import FORMAT
from .adapting import adapting
from .appraisal import Appraisal, appraise, trimmed
from .choices import choices, file_options, given_levels, instance_without
from .outputs import PlanResult
from .spending import check_buys_something, why_unspent


def plan(
    env: Any,
    *,
    include: Any = None,
    exclude: Any = None,
    given: Any = None,
    budgets: Sequence[Any] | None = None,
    effort: float = 1.0,
    seed: int = 0,
    jobs: int | None = -1,
    progress: Callable[[str, int, int], None] | None = None,
    **options: Any,
) -> PlanResult:
    """The best purchases that can be fixed in advance, what they are worth, and how close to the best plan that is.

    `env` is a name with its `options`, an environment or a `Problem`. `include` and `exclude` list labels, and
    `include` may also be a dictionary of least counts. `given` is a plan of your own to score beside ours: a table, a
    dictionary of counts or a list of labels. `budgets` adds the value at each of them. `effort` scales the annealing,
    and `seed` is that of the samples which judge a plan. `jobs` threads draw samples, or with -1 one for each core.
    The result is the same for any number.
    """
    with using_threads(checked_jobs(-1 if jobs is None else jobs)):
        effort, seed = checks.number("effort", effort, high=10**6), checks.whole("seed", seed, low=0)
        if options.get("resample"):
            raise InputError("a plan is for one instance: leave resample out")
        sweep = _sweep(env, budgets)
        if sweep and "budget" not in options:
            options["budget"] = sweep[-1]
        problem, options, exclude = instance_without(env, options, exclude)
        problem, file = problem.with_mode(False), file_options(options)
        fixed = choices(problem, include, exclude, file)
        check_buys_something(problem, fixed)
        theirs, read = (None, ()) if given is None else given_levels(problem, given, file)
        steps, done = 3 + len(sweep), 0

        def begin(step: str) -> None:
            nonlocal done
            if progress:
                progress(step, done, steps)
            done += 1

        begin("searching")
        found, ours = _best(fixed.problem, effort, seed)
        own = None if theirs is None else appraise(problem, theirs, seed)
        if (
            own
            and theirs is not None
            and own.value > ours.value
            and not ours.margin
            and _is_plan(fixed.problem, theirs)
        ):
            levels = trimmed(fixed.problem, theirs)
            found, ours = (
                Found(levels, "taking yours, which beat the search", found.exact),
                appraise(problem, levels, seed),
            )
        begin("certifying")
        certificate = _certificate(fixed.problem, found, ours, seed)
        begin("trying to adapt")
        more, curve = None if fixed.fixed else adapting(problem, found.levels, ours, seed), []
        for budget in sweep:
            begin(f"budget {budget}")
            other = (
                problem if np.array_equal(budget, options["budget"]) else _problem(env, {**options, "budget": budget})
            )
            point = ours if other is problem else _best(choices(other, include, exclude, file).problem, effort, seed)[1]
            curve.append({"budget": other.budget, "by_type": _by_type(other), **point.summary()})
        return PlanResult(
            {
                "format": FORMAT,
                "version": __version__,
                "env": env_name(env),
                "options": plain_options(options),
                "seed": seed,
                "notes": [*problem.notes, *fixed.notes, *read],
                "assumed": list(problem.assumed),
                "unit": problem.unit,
                "budget": problem.budget,
                "by_type": _by_type(problem),
                **ours.summary(),
                "costs_may_fall": problem.family.name == "items" and not problem.is_deterministic(),
                "unspent": why_unspent(problem, fixed, found.levels),
                "method": found.method,
                "choices_fixed": fixed.fixed,
                **certificate,
                "adapting": more,
                "given": own and own.summary(),
                "curve": curve,
            }
        )


def _problem(env: Any, options: dict[str, Any]) -> Problem:
    """A plan never passes the budget, so it has no use for a soft one."""
    return make_env(env, **options).problem.with_mode(False)


def _by_type(problem: Problem) -> list[int] | None:
    return problem.plan_space().quotas[1:].tolist() if problem.per_type else None


def _sweep(env: Any, budgets: Any) -> list[Any]:
    if budgets is None:
        return []
    if isinstance(env, (Problem, gym.Env)):
        raise InputError("budgets builds the instance anew for each: give the environment's name and options")
    try:
        if isinstance(budgets, str) or len(budgets) == 0:
            raise TypeError
        return sorted(budgets, key=lambda budget: float(np.sum(budget)))
    except (TypeError, ValueError):
        raise InputError(f"budgets is {budgets!r}: give a list of numbers") from None


def _is_plan(problem: Problem, levels: Any) -> bool:
    return problem.plan_space().allow(levels) and (not isinstance(problem.form, Cut) or bool(levels.all()))


def _best(problem: Problem, effort: float, seed: int) -> tuple[Found, Appraisal]:
    found = search(problem.start(), effort)
    levels = trimmed(problem, found.levels)
    return found._replace(levels=levels), appraise(problem, levels, seed)


def _certificate(problem: Problem, found: Found, ours: Appraisal, seed: int) -> dict[str, Any]:
    none = {"certified_plan": None, "exact": False, "best_plan": None}
    if fault := spot_check(problem):
        return none | {"uncertified": f"the problem is {fault}"}
    if found.exact:
        return {"certified_plan": 1.0, "exact": True, "best_plan": {"at_most": ours.value, "method": found.method}}
    bound = bound_on_plans(problem, seed)
    if bound is None or not math.isfinite(bound.limit) or ours.least is None:
        return none | {"uncertified": "no bound is known for this problem"}
    if ours.least < 0 or ours.least > bound.limit + 1e-9 * abs(bound.limit):
        return none | {"uncertified": "the value is below 0" if ours.least < 0 else "the value passes its bound"}
    share = min(ours.least / bound.limit, 1.0) if bound.limit > 0 else 1.0
    return {"certified_plan": share, "exact": False, "best_plan": {"at_most": bound.limit, "method": bound.method}}
