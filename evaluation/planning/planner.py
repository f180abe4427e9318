"""`plan`, in its steps: build, search, value, certify, report."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...engine.progress import Progress, in_steps
from ...engine.threads import checked_jobs, using_threads
from ...envs.aliases import EnvLike
from ...envs.instances import plain_options
from ...envs.maps import map_of, served_places
from ...envs.registry import env_name
from ...errors import InputError, NoPlanError
from ...files.aliases import LabelsLike
from ...files.assumptions import after_choices, plain_sentences, recording
from ...policies.plan_search import Found, search
from ...problems.constraints.choices import start_elements
from ...problems.constraints.combined import is_coupled, plan_space
from ...problems.derived import is_deterministic, on_rr_sets, structure_of, untouched
from ...problems.family_traits import is_per_type, with_budget_mode
from ...problems.modelled import model_flaw
from ...problems.problem import Problem
from ...problems.structures.search import Search
from ..best_plan import unbeatable_levels
from ..saved import protects_inputs
from .adapting import adapting
from .appraisal import NOTHING, appraise, appraise_order, trimmed, without_idle_stops
from .certifying import Certified, certify
from .checking import check_ours, limits_at_risk, purchases_in
from .choices import file_options, instance_without
from .given import Theirs, beats, read_theirs
from .outputs import PlanResult
from .records import Adapting, CurvePoint, PlanRecord
from .request import Budget, PlanRequest, sorted_budgets
from .service import Service, service_of, site_figures
from .solving import is_out_of_reach, solved
from .spending import by_group, by_limit, check_buys_something, why_unspent
from .target import Planned, Scope, cheapest, cheapest_of_the_best, enough_budget, pays_for_everything, target_value

BRIEF_EFFORT = 0.01  # Of the searches that only look for a budget that is enough.
TARGET_SEARCHES = 4  # The full searches that a target usually takes.
NOTHING_TO_GAIN = 0.003  # Of a cascade's value. It is less than the 95% margin of the samples that value a plan.
TARGET_FINISHING = 0.2  # A target takes many searches, so the solver has this share of the effort in each.


class _Built(NamedTuple):
    """The instance that is searched, with the notes on reading it and the user's own plan."""

    problem: Problem  # Without the user's choices.
    fixed: Problem  # With them among its constraints.
    notes: tuple[str, ...]
    assumed: tuple[str, ...]
    is_any_budget: bool  # Whether no larger budget would allow another plan.
    theirs: Theirs | None

    @property
    def has_choices(self) -> bool:
        """Whether `include` or `exclude` added a constraint."""
        return self.fixed.constraints != self.problem.constraints


class _Searched(NamedTuple):
    """The plan that the search ended with, and the instance on which it is certified."""

    problem: Problem  # With the user's choices and, for a target, with the plan's own spend as its budget.
    planned: Planned
    least_spend: float | None = None


@protects_inputs
def plan(
    env: EnvLike,
    *,
    include: LabelsLike | None = None,
    exclude: LabelsLike | None = None,
    given: LabelsLike | None = None,
    budgets: Sequence[Budget] | None = None,
    target: float | str | None = None,
    effort: float = 1.0,
    seed: int = 0,
    jobs: int | None = -1,
    progress: Progress | None = None,
    **options: Any,
) -> PlanResult:
    """Find the best purchases that can be fixed in advance, their worth, and how close to the best plan that is.

    Parameters
    ----------
    env : str, gymnasium.Env or Problem
        An environment's name, an environment, or a problem.
    include : labels or dict, optional
        What the plan must buy: labels, or a dictionary of least counts.
    exclude : labels, optional
        What it must not buy.
    given : table, dict or labels, optional
        A plan of your own, which is scored beside ours.
    budgets : list, optional
        Further budgets at which to give the value. Each is a number, or a number for each type.
    target : float or str, optional
        A value, or a share of all the worth such as "80%". The plan is then the cheapest that was found to reach it.
    effort : float, default 1
        A factor on the length of the search.
    seed : int, default 0
        The seed of the samples that judge a plan.
    jobs : int, default -1
        How many threads draw samples, or -1 for one on each core. The result is the same for any number.
    progress : callable, optional
        It is called now and then with the name of the step that is running, how much is done, and of how much.
    **options
        The environment's options, if `env` is a name. `limits` may have lower limits here.

    Returns
    -------
    PlanResult
        The purchases, their value and their certificate.

    Raises
    ------
    InputError
        If an option or a file is wrong, the budget buys nothing, or no plan is found that meets the limits or `target`.

    Examples
    --------
    >>> import submodgym
    >>> reach = [("radio", "Ann", 0.5), ("radio", "Bob", 0.5), ("TV", "Bob", 0.5), ("TV", "Cy", 0.5)]
    >>> result = submodgym.plan("BudgetAllocation", graph=reach, budget=2)
    >>> sorted(row.label for row in result.purchases)
    ['TV', 'radio']
    >>> result.value
    1.75
    """
    threads = checked_jobs(-1 if jobs is None else jobs)
    effort = checks.number("effort", effort, high=10**6)
    seed = checks.whole("seed", seed, low=0)
    if options.get("resample"):
        raise InputError("a plan is for one instance: leave resample out")
    budgets = sorted_budgets(env, budgets)
    if budgets:
        options.setdefault("budget", budgets[-1])

    with using_threads(threads), in_steps(progress, 3 + len(budgets)) as steps:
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
        steps.begin("searching", effort if target is None else TARGET_SEARCHES * effort)
        built = _build(request, problem)
        searched = _search(request, built)

        steps.begin("certifying")
        service = _value_service(request, built, searched)
        certified = certify(searched.problem, searched.planned, service, seed)

        steps.begin("trying to adapt")
        more = _adapting(request, built, searched.planned)
        curve = []
        for budget in budgets:
            steps.begin(f"budget {budget}", effort)
            curve.append(_curve_point(request, built, searched.planned, budget))
        return PlanResult(_report(request, built, searched, service, certified, more, curve))


def _build(request: PlanRequest, problem: Problem) -> _Built:
    """Settle the budget, add the user's choices, and read the user's own plan."""
    if isinstance(structure_of(problem), Search):
        raise InputError("a search lives on what each look reveals, so it has no plan: use advise")
    problem = with_budget_mode(problem, soft=False)
    is_any_budget = False
    if request.target is not None and request.leaves_budget_open:

        def brief_search(other: Problem) -> Planned:
            return _unfinished(request.choices_in(other).problem, BRIEF_EFFORT, request.seed)

        enough = enough_budget(request.instance_at, brief_search, request.target)
        problem = request.instance_at(enough)
        is_any_budget = pays_for_everything(problem, enough)

    with recording() as read:
        fixed, notes = request.choices_in(problem)
        check_buys_something(fixed)
        theirs = None
        if request.given is not None:
            theirs = read_theirs(problem, request.given, file_options(request.options), request.seed)
            notes += theirs.notes
    assumed = after_choices(problem.assumed, read)
    return _Built(problem, fixed, (*problem.notes, *notes), assumed, is_any_budget, theirs)


def _is_restricted(request: PlanRequest, built: _Built) -> bool:
    """Whether the user ruled out any plan that the budget allows. What is proven holds only among the others."""
    has_lost_elements = "exclude" in request.options  # See `instance_without`.
    return bool(built.fixed.constraints) or has_lost_elements


def _search(request: PlanRequest, built: _Built) -> _Searched:
    """The cheapest plan that reaches the target, or else the best within the budget."""
    if request.target is not None:
        best = functools.partial(_best, request, wanted=request.target, share=TARGET_FINISHING)
        brief = functools.partial(_unfinished, effort=BRIEF_EFFORT * request.effort, seed=request.seed)
        scope = Scope(built.is_any_budget, _is_restricted(request, built))
        return _Searched(*cheapest(built.fixed, brief, best, request.target, request.seed, scope))
    planned = _cheapest_best(request, built.fixed)
    if built.theirs and beats(built.fixed, built.theirs, planned.appraisal):
        found = built.theirs.found._replace(exact=planned.found.exact, at_most=planned.found.at_most)
        planned = _valued(built.fixed, found, request.seed)
    return _Searched(built.fixed, planned)


def _cheapest_best(request: PlanRequest, problem: Problem) -> Planned:
    """Search for the best plan, and break ties by the spend."""
    best = _best(request, problem)
    as_good = best.appraisal.value - NOTHING * abs(best.appraisal.value)

    def tied(cheaper: Problem) -> Planned:
        needed_solver = not search(problem.start(), request.effort).exact  # A second search is then slow.
        if needed_solver and is_out_of_reach(cheaper, as_good, best.found.levels, request.effort):
            raise NoPlanError("no cheaper plan is as good")
        return _best(request, cheaper, wanted=as_good)

    return cheapest_of_the_best(problem, tied, best)


def _best(request: PlanRequest, problem: Problem, wanted: float | None = None, share: float = 1.0) -> Planned:
    """Search for the best plan, let the solver go on from it with a `share` of the effort, and value it."""
    planned = _unfinished(problem, request.effort, request.seed)
    found = solved(problem, planned, share * request.effort, request.seed, wanted)
    return planned if found is planned.found else _valued(problem, found, request.seed)


def solved_plan(problem: Problem) -> Found | None:
    """Return the plan that `plan` gives by default, or None where the solver does not beat the search."""
    searched = _unfinished(problem, effort=1.0, seed=0)
    finished = _valued(problem, solved(problem, searched, effort=1.0, seed=0, wanted=None), seed=0)
    return finished.found if finished.appraisal.value > searched.appraisal.value else None


def _unfinished(problem: Problem, effort: float, seed: int) -> Planned:
    """Search for the best plan without the solver's last step, and value it."""
    return _valued(problem, _needs_no_search(problem, effort, seed) or search(problem.start(), effort), seed)


def _needs_no_search(problem: Problem, effort: float, seed: int) -> Found | None:
    """Return greedy's plan for a cascade, if the certificate's bound leaves a search next to nothing to gain."""
    if not on_rr_sets(problem) or is_coupled(problem) or plan_space(problem).floor.any():
        return None
    levels = unbeatable_levels(problem, seed, NOTHING_TO_GAIN / max(effort, 1))
    return None if levels is None or not levels.any() else Found(levels, "greedy", exact=False)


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
    """Measure what `advise` would add. It knows of no choices and no target, so with those it is no fair rival."""
    if built.has_choices or request.target:
        return None
    return adapting(built.problem, planned.found.levels, planned.appraisal, request.effort, request.seed)


def _curve_point(request: PlanRequest, built: _Built, planned: Planned, budget: Budget) -> CurvePoint:
    """Value our plan at one of `budgets`. `planned` serves if it was made for that budget."""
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
        assumed=plain_sentences(built.assumed, replaced="budget" if has_target else None),
        unit=problem.unit,
        budget=ours.spend if has_target and "budget" not in request.options else problem.budget,
        by_type=_by_type(problem),
        **vars(ours.valuation()),
        **vars(site_figures(problem, ours.value, service)),
        target=request.target,
        least_spend=None if model_flaw(problem) else searched.least_spend,
        opening=untouched(problem).value if start_elements(problem) else 0.0,
        way_back=ours.way_back,
        groups=by_group(problem, found.levels),
        limits=by_limit(problem, found.levels),
        may_fail=limits_at_risk(untouched(fixed), purchases_in(fixed, found)),
        map=map_of(problem, _stops(problem, found)),
        places=served_places(problem, _stops(problem, found)),
        costs_may_fall=problem.family.name == "items" and not is_deterministic(problem),
        unspent=None if has_target else why_unspent(fixed, found.levels, ours.spend),
        method=found.method,
        choices_fixed=_is_restricted(request, built),
        certificate=certified.certificate,
        least_mean_distance=certified.least_mean_distance,
        adapting=more,
        given=built.theirs.record(problem, request.seed) if built.theirs else None,
        curve=curve,
    )


def _by_type(problem: Problem) -> list[int] | None:
    """Return the budget of each type, where types have their own."""
    return plan_space(problem).quotas[1:].tolist() if is_per_type(problem) else None


def _stops(problem: Problem, found: Found) -> list[int]:
    """The start's elements and then the plan's, each once."""
    if found.order:
        elements = [problem.element_of(action) for action in found.order]
    else:
        elements = np.flatnonzero(found.levels).tolist()
    return list(dict.fromkeys([*start_elements(problem), *elements]))
