"""The best plan that is fixed in advance: a bound on it, and an agent's share of it."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from ..engine.streams import Stream
from ..policies import integer
from ..policies.optimal import exact_optimum
from ..policies.provable_plan import provable_levels
from ..problems.base import Problem
from ..problems.cascades import CascadeProblem
from .bounds import EXACT, blocks, coverage, sure_bounds, tangents
from .bounds.base import ceiling_of
from .bounds.dual import bound_near
from .episodes import Job
from .optimum import Bound, Reference
from .statistics import RISK, counted_limits, lower_limit

BOUNDING, SCORING = 10, 11  # Parts of the bounds' stream.
ENOUGH_COVERED = 200_000  # Twice as many samples would then raise a certificate by less than 0.002.
MOST_SCORING_WORK, FEWEST_WORLDS, MOST_WORLDS = 1.5e7, 500, 4000
# By family: the bounds for an objective that is no plain coverage.
_OTHERS: dict[str, dict[str, Callable[[Any], float | None]]] = {
    "lattice": {"tangents": tangents.best_plan, "block gains": blocks.best_plan},
    "items": {"tangents": tangents.best_plan},
}


def _sure(method: str, value: float, exact: bool = False) -> Bound:
    return Bound(method, value, 0.0, value, method, exact)


def _in_closed_form(problem: Problem, costly: bool) -> list[Bound]:
    if (blind := problem.without_feedback()) is not None:
        if (exact := exact_optimum(blind)) is not None:
            return [_sure(EXACT, exact, exact=True)]
        return [_sure(*found) for found in sure_bounds(blind, costly=costly).items()]
    solution = integer.best_plan(problem) if costly else None
    if solution and solution.closed:
        return [_sure("integer programming", solution.bound, exact=True)]
    found = {"branch and bound": solution.bound if solution else None, "coverage dual": coverage.best_plan(problem)}
    if found["coverage dual"] is None:
        found |= {name: bound(problem) for name, bound in _OTHERS.get(problem.family.name, {}).items()}
    return [_sure(name, value) for name, value in found.items() if value is not None]


def _on_samples(problem: Problem, seed: int) -> Bound | None:
    """The dual on a fresh pool. Its size is settled before it is drawn, so one limit covers it."""
    start = problem.start()
    levels = provable_levels(start)
    worth = start.plan().value_at(levels) or ceiling_of(problem)
    cover = problem.sampled_cover(ENOUGH_COVERED / worth, Stream.BOUNDS.key(seed, BOUNDING))
    if cover is None:
        return None
    value, step = bound_near(problem, cover, levels), float(cover.weights[0])
    limit = min(counted_limits(value, step, RISK)[1], float(cover.weights.sum()))
    method = f"dual over {len(cover.weights):,} samples"
    return Bound(method, value, 1.96 * math.sqrt(value * step), limit, method)


def best_plan(job: Job, reference: Reference) -> Bound | None:
    problem, hard = job.instances.fixed.with_mode(False), reference.hard
    is_pooled = problem.is_pooled()
    if (reference.certain or not problem.rewards_adapting()) and (job.instances.resample or not is_pooled):
        return hard
    if reference.fault or job.instances.resample:
        return None
    found = [] if is_pooled else _in_closed_form(problem, job.tighten)
    if is_pooled and any(agent.planned or agent._chooses for agent in job.agents):
        name = ("best plan", job.seed, problem.per_type)
        found += filter(None, [problem.remember(name, lambda: _on_samples(problem, job.seed))])
    # The best policy is at least as good. Two sampled limits would need twice the risk, so only a sure one competes.
    if hard and (found or not is_pooled) and (not found or (hard.settled and hard.margin == 0)):
        found.append(dataclasses.replace(hard, exact=False))
    return min(found, key=lambda bound: (not bound.exact, bound.limit), default=None)


def bound_on_plans(problem: Problem, seed: int) -> Bound | None:
    """Without playing any episode. What bounds every policy bounds every plan too."""
    if problem.is_pooled():
        return _on_samples(problem, seed)
    found = _in_closed_form(problem, True) if problem.rewards_adapting() else []
    if not any(bound.exact for bound in found):
        found += [_sure(*each) for each in sure_bounds(problem).items()]
    return min(found, key=lambda bound: bound.limit, default=None)


def simulated(job: Job, actions: list[int]) -> tuple[float, float]:
    """A plan's mean in fresh worlds, and its lower limit."""
    problem = job.instances.fixed

    def simulate() -> tuple[float, float]:
        start, key = problem.start(), Stream.BOUNDS.key(job.seed, SCORING)
        reached = start.simulate_plan(actions, key + 1, 8).mean() / cast(CascadeProblem, problem).data.worth.mean()
        count = int(np.clip(MOST_SCORING_WORK / (reached * problem.n_levels + 1), FEWEST_WORLDS, MOST_WORLDS))
        values = start.simulate_plan(actions, key, count)
        return float(values.mean()), lower_limit(values)

    return problem.remember(("simulated plan", job.seed, *sorted(actions)), simulate)
