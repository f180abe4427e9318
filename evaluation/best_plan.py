"""The best plan that is fixed in advance: a bound on it, and an agent's share of it."""

import dataclasses
import math
from typing import NamedTuple, cast

import numpy as np

from ..arrays import Array
from ..engine.streams import Stream
from ..policies.optimal import exact_optimum
from ..policies.provable_plan import provable_levels
from ..problems.derived import on_rr_sets, rewards_adapting, without_feedback
from ..problems.family_traits import is_per_type, with_budget_mode
from ..problems.plan import CoverPlan
from ..problems.problem import Problem
from ..problems.simulation import simulate_plan
from ..problems.structures.cascade import CascadeProblem
from .bounds import EXACT, EXACT_METHODS, deterministic_bounds
from .bounds.base import trivial_bound_of
from .bounds.dual import bound_near
from .episodes import Job
from .optimum import Bound, Reference
from .statistics import RISK, Z_95, counted_limits, lower_limit

BOUNDING = 10  # The part of the bounds' random stream on which plans are bounded.
SCORING = 11  # The part on which an agent's plan is simulated.
ENOUGH_COVERED = 200_000  # Twice as many samples would then raise a certificate by less than 0.002.
MOST_SCORING_WORK = 1.5e7  # Nodes reached, over all the worlds in which a plan is simulated.
PILOT_WORLDS = 8  # They tell how many nodes a plan reaches.
FEWEST_WORLDS = 500
MOST_WORLDS = 4000


def _sure(method: str, value: float, exact: bool = False) -> Bound:
    return Bound(method, value, 0.0, value, method, exact)


def _in_closed_form(problem: Problem, costly: bool) -> list[Bound]:
    """Return the sure bounds on plans. Where nothing is revealed, the best policy is the best plan."""
    blind = without_feedback(problem)
    if blind is not None:
        problem = blind
        exact = exact_optimum(problem)
        if exact is not None:
            return [_sure(EXACT, exact, exact=True)]
    found = deterministic_bounds(problem, costly=costly, plans=True)
    return [_sure(name, value, name in EXACT_METHODS) for name, value in found.items()]


class _SampledDual(NamedTuple):
    """A bound on a cascade's plans, with the provable plan on which it was tuned."""

    bound: Bound
    levels: Array
    value: float  # That plan's, on the bound's samples.


def _on_samples(problem: Problem, seed: int) -> _SampledDual:
    """Return `_sampled_dual`, which is worked out once for each instance and seed."""
    return problem.cached(("best plan", seed, is_per_type(problem)), lambda: _sampled_dual(problem, seed))


def _sampled_dual(problem: Problem, seed: int) -> _SampledDual:
    """Bound a cascade's plans by the dual of covering fresh reverse-reachable (RR) sets.

    The dual is at least what any plan covers of them, so it is at least what the best plan covers. That plan does not
    depend on these sets, so its count is a sum of independent terms, and Chernoff's limit applies. The number of sets
    is settled before they are drawn, so one limit is enough.
    """
    start = problem.start()
    levels = provable_levels(start)
    worth = start.plan().value_at(levels) or trivial_bound_of(problem)
    cover = cast(CascadeProblem, problem).cascade.sampled_cover(
        ENOUGH_COVERED / worth, Stream.BOUNDS.key(seed, BOUNDING)
    )
    value = bound_near(problem, cover, levels)
    step = float(cover.weights[0])
    limit = min(counted_limits(value, step, RISK)[1], float(cover.weights.sum()))
    method = f"dual over {len(cover.weights):,} samples"
    bound = Bound(method, value, Z_95 * math.sqrt(value * step), limit, method)
    return _SampledDual(bound, levels, CoverPlan(start.levels, cover).value_at(levels))


def unbeatable_levels(problem: Problem, seed: int, share: float) -> Array | None:
    """Return a cascade's provable plan if, on the samples of its bound, no plan is better by more than `share`.

    The bound holds whichever plan is then chosen. The samples that value the plan have no part in the choice.
    """
    bound, levels, value = _on_samples(problem, seed)
    return levels if bound.value <= value * (1 + share) else None


def _own_bounds(job: Job, problem: Problem) -> list[Bound]:
    """Return the bounds that hold for plans alone. A cascade's is costly, so it runs only if some agent may plan."""
    if not on_rr_sets(problem):
        return _in_closed_form(problem, job.tighten) if job.instances.follows_model else []
    if not any(agent.planned or agent._chooses for agent in job.agents):
        return []
    return [_on_samples(problem, job.seed).bound]


def best_plan(job: Job, reference: Reference) -> Bound | None:
    """Return the least bound on plans for a comparison, or None if none is known or needed."""
    problem = with_budget_mode(job.instances.fixed, soft=False)
    hard = reference.hard
    is_sampled = on_rr_sets(problem)
    is_best_policy_a_plan = reference.certain or not rewards_adapting(problem)
    if is_best_policy_a_plan and (job.instances.resample or not is_sampled):
        return hard
    if reference.fault or job.instances.resample:
        return None
    found = _own_bounds(job, problem)
    if hard:
        # A bound on policies covers plans too. Only a sure one competes: two sampled limits need twice the risk.
        is_sure = hard.settled and hard.margin == 0
        may_serve = is_sure if found else not is_sampled
        if may_serve:
            found.append(dataclasses.replace(hard, exact=False))
    return min(found, key=lambda bound: (not bound.exact, bound.limit), default=None)


def bound_on_plans(problem: Problem, seed: int) -> Bound | None:
    """Return the least bound on a problem's plans, without playing any episode."""
    if on_rr_sets(problem):
        return _on_samples(problem, seed).bound
    bounds = problem.cached(("bounds on plans", is_per_type(problem)), lambda: _in_closed_form(problem, True))
    return min(bounds, key=lambda bound: bound.limit, default=None)


def simulated(job: Job, actions: list[int]) -> tuple[float, float]:
    """Return a cascade plan's mean in fresh worlds, and its lower limit.

    The plan was fixed before these worlds were drawn, so its values in them are independent, as the betting limit
    needs.
    """
    problem = job.instances.fixed

    def simulate() -> tuple[float, float]:
        start = problem.start()
        key = Stream.BOUNDS.key(job.seed, SCORING)
        pilot_mean = simulate_plan(start, actions, key + 1, PILOT_WORLDS).mean()
        reached = pilot_mean / cast(CascadeProblem, problem).data.worth.mean()
        count = int(np.clip(MOST_SCORING_WORK / (reached * problem.n_levels + 1), FEWEST_WORLDS, MOST_WORLDS))
        values = simulate_plan(start, actions, key, count)
        return float(values.mean()), lower_limit(values)

    return problem.cached(("simulated plan", job.seed, *sorted(actions)), simulate)
