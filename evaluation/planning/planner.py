"""`plan`."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from ... import checks
from ...engine.threads import checked_jobs, using_threads
from ...envs.instances import options_of, plain_options
from ...envs.maps import map_of
from ...envs.reading.labels import is_known, purchases_of
from ...envs.registry import env_class, env_name
from ...errors import InputError
from ...files.assumptions import plain_sentences
from ...files.counts import read_counts
from ...files.source import DataFile
from ...policies.plan_search import Found, search
from ...problems.constraints.choices import start_elements
from ...problems.constraints.combined import is_coupled, is_ordered, plan_rows, plan_space, without_kind
from ...problems.constraints.limits import Limits
from ...problems.derived import is_deterministic, structure_of, untouched
from ...problems.premises.check import spot_check
from ...problems.problem import Problem
from ...problems.structures.cut import Cut
from ...version import __version__
from ..best_plan import bound_on_plans
from ..saved import FORMAT, protects_inputs
from .adapting import adapting
from .appraisal import Appraisal, appraise, appraise_order, trimmed, without_idle_stops
from .checking import check_ours, check_theirs, limits_at_risk, purchases_in
from .choices import choices, file_options, instance, instance_without
from .outputs import PlanResult
from .service import Service, service_of, site_figures
from .spending import by_group, by_limit, check_buys_something, why_unspent
from .target import Planned, cheapest, cheapest_of_the_best, enough_budget, pays_for_everything


@protects_inputs
def plan(
    env: Any,
    *,
    include: Any = None,
    exclude: Any = None,
    given: Any = None,
    budgets: Sequence[Any] | None = None,
    target: float | None = None,
    effort: float = 1.0,
    seed: int = 0,
    jobs: int | None = -1,
    progress: Callable[[str, int, int], None] | None = None,
    **options: Any,
) -> PlanResult:
    """The best purchases that can be fixed in advance, what they are worth, and how close to the best plan that is.

    `env` is a name with its `options`, an environment or a `Problem`. `include` and `exclude` list labels, and
    `include` may also be a dictionary of least counts. `given` is a plan of your own to score beside ours: a table, a
    dictionary of counts or a list of labels. `budgets` adds the value at each of them. With `target`, the plan is the
    cheapest that reaches it. `limits` may have lower limits here. `effort` scales the search, and
    `seed` is that of the samples which judge a plan. `jobs` threads draw samples, or with -1 one for each core.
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
        file, steps, done = file_options(options), 3 + len(sweep), 0
        if problem.is_model:
            raise InputError("a search lives on what each look reveals, so it has no plan: use advise")

        def begin(step: str) -> None:
            nonlocal done
            if progress:
                progress(step, done, steps)
            done += 1

        def at(budget: Any) -> Problem:
            """A plan never passes the budget, so it has no use for a soft one."""
            return instance(env, {**options, "budget": budget}).with_mode(False)

        def fixed_in(other: Problem) -> Problem:
            return choices(other, include, exclude, file).problem

        def best(other: Problem) -> Planned:
            return _best(other, effort, seed)

        begin("searching")
        is_any_budget = False
        if target is not None:
            target = checks.positive("target", target)
            if (
                isinstance(env, str)
                and "budget" not in options
                and "budget" in options_of(env_class(env).build or plan)
            ):
                enough = enough_budget(at, lambda each: _best(fixed_in(each), 0.01, seed), target)
                problem = at(enough)
                is_any_budget = pays_for_everything(problem, enough)
        fixed, chosen = choices(problem := problem.with_mode(False), include, exclude, file)
        check_buys_something(fixed)
        theirs, own, read = (None, None, ()) if given is None else _theirs(problem, given, file, seed)
        if target is None:
            (found, ours), aim = cheapest_of_the_best(fixed, best, best(fixed)), {}
            if theirs and own and own.value > ours.value and not ours.margin and _is_plan(fixed, theirs):
                found, ours = _appraised(fixed, theirs._replace(exact=found.exact), seed)
        else:
            fixed, (found, ours), least = cheapest(fixed, best, target, seed, is_any_budget)
            aim = {"target": target, "least_spend": least}
        begin("certifying")
        check_ours(fixed, found)
        bought = purchases_in(fixed, found)
        service = service_of(problem, bought, seed)
        certificate = _certificate(fixed, found, ours, seed)
        if service is not None:
            certificate |= _by_distance(certificate, ours, service)
        is_fixed = bool(include or exclude) or is_coupled(fixed)
        begin("trying to adapt")
        more, curve = None if include or exclude or target else adapting(problem, found.levels, ours, seed), []
        for budget in sweep:
            begin(f"budget {budget}")
            other = problem if np.array_equal(budget, options["budget"]) and not target else at(budget)
            point = ours
            if other is not problem:
                other_fixed = fixed_in(other)
                point = cheapest_of_the_best(other_fixed, best, best(other_fixed)).appraisal
            curve.append({"budget": other.budget, "by_type": _by_type(other), **point.summary()})
        stops = [
            *start_elements(problem),
            *(map(problem.element_of, found.order) if found.order else np.flatnonzero(found.levels).tolist()),
        ]
        return PlanResult(
            {
                "format": FORMAT,
                "version": __version__,
                "env": env_name(env),
                "options": plain_options(options),
                "seed": seed,
                "notes": [*problem.notes, *chosen, *read],
                "assumed": plain_sentences(problem.assumed, replaced="budget" if target else None),
                "unit": problem.unit,
                "budget": ours.spend if target and "budget" not in options else problem.budget,
                "by_type": _by_type(problem),
                **ours.summary(),
                **site_figures(problem, ours.value, service),
                **aim,
                "opening": untouched(problem).value if start_elements(problem) else 0.0,
                "way_back": ours.way_back,
                "groups": by_group(problem, found.levels),
                "limits": by_limit(problem, found.levels),
                "may_fail": limits_at_risk(untouched(fixed), bought),
                "map": map_of(problem, list(dict.fromkeys(stops))),
                "costs_may_fall": problem.family.name == "items" and not is_deterministic(problem),
                "unspent": None if target else why_unspent(fixed, found.levels, ours.spend),
                "method": found.method,
                "choices_fixed": is_fixed,
                **certificate,
                "adapting": more,
                "given": own and theirs and _summary_of_theirs(problem, theirs, own, seed),
                "curve": curve,
            }
        )


def _by_type(problem: Problem) -> list[int] | None:
    return plan_space(problem).quotas[1:].tolist() if problem.per_type else None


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


def _theirs(problem: Problem, given: Any, file: DataFile, seed: int) -> tuple[Found, Appraisal, tuple[str, ...]]:
    """The user's plan is scored even if it breaks a limit."""
    entries, notes = read_counts("given", given, lambda label: is_known(problem, label), file)
    problem = without_kind(problem, Limits)
    order, rounded = purchases_of(problem, "given", entries)
    check_theirs(problem, order)
    levels = plan_space(problem).levels_after(untouched(problem).levels, order)
    found = Found(levels, "taking yours, which beat the search", False, order if is_ordered(problem) else None)
    return (
        found,
        appraise_order(problem, order, seed) if is_ordered(problem) else appraise(problem, levels, seed),
        notes + rounded,
    )


def _summary_of_theirs(problem: Problem, theirs: Found, own: Appraisal, seed: int) -> dict[str, Any]:
    service = service_of(without_kind(problem, Limits), purchases_in(problem, theirs), seed)
    return own.summary() | site_figures(problem, own.value, service) | {"breaks": _broken(problem, theirs)}


def _broken(problem: Problem, found: Found) -> list[str]:
    rows = plan_rows(problem)
    used = rows.used(found.levels)
    return [name for name, holds in zip(rows.names, (rows.low <= used) & (used <= rows.high), strict=True) if not holds]


def _is_plan(problem: Problem, found: Found) -> bool:
    is_whole = not isinstance(structure_of(problem), Cut) or bool(found.levels.all())
    return is_whole and problem.feasible(purchases_in(problem, found))


def _appraised(problem: Problem, found: Found, seed: int) -> Planned:
    """Without what gains nothing, checked, and valued."""
    if found.order is None:
        found = found._replace(levels=trimmed(problem, found.levels))
        check_ours(problem, found)
        return Planned(found, appraise(problem, found.levels, seed))
    order = without_idle_stops(problem, found.order)
    found = found._replace(levels=plan_space(problem).levels_after(untouched(problem).levels, order), order=order)
    check_ours(problem, found)
    return Planned(found, appraise_order(problem, order, seed))


def _best(problem: Problem, effort: float, seed: int) -> Planned:
    return _appraised(problem, search(problem.start(), effort), seed)


def _by_distance(certificate: dict[str, Any], ours: Appraisal, service: Service) -> dict[str, Any]:
    """A certificate of distance saved, as one of the mean distance."""
    if certificate["certified_plan"] is None or ours.least is None or service.mean_distance is None:
        return {"least_mean_distance": None}
    gap = 0.0 if certificate["exact"] else max(certificate["best_plan"]["at_most"] - ours.least, 0.0)
    share = max(1 - gap / service.distance, 0.0) if service.distance > 0 else certificate["certified_plan"]
    return {"least_mean_distance": service.least_mean_distance(gap), "certified_plan": share}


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
