"""`plan`, in its steps: build, search, value, certify, report."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...engine.threads import checked_jobs, using_threads
from ...envs.instances import plain_options
from ...envs.maps import map_of
from ...envs.registry import env_name
from ...errors import InputError
from ...files.assumptions import plain_sentences
from ...policies.plan_search import Found, search
from ...problems.constraints.choices import start_elements
from ...problems.constraints.combined import is_coupled, plan_space
from ...problems.derived import is_deterministic, structure_of, untouched
from ...problems.family_traits import is_per_type, with_budget_mode
from ...problems.problem import Problem
from ...problems.structures.search import Search
from ..saved import protects_inputs
from .adapting import adapting
from .appraisal import appraise, appraise_order, trimmed, without_idle_stops
from .certifying import Certified, certify
from .checking import check_ours, limits_at_risk, purchases_in
from .choices import file_options, instance_without
from .given import Theirs, beats, read_theirs
from .outputs import PlanResult
from .records import Adapting, CurvePoint, PlanRecord
from .request import PlanRequest, sorted_budgets
from .service import Service, service_of, site_figures
from .spending import by_group, by_limit, check_buys_something, why_unspent
from .target import Planned, cheapest, cheapest_of_the_best, enough_budget, pays_for_everything, target_value

BRIEF_EFFORT = 0.01  # Of the searches that only look for a budget that is enough.


class _Built(NamedTuple):
    problem: Problem  # Without the user's choices.
    fixed: Problem  # With them among its constraints.
    notes: tuple[str, ...]
    is_any_budget: bool  # Whether no larger budget would allow another plan.
    theirs: Theirs | None


class _Searched(NamedTuple):
    problem: Problem  # With the user's choices and, for a target, with the plan's own spend as its budget.
    planned: Planned
    least_spend: float | None = None


@protects_inputs
def plan(
    env: Any,
    *,
    include: Any = None,
    exclude: Any = None,
    given: Any = None,
    budgets: Sequence[Any] | None = None,
    target: float | str | None = None,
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
    cheapest that reaches it, and "80%" is that share of all the worth.
    `limits` may have lower limits here. `effort` scales the search, and
    `seed` is that of the samples which judge a plan. `jobs` threads draw samples, or with -1 one for each core.
    The result is the same for any number.
    """
    threads = checked_jobs(-1 if jobs is None else jobs)
    effort = checks.number("effort", effort, high=10**6)
    seed = checks.whole("seed", seed, low=0)
    if options.get("resample"):
        raise InputError("a plan is for one instance: leave resample out")
    budgets = sorted_budgets(env, budgets)
    if budgets:
        options.setdefault("budget", budgets[-1])
    begin = _announcer(progress, 3 + len(budgets))

    with using_threads(threads):
        problem, options, exclude = instance_without(env, options, exclude)
        request = PlanRequest(
            env=env,
            options=options,
            include=include,
            exclude=exclude,
            given=given,
            budgets=budgets,
            target=None if target is None else target_value(problem, target),
            effort=effort,
            seed=seed,
        )
        begin("searching")
        built = _build(request, problem)
        searched = _search(request, built)

        begin("certifying")
        service = _value_service(request, built, searched)
        certified = certify(searched.problem, searched.planned, service, seed)

        begin("trying to adapt")
        more = _adapting(request, built, searched.planned)
        curve = []
        for budget in budgets:
            begin(f"budget {budget}")
            curve.append(_curve_point(request, built, searched.planned, budget))
        return PlanResult(_report(request, built, searched, service, certified, more, curve))


def _announcer(progress: Callable[[str, int, int], None] | None, n_steps: int) -> Callable[[str], None]:
    """A function that tells `progress` of each step as it begins."""
    done = itertools.count()

    def begin(step: str) -> None:
        if progress:
            progress(step, next(done), n_steps)

    return begin


def _build(request: PlanRequest, problem: Problem) -> _Built:
    """Settle the budget, add the user's choices, and read the user's own plan."""
    if isinstance(structure_of(problem), Search):
        raise InputError("a search lives on what each look reveals, so it has no plan: use advise")
    problem = with_budget_mode(problem, soft=False)
    is_any_budget = False
    if request.target is not None and request.leaves_budget_open:

        def brief_search(other: Problem) -> Planned:
            return _best(request.choices_in(other).problem, BRIEF_EFFORT, request.seed)

        enough = enough_budget(request.instance_at, brief_search, request.target)
        problem = request.instance_at(enough)
        is_any_budget = pays_for_everything(problem, enough)

    fixed, notes = request.choices_in(problem)
    check_buys_something(fixed)
    theirs = None
    if request.given is not None:
        theirs = read_theirs(problem, request.given, file_options(request.options), request.seed)
        notes += theirs.notes
    return _Built(problem, fixed, (*problem.notes, *notes), is_any_budget, theirs)


def _search(request: PlanRequest, built: _Built) -> _Searched:
    """The cheapest plan that reaches the target, or else the best within the budget."""
    if request.target is not None:
        best = functools.partial(_best, effort=request.effort, seed=request.seed)
        return _Searched(*cheapest(built.fixed, best, request.target, request.seed, built.is_any_budget))
    planned = _cheapest_best(request, built.fixed)
    if built.theirs and beats(built.fixed, built.theirs, planned.appraisal):
        planned = _valued(built.fixed, built.theirs.found._replace(exact=planned.found.exact), request.seed)
    return _Searched(built.fixed, planned)


def _cheapest_best(request: PlanRequest, problem: Problem) -> Planned:
    best = functools.partial(_best, effort=request.effort, seed=request.seed)
    return cheapest_of_the_best(problem, best, best(problem))


def _best(problem: Problem, effort: float, seed: int) -> Planned:
    return _valued(problem, search(problem.start(), effort), seed)


def _valued(problem: Problem, found: Found, seed: int) -> Planned:
    """Take out what gains nothing, check what is left, and value it."""
    if found.order is None:
        found = found._replace(levels=trimmed(problem, found.levels))
        check_ours(problem, found)
        return Planned(found, appraise(problem, found.levels, seed))
    order = without_idle_stops(problem, found.order)
    found = found._replace(levels=plan_space(problem).levels_after(untouched(problem).levels, order), order=order)
    check_ours(problem, found)
    return Planned(found, appraise_order(problem, order, seed))


def _value_service(request: PlanRequest, built: _Built, searched: _Searched) -> Service | None:
    """Check the final plan and, if it is one of sites, find how far the places are from them."""
    found = searched.planned.found
    check_ours(searched.problem, found)
    return service_of(built.problem, purchases_in(searched.problem, found), request.seed)


def _adapting(request: PlanRequest, built: _Built, planned: Planned) -> Adapting | None:
    """Plain `advise` knows of no choices and no target, so with those it is no fair rival."""
    if request.has_choices or request.target:
        return None
    return adapting(built.problem, planned.found.levels, planned.appraisal, request.seed)


def _curve_point(request: PlanRequest, built: _Built, planned: Planned, budget: Any) -> CurvePoint:
    problem = built.problem
    if request.target or not np.array_equal(budget, request.options["budget"]):
        problem = request.instance_at(budget)
        planned = _cheapest_best(request, request.choices_in(problem).problem)
    return CurvePoint(budget=problem.budget, by_type=_by_type(problem), **vars(planned.appraisal.valuation()))


def _report(
    request: PlanRequest,
    built: _Built,
    searched: _Searched,
    service: Service | None,
    certified: Certified,
    more: Adapting | None,
    curve: list[CurvePoint],
) -> PlanRecord:
    problem = built.problem
    fixed = searched.problem
    found, ours = searched.planned
    has_target = request.target is not None
    return PlanRecord(
        env=env_name(request.env),
        options=plain_options(request.options),
        seed=request.seed,
        notes=list(built.notes),
        assumed=plain_sentences(problem.assumed, replaced="budget" if has_target else None),
        unit=problem.unit,
        budget=ours.spend if has_target and "budget" not in request.options else problem.budget,
        by_type=_by_type(problem),
        **vars(ours.valuation()),
        **vars(site_figures(problem, ours.value, service)),
        target=request.target,
        least_spend=searched.least_spend,
        opening=untouched(problem).value if start_elements(problem) else 0.0,
        way_back=ours.way_back,
        groups=by_group(problem, found.levels),
        limits=by_limit(problem, found.levels),
        may_fail=limits_at_risk(untouched(fixed), purchases_in(fixed, found)),
        map=map_of(problem, _stops(problem, found)),
        costs_may_fall=problem.family.name == "items" and not is_deterministic(problem),
        unspent=None if has_target else why_unspent(fixed, found.levels, ours.spend),
        method=found.method,
        choices_fixed=request.has_choices or is_coupled(fixed),
        certificate=certified.certificate,
        least_mean_distance=certified.least_mean_distance,
        adapting=more,
        given=built.theirs.record(problem, request.seed) if built.theirs else None,
        curve=curve,
    )


def _by_type(problem: Problem) -> list[int] | None:
    return plan_space(problem).quotas[1:].tolist() if is_per_type(problem) else None


def _stops(problem: Problem, found: Found) -> list[int]:
    """The start's elements and then the plan's, each once."""
    if found.order:
        elements = [problem.element_of(action) for action in found.order]
    else:
        elements = np.flatnonzero(found.levels).tolist()
    return list(dict.fromkeys([*start_elements(problem), *elements]))
