"""An agent's share of the best possible: the estimate, and what can be promised.

A certificate is a lower confidence limit on the agent's mean, divided by an upper limit on the optimum. Each fails with
probability `RISK` at most, so by the union bound it holds with 95% confidence, even if the two are dependent.
"""

import math
from typing import NamedTuple

import numpy as np

from ..agents.base import Agent
from ..policies.optimal import SOURCE
from ..problems.constraints.combined import may_skip, own_constraints
from ..problems.derived import on_rr_sets
from ..problems.plan import plan_gains
from ..problems.problem import Problem
from ..problems.simulation import has_exact_plan
from .best_plan import simulated
from .episodes import Episodes, Job
from .optimum import Bound, Reference
from .statistics import RISK, Estimate, counted_limits, estimate, lower_limit, reward_error, reward_step

ROUNDING = 1e-9  # A difference of this share of a value counts as none.


class Verdict(NamedTuple):
    """One agent's share of the best possible. A figure is None where it cannot be given."""

    ratio: Estimate | None = None
    certified: float | None = None
    warning: str | None = None
    least_gap: float = 0.0  # Between the ratio and the certificate, however many episodes are played.
    ratio_plan: float | None = None  # Against the best plan, for an agent that fixes its own in advance.
    certified_plan: float | None = None


class _AgentMean(NamedTuple):
    """What is known of an agent's expected value."""

    mean: float | None  # None where nothing is better than the mean of its episodes.
    low: float | None  # Its lower confidence limit.
    step: float  # What one of the samples that all episodes share adds to a reward, or 0.
    risk: float  # Of each step that led to `low`.


def _known_mean(job: Job, record: Episodes, reference: Reference) -> float | None:
    """Return the agent's expected reward, where it needs no sampling.

    The agent must toss no coin. Then either every episode is the same, or it is the optimal policy, or it buys a fixed
    plan whose value has a closed form. All three rest on the model, so none serves on real records.
    """
    problem = job.instances.fixed
    if job.instances.resample or not job.instances.follows_model or not record.coinless:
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
    """Return the agent's mean over the bound's estimate, with an approximate interval by the delta method.

    One instance's bound is drawn apart from the episodes, so the two errors add in quadrature. Where each episode has
    its own instance they move together, so the error is that of the paired residuals.
    """
    ratio = estimate(values).mean / bound.value
    if bound.by_episode is None:
        mean, _, high = estimate(values, reward_error(problem, float(np.mean(values))))
        margin = math.hypot(high - mean, ratio * bound.margin)
    else:
        mean, _, high = estimate(np.array(values) - ratio * bound.by_episode)
        margin = high - mean
    return Estimate(ratio, ratio - margin / bound.value, ratio + margin / bound.value)


def _limit_mean(job: Job, record: Episodes, floor: float | None, known: float | None, noise: float) -> _AgentMean:
    """Find a lower limit on the agent's expected value. `known` is its expected reward, if that is known."""
    # Samples that all episodes share add an error of their own, which takes half the risk.
    step = 0.0 if job.instances.resample else reward_step(job.instances.fixed)
    risk = RISK / 2 if step else RISK
    if _is_one_sampled_plan(job, record):  # Worlds are far cheaper for it than episodes, and share no samples.
        mean, simulated_low = simulated(job, record.coinless[0])
        return _AgentMean(mean, simulated_low, 0.0, risk)

    low = known
    values = np.array(record.values)
    if low is None and floor is not None and values.min() >= floor - noise:
        # The betting limit needs values of 0 or more. Without a floor, a rare loss of any size could go unseen.
        low = floor + lower_limit(np.maximum(values - floor, 0), risk)
    if low is not None and step:
        low, _ = counted_limits(low, step, risk)
    return _AgentMean(known, low, step, risk)


def judge(job: Job, agent: Agent, record: Episodes, reference: Reference, bound: Bound | None) -> Verdict:
    """Return an agent's ratio and certificate against `bound`, which is the one of `reference` that covers it."""
    if bound is None:
        return Verdict()
    problem = job.instances.fixed
    values = np.array(record.values)
    noise = ROUNDING * max(abs(bound.limit), float(np.abs(values).max()))
    ratio = _ratio(problem, record.values, bound) if bound.value > noise else None
    known = _known_mean(job, record, reference)
    if ratio and known is not None and bound.exact:
        share = known / bound.value
        ratio = Estimate(share, share, share)
    mean, low, step, risk = _limit_mean(job, record, reference.floor, known, noise)

    # Without chance, no single episode can pass the bound. Otherwise only the mean cannot.
    reached = float(values.max()) if reference.certain and reward_step(problem) == 0 else low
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
    if low < -noise:  # Dividing a loss by an upper limit would flatter it.
        return Verdict(ratio, None, f"{agent.name} may lose on average, so it gets no certificate.")

    certified = _certified(low, bound, ratio.mean)
    least_gap = ratio.mean - _best_certificate(float(values.mean()), bound, step, risk) if step else 0.0
    verdict = Verdict(ratio, certified, None, least_gap)
    if record.adapting or bound is not reference.hard or reference.plan is None or reference.plan.value <= noise:
        return verdict
    return _against_plans(agent, verdict, float(values.mean()) if mean is None else mean, low, reference.plan)


def _certified(low: float, bound: Bound, ratio: float) -> float:
    """Divide the two limits. A lower certificate is valid too, so it is never shown above the estimate."""
    return float(np.clip(min(low / bound.limit, ratio), 0, 1))


def _best_certificate(mean: float, bound: Bound, step: float, risk: float) -> float:
    """Return what endless episodes would certify, when only the error of their shared samples is left."""
    low, _ = counted_limits(mean, step, risk)
    return low / (bound.limit if bound.settled else bound.value)


def _is_one_sampled_plan(job: Job, record: Episodes) -> bool:
    """Whether the agent buys the same seeds of one cascade in every episode."""
    return on_rr_sets(job.instances.fixed) and bool(record.coinless) and not (record.adapting or job.instances.resample)


def _against_plans(agent: Agent, verdict: Verdict, mean: float, low: float, plan: Bound) -> Verdict:
    """Add the share of the best plan, for an agent that fixes its own in advance."""
    if low > plan.limit * (1 + ROUNDING):
        fault = f"{agent.name} says that it fixes its plan in advance, but earns more than any plan can"
        return verdict._replace(warning=f"{fault}, so it gets no share of the best plan.")
    ratio = mean / plan.value
    return verdict._replace(ratio_plan=ratio, certified_plan=_certified(low, plan, ratio))
