"""An agent's share of the best possible: the estimate, and what can be promised."""

import math
from typing import NamedTuple

import numpy as np

from ..agents.base import Agent
from ..policies.optimal import SOURCE
from ..problems.base import Problem
from ..problems.plan import plan_gains
from .episodes import Episodes, Job
from .optimum import Bound, Reference
from .statistics import RISK, Estimate, counted_limits, estimate, lower_limit


class Verdict(NamedTuple):
    ratio: Estimate | None = None
    certified: float | None = None
    warning: str | None = None
    least_gap: float = 0.0  # Between the two, however many episodes are played.


def _known_mean(job: Job, agent: Agent, record: Episodes, reference: Reference) -> float | None:
    """The agent's expected reward, where a closed form gives it."""
    problem = job.instances.fixed
    if job.instances.resample or not record.coinless:
        return None
    if reference.certain:
        return record.values[0]
    if reference.hard and reference.hard.exact and any(g.source == SOURCE for g in record.guarantees[0]):
        return reference.hard.value
    start = problem.start()
    if agent.planned and not problem.sampled and getattr(start, "exact_plan", True):
        return start.value + sum(plan_gains(start, record.coinless[0]))
    return None


def _ratio(problem: Problem, values: list[float], bound: Bound) -> Estimate:
    """By the delta method, so the interval is approximate."""
    ratio = estimate(values).mean / bound.value
    if bound.by_episode is None:
        mean, _, high = estimate(values, problem.reward_error(float(np.mean(values))))
        margin = math.hypot(high - mean, ratio * bound.margin)
    else:
        mean, _, high = estimate(np.array(values) - ratio * bound.by_episode)
        margin = high - mean
    return Estimate(ratio, ratio - margin / bound.value, ratio + margin / bound.value)


def judge(job: Job, agent: Agent, record: Episodes, reference: Reference, bound: Bound | None) -> Verdict:
    if bound is None:
        return Verdict()
    problem, values, floor = job.instances.fixed, np.array(record.values), reference.floor
    noise = 1e-9 * max(abs(bound.limit), float(np.abs(values).max()))
    ratio = _ratio(problem, record.values, bound) if bound.value > noise else None
    # A pool of samples that all episodes share adds an error of its own, which takes half the risk.
    unit = 0.0 if job.instances.resample else 1 / problem.reward_samples()
    risk = RISK / 2 if unit else RISK
    low = _known_mean(job, agent, record, reference)
    if low is None and floor is not None and values.min() >= floor - noise:
        low = floor + lower_limit(np.maximum(values - floor, 0), risk)
    if low is not None and unit:
        low = counted_limits(low, unit, risk)[0]
    reached = float(values.max()) if reference.certain and not unit else low
    if reached is not None and reached > bound.limit + noise:
        warning = (
            f"{agent.name} earns {values.mean():.6g}, clearly above the best possible of at most {bound.limit:.6g}, so "
            "it gets no certificate: either it sees what it should not, or the problem breaks a premise of the bound."
        )
        return Verdict(ratio, None, warning)
    if ratio is None:
        return Verdict()
    if low is None:
        return Verdict(ratio, None, "No floor under the objective is known, so a sampled mean cannot be certified.")
    if low < -noise:
        return Verdict(ratio, None, f"{agent.name} may lose on average, so it gets no certificate.")
    best_case = counted_limits(float(values.mean()), unit, risk)[0] / (bound.limit if bound.settled else bound.value)
    certified = float(np.clip(min(low / bound.limit, ratio.mean), 0, 1))
    return Verdict(ratio, certified, None, ratio.mean - best_case if unit else 0.0)
