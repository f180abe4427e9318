"""From the agents' episodes and the best possible to a result."""

import dataclasses
import itertools
import math

import numpy as np

from ..agents.base import Agent
from ..engine.ledger import TOLERANCE
from ..policies.base import Guarantee, voided
from ..policies.exact import solver_of
from ..policies.optimal import disproved
from ..problems.derived import structure_of
from ..problems.family_traits import with_budget_mode
from ..problems.problem import Problem
from .bounds import has_costly_bounds
from .certificate import Verdict, judge
from .episodes import Episodes, Job
from .optimum import Bound, Reference
from .records import StoredGuarantee
from .result_records import (
    BOUND_KIND,
    INFEASIBLE,
    SOFT_BUDGET,
    AgentRow,
    BestFound,
    Bought,
    Comparison,
    Difference,
    Mean,
    Optimum,
    Setup,
)
from .sandboxed import ADDED, CUT, REWARDS, UNMASKED
from .statistics import estimate, reward_error

MOST_BOUGHT = 15
_NO_BOUND = Optimum(kind=BOUND_KIND, value=None, method="none applies", ci95=None)


def summarise(
    job: Job, setup: Setup, records: list[Episodes], reference: Reference
) -> tuple[Comparison, list[Verdict]]:
    """`records` may stop short of the last agents."""
    problem, hard, plan = job.instances.fixed, reference.hard, reference.plan
    rows, verdicts = [], []
    for agent, record in zip(job.agents, records, strict=False):
        apart, bound = _standing(job, agent, record, reference)
        verdicts.append(judge(job, agent, record, reference, bound))
        rows.append(_row(job, agent, record, apart, verdicts[-1], _guarantees(job, record, reference)))
    cut = job.rules.cuts_short(with_budget_mode(problem, soft=False)) or (job.rules.unknown and _suffered(records, CUT))
    if hard and cut:
        hard, plan = (bound and dataclasses.replace(bound, exact=False) for bound in (hard, plan))
    warnings = [*_warnings(job, records, reference, bool(cut)), *(verdict.warning for verdict in verdicts)]
    comparison = Comparison(
        **vars(dataclasses.replace(setup, warnings=[*setup.warnings, *dict.fromkeys(filter(None, warnings))])),
        episodes=len(records[0].values),
        optimum=hard.record() if hard else _NO_BOUND,
        soft_optimum=reference.soft.record() if reference.soft else None,
        best_plan=plan.record() if plan else None,
        could_tighten=bool(hard and not (hard.exact or job.tighten) and _left_out_a_bound(job)),
        best_found=_best_found(job, rows, reference),
        agents=rows,
        differences=[_difference(problem, one, other) for one, other in itertools.combinations(rows, 2)],
    )
    return comparison, verdicts


def _left_out_a_bound(job: Job) -> bool:
    problem = with_budget_mode(job.instances.fixed, soft=False)
    return has_costly_bounds(problem) or (not job.solves and solver_of(problem) is not None)


def _best_found(job: Job, rows: list[AgentRow], reference: Reference) -> BestFound | None:
    """Without chance, any one episode can be had again. Otherwise only a mean can."""
    repeats = reference.certain and structure_of(job.instances.fixed).reward_samples == math.inf
    found = [(max(row.values) if repeats else row.mean, row.name) for row in rows if not row.apart]
    if not found:
        return None
    value, name = max(found, key=lambda pair: pair[0])
    return BestFound(agent=name, value=value)


def _suffered(records: list[Episodes], incident: str) -> bool:
    return any(record.incidents[incident] for record in records)


def _warnings(job: Job, records: list[Episodes], reference: Reference, cut: bool) -> list[str]:
    found = []
    if reference.fault:
        found.append(f"The problem is {reference.fault}. Guarantees and bounds that assume otherwise are left out.")
    if reference.hard and reference.hard.value <= 0:
        found.append("The best possible is not above 0, so no share of it can be given.")
    if _suffered(records, REWARDS):
        found.append(f"Rewards are changed by {job.rules.reward_suspects()}. Every score here is the true objective.")
    for incident, warning in (
        (ADDED, f"{job.rules.suspects()} made further purchases for"),
        (UNMASKED, f"The mask of {type(job.rules.masker).__name__} does not bind built-in agents, and was passed by"),
    ):
        if affected := [a.name for a, record in zip(job.agents, records, strict=False) if record.incidents[incident]]:
            found.append(f"{warning} {', '.join(affected)}.")
    if cut:
        found.append(
            "Episodes can be cut short, and the best possible is that of whole ones, so shares are understated."
        )
    return found


def _standing(job: Job, agent: Agent, record: Episodes, reference: Reference) -> tuple[str | None, Bound | None]:
    """Why the agent is not ranked, and the bound that covers it."""
    problem = job.instances.fixed
    if job.keeps_mean_budget(agent):
        return SOFT_BUDGET, reference.soft
    if agent.soft or max(record.costs) > _most_spend(problem):
        return SOFT_BUDGET, None
    return (None, reference.hard) if agent.instance(problem) is problem else (INFEASIBLE, None)


def _most_spend(problem: Problem) -> float:
    return problem.budget * (1 + 2 * TOLERANCE)


def _guarantees(job: Job, record: Episodes, reference: Reference) -> list[Guarantee]:
    """The weakest over the instances, less what the episodes have shown not to hold."""
    by_kind = zip(*record.guarantees, strict=True)
    weakest = [min(kind, key=lambda g: -1 if g.ratio is None else g.ratio) for kind in by_kind]
    for incident in (CUT, ADDED):
        if record.incidents[incident] and any(guarantee.applies for guarantee in weakest):
            cause = "after illegal actions" if record.illegal and incident == CUT else f"by {job.rules.suspects()}"
            weakest = voided(weakest, f"episodes were {incident} {cause}")
    return disproved(weakest, reference.fault)


def _difference(problem: Problem, one: AgentRow, other: AgentRow) -> Difference:
    gaps = np.subtract(one.values, other.values)
    error = math.hypot(*(reward_error(problem, row.mean) for row in (one, other))) * bool(gaps.any())
    mean, low, high = estimate(gaps, error)
    return Difference(agent=one.name, minus=other.name, mean=mean, ci95=[low, high])


def _row(
    job: Job, agent: Agent, record: Episodes, apart: str | None, verdict: Verdict, guarantees: list[Guarantee]
) -> AgentRow:
    problem, count = job.instances.fixed, len(record.values)
    value, cost = estimate(record.values, reward_error(problem, float(np.mean(record.values)))), estimate(record.costs)
    metrics = {name: estimate([episode[name] for episode in record.metrics]) for name in record.metrics[0]}
    favourites = sorted(record.bought.items(), key=lambda pair: (-pair[1], pair[0]))[:MOST_BOUGHT]
    return AgentRow(
        name=agent.name,
        mean=value.mean,
        ci95=[value.low, value.high],
        mean_cost=cost.mean,
        max_cost=max(record.costs),
        ratio=verdict.ratio.mean if verdict.ratio else None,
        ratio_ci95=[verdict.ratio.low, verdict.ratio.high] if verdict.ratio else None,
        certified=verdict.certified,
        ratio_plan=verdict.ratio_plan,
        certified_plan=verdict.certified_plan,
        chose=dict(sorted(record.chosen.items(), key=lambda pair: (-pair[1], pair[0]))) or None,
        seconds=record.seconds,
        evaluations=round(record.evaluations / count),
        guarantees=[StoredGuarantee.of(guarantee) for guarantee in guarantees],
        apart=apart,
        # A proof keeps some agents' mean spend to the budget, so for them chance alone raises no flag.
        overspends=bool((cost.low if job.keeps_mean_budget(agent) else cost.mean) > _most_spend(problem)),
        decisions=record.decisions / count,
        illegal_actions=record.illegal / count,
        metrics={name: Mean(mean=m.mean, ci95=[m.low, m.high]) for name, m in metrics.items()},
        curve=np.mean(record.curves, axis=0).tolist(),
        bought=[Bought(label=label, per_episode=times / count) for label, times in favourites],
        values=list(record.values),
        costs=list(record.costs),
    )
