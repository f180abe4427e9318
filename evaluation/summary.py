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
    """Judge each agent, and return the result with the verdicts. `records` may stop short of the last agents."""
    problem = job.instances.fixed
    hard = reference.hard
    plan = reference.plan
    rows = []
    verdicts = []
    for agent, record in zip(job.agents, records, strict=False):
        apart, bound = _standing(job, agent, record, reference)
        verdict = judge(job, agent, record, reference, bound)
        verdicts.append(verdict)
        rows.append(_row(job, agent, record, apart, verdict, _guarantees(job, record, reference)))

    is_cut_short = _may_be_cut_short(job, records)
    if hard and is_cut_short:  # The optimum of whole episodes is then only a bound.
        hard = dataclasses.replace(hard, exact=False)
        if plan:
            plan = dataclasses.replace(plan, exact=False)
    warnings = _warnings(job, records, reference, is_cut_short)
    warnings += [verdict.warning for verdict in verdicts if verdict.warning]
    setup = dataclasses.replace(setup, warnings=[*setup.warnings, *dict.fromkeys(warnings)])

    comparison = Comparison(
        **vars(setup),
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


def _may_be_cut_short(job: Job, records: list[Episodes]) -> bool:
    """Whether a limit on the steps can end an episode early, or an unknown wrapper was seen to."""
    if job.rules.cuts_short(with_budget_mode(job.instances.fixed, soft=False)):
        return True
    return bool(job.rules.unknown) and _suffered(records, CUT)


def _left_out_a_bound(job: Job) -> bool:
    """Whether `tighten` would run a bound, or the exact solver, that did not run."""
    if not job.instances.follows_model:  # They all rest on the model.
        return False
    problem = with_budget_mode(job.instances.fixed, soft=False)
    return has_costly_bounds(problem) or (not job.solves and solver_of(problem) is not None)


def _best_found(job: Job, rows: list[AgentRow], reference: Reference) -> BestFound | None:
    """Return the most that a ranked agent reached: in its best episode without chance, and otherwise on average."""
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
        affected = [
            agent.name for agent, record in zip(job.agents, records, strict=False) if record.incidents[incident]
        ]
        if affected:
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
    if agent.instance(problem) is not problem:
        return INFEASIBLE, None
    return None, reference.hard


def _most_spend(problem: Problem) -> float:
    return problem.budget * (1 + 2 * TOLERANCE)


def _guarantees(job: Job, record: Episodes, reference: Reference) -> list[Guarantee]:
    """Return the agent's weakest guarantees over the instances, less what the episodes have shown not to hold."""
    by_kind = zip(*record.guarantees, strict=True)
    weakest = [min(kind, key=lambda g: -1 if g.ratio is None else g.ratio) for kind in by_kind]
    if not job.instances.follows_model and any(guarantee.applies for guarantee in weakest):
        weakest = voided(weakest, "the outcomes are real, and the proofs are for the model's")
    for incident in (CUT, ADDED):
        if record.incidents[incident] and any(guarantee.applies for guarantee in weakest):
            cause = "after illegal actions" if record.illegal and incident == CUT else f"by {job.rules.suspects()}"
            weakest = voided(weakest, f"episodes were {incident} {cause}")
    return disproved(weakest, reference.fault)


def _difference(problem: Problem, one: AgentRow, other: AgentRow) -> Difference:
    gaps = np.subtract(one.values, other.values)
    error = 0.0
    if gaps.any():  # Agents that always earn the same also share the error of the reward's samples.
        error = math.hypot(reward_error(problem, one.mean), reward_error(problem, other.mean))
    mean, low, high = estimate(gaps, error)
    return Difference(agent=one.name, minus=other.name, mean=mean, ci95=[low, high])


def _commonest_first(counts: dict[str, int]) -> list[tuple[str, int]]:
    """Sort counts, with ties by name so that the order does not depend on the workers."""
    return sorted(counts.items(), key=lambda pair: (-pair[1], pair[0]))


def _row(
    job: Job, agent: Agent, record: Episodes, apart: str | None, verdict: Verdict, guarantees: list[Guarantee]
) -> AgentRow:
    problem = job.instances.fixed
    count = len(record.values)
    value = estimate(record.values, reward_error(problem, float(np.mean(record.values))))
    cost = estimate(record.costs)
    metrics = {name: estimate([episode[name] for episode in record.metrics]) for name in record.metrics[0]}
    favourites = _commonest_first(record.bought)[:MOST_BOUGHT]
    # A proof keeps some agents' mean spend to the budget, so for them chance alone raises no flag.
    judged_spend = cost.low if job.keeps_mean_budget(agent) else cost.mean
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
        chose=dict(_commonest_first(record.chosen)) or None,
        seconds=record.seconds,
        evaluations=round(record.evaluations / count),
        guarantees=[StoredGuarantee.of(guarantee) for guarantee in guarantees],
        apart=apart,
        overspends=bool(judged_spend > _most_spend(problem)),
        decisions=record.decisions / count,
        illegal_actions=record.illegal / count,
        metrics={name: Mean(mean=m.mean, ci95=[m.low, m.high]) for name, m in metrics.items()},
        curve=np.mean(record.curves, axis=0).tolist(),
        bought=[Bought(label=label, per_episode=times / count) for label, times in favourites],
        values=list(record.values),
        costs=list(record.costs),
    )
