"""The best plan that is fixed in advance: a bound on it, and an agent's share of it."""

import dataclasses
import math
from typing import cast

import numpy as np

from ..engine.streams import Stream
from ..policies.optimal import exact_optimum
from ..policies.provable_plan import provable_levels
from ..problems.derived import on_rr_sets, rewards_adapting, without_feedback
from ..problems.family_traits import is_per_type, with_budget_mode
from ..problems.problem import Problem
from ..problems.simulation import simulate_plan
from ..problems.structures.cascade import CascadeProblem
from .bounds import EXACT, EXACT_METHODS, deterministic_bounds
from .bounds.base import trivial_bound_of
from .bounds.dual import bound_near
from .episodes import Job
from .optimum import Bound, Reference
from .statistics import RISK, counted_limits, lower_limit

BOUNDING, SCORING = 10, 11  # Parts of the bounds' stream.
ENOUGH_COVERED = 200_000  # Twice as many samples would then raise a certificate by less than 0.002.
MOST_SCORING_WORK, FEWEST_WORLDS, MOST_WORLDS = 1.5e7, 500, 4000


def _sure(method: str, value: float, exact: bool = False) -> Bound:
    return Bound(method, value, 0.0, value, method, exact)


def _in_closed_form(problem: Problem, costly: bool) -> list[Bound]:
    if (blind := without_feedback(problem)) is not None:
        problem = blind
        if (exact := exact_optimum(problem)) is not None:
            return [_sure(EXACT, exact, exact=True)]
    found = deterministic_bounds(problem, costly=costly, plans=True)
    return [_sure(name, value, name in EXACT_METHODS) for name, value in found.items()]


def _on_samples(problem: Problem, seed: int) -> Bound | None:
    """The dual on a fresh pool. Its size is settled before it is drawn, so one limit covers it."""
    start = problem.start()
    levels = provable_levels(start)
    worth = start.plan().value_at(levels) or trivial_bound_of(problem)
    cover = cast(CascadeProblem, problem).cascade.sampled_cover(
        ENOUGH_COVERED / worth, Stream.BOUNDS.key(seed, BOUNDING)
    )
    value, step = bound_near(problem, cover, levels), float(cover.weights[0])
    limit = min(counted_limits(value, step, RISK)[1], float(cover.weights.sum()))
    method = f"dual over {len(cover.weights):,} samples"
    return Bound(method, value, 1.96 * math.sqrt(value * step), limit, method)


def best_plan(job: Job, reference: Reference) -> Bound | None:
    problem, hard = with_budget_mode(job.instances.fixed, soft=False), reference.hard
    is_sampled = on_rr_sets(problem)
    if (reference.certain or not rewards_adapting(problem)) and (job.instances.resample or not is_sampled):
        return hard
    if reference.fault or job.instances.resample:
        return None
    found = [] if is_sampled or not job.instances.follows_model else _in_closed_form(problem, job.tighten)
    if is_sampled and any(agent.planned or agent._chooses for agent in job.agents):
        name = ("best plan", job.seed, is_per_type(problem))
        found += filter(None, [problem.cached(name, lambda: _on_samples(problem, job.seed))])
    # The best policy is at least as good. Two sampled limits would need twice the risk, so only a sure one competes.
    if hard and (found or not is_sampled) and (not found or (hard.settled and hard.margin == 0)):
        found.append(dataclasses.replace(hard, exact=False))
    return min(found, key=lambda bound: (not bound.exact, bound.limit), default=None)


def bound_on_plans(problem: Problem, seed: int) -> Bound | None:
    """Without playing any episode. What bounds every policy bounds every plan too."""
    if on_rr_sets(problem):
        return _on_samples(problem, seed)
    return min(_in_closed_form(problem, True), key=lambda bound: bound.limit, default=None)


def simulated(job: Job, actions: list[int]) -> tuple[float, float]:
    """A plan's mean in fresh worlds, and its lower limit."""
    problem = job.instances.fixed

    def simulate() -> tuple[float, float]:
        start, key = problem.start(), Stream.BOUNDS.key(job.seed, SCORING)
        reached = simulate_plan(start, actions, key + 1, 8).mean() / cast(CascadeProblem, problem).data.worth.mean()
        count = int(np.clip(MOST_SCORING_WORK / (reached * problem.n_levels + 1), FEWEST_WORLDS, MOST_WORLDS))
        values = simulate_plan(start, actions, key, count)
        return float(values.mean()), lower_limit(values)

    return problem.cached(("simulated plan", job.seed, *sorted(actions)), simulate)
