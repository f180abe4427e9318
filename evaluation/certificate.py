"""An agent's share of the best possible: the estimate, and what can be promised."""

import math
from typing import NamedTuple

import numpy as np

from ..agents.base import Agent
from ..policies.optimal import SOURCE
from ..problems.constraints.combined import may_skip, own_constraints
from ..problems.derived import on_rr_sets, structure_of
from ..problems.plan import plan_gains
from ..problems.problem import Problem
from ..problems.simulation import has_exact_plan
from .best_plan import simulated
from .episodes import Episodes, Job
from .optimum import Bound, Reference
from .statistics import RISK, Estimate, counted_limits, estimate, lower_limit, reward_error


class Verdict(NamedTuple):
    ratio: Estimate | None = None
    certified: float | None = None
    warning: str | None = None
    least_gap: float = 0.0  # Between the two, however many episodes are played.
    ratio_plan: float | None = None  # Against the best plan, for an agent that fixes its own in advance.
    certified_plan: float | None = None


def _known_mean(job: Job, record: Episodes, reference: Reference) -> float | None:
    """The agent's expected reward, where a closed form gives it."""
    problem = job.instances.fixed
    if job.instances.resample or not record.coinless:
        return None
    if reference.certain:
        return record.values[0]
    if reference.hard and reference.hard.exact and any(g.source == SOURCE for g in record.guarantees[0]):
        return reference.hard.value
    start = problem.start()
    is_sure_to_be_bought = not may_skip(problem) and not own_constraints(problem)
    if not record.adapting and not problem.sampled and has_exact_plan(start) and is_sure_to_be_bought:
        return start.value + sum(plan_gains(start, record.coinless[0]))
    return None


def _ratio(problem: Problem, values: list[float], bound: Bound) -> Estimate:
    """By the delta method, so the interval is approximate."""
    ratio = estimate(values).mean / bound.value
    if bound.by_episode is None:
        mean, _, high = estimate(values, reward_error(problem, float(np.mean(values))))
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
    unit = 0.0 if job.instances.resample else 1 / structure_of(problem).reward_samples
    risk = RISK / 2 if unit else RISK
    low = mean = _known_mean(job, record, reference)
    if ratio and mean is not None and bound.exact:
        ratio = Estimate(*[mean / bound.value] * 3)
    if _is_one_sampled_plan(job, record):  # Worlds are far cheaper for it than episodes, and share no pool.
        (mean, low), unit = simulated(job, record.coinless[0]), 0.0
    if low is None and floor is not None and values.min() >= floor - noise:
        low = floor + lower_limit(np.maximum(values - floor, 0), risk)
    if low is not None and unit:
        low = counted_limits(low, unit, risk)[0]
    reached = float(values.max()) if reference.certain and structure_of(problem).reward_samples == math.inf else low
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
    least_gap = ratio.mean - best_case if unit else 0.0
    verdict = Verdict(ratio, certified, None, least_gap)
    if record.adapting or bound is not reference.hard or reference.plan is None or reference.plan.value <= noise:
        return verdict
    return _against_plans(agent, verdict, float(values.mean()) if mean is None else mean, low, reference.plan)


def _is_one_sampled_plan(job: Job, record: Episodes) -> bool:
    return on_rr_sets(job.instances.fixed) and bool(record.coinless) and not (record.adapting or job.instances.resample)


def _against_plans(agent: Agent, verdict: Verdict, mean: float, low: float, plan: Bound) -> Verdict:
    if low > plan.limit * (1 + 1e-9):
        fault = f"{agent.name} says that it fixes its plan in advance, but earns more than any plan can"
        return verdict._replace(warning=f"{fault}, so it gets no share of the best plan.")
    ratio = mean / plan.value
    return verdict._replace(ratio_plan=ratio, certified_plan=float(np.clip(min(low / plan.limit, ratio), 0, 1)))
