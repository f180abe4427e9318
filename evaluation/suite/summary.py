"""From cells to what a benchmark reports."""

import dataclasses
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from ...agents.adapters import CallableAgent
from ...agents.sb3_agent import SB3Agent
from ...arrays import Array
from ...envs.registry import full_id
from ...envs.shortlist import ShortlistWrapper
from ...envs.tasks.base import RealTaskEnv
from ..bounds.base import trivial_bound_of
from ..episodes import Job
from ..sandboxed import ADDED, CUT, UNMASKED
from .ceilings import certified_share
from .cells import BASELINE, BOUND, PLANNER, REFERENCE, RULE, Cell, Key
from .instances import TestInstances
from .records import AgentScores, KindEntry, Scoreboard, SuiteTask, TaskEntry
from .score import LOWEST, Score, mean_of, ratio_of_means

FEW_EPISODES = 10
_INCIDENTS = {
    "illegal": "chose illegal actions",
    CUT: "had episodes cut short by a wrapper",
    ADDED: "was given further purchases by a wrapper",
    UNMASKED: "played past a wrapper's mask",
}


class _Judged(NamedTuple):
    """An entry, with the resampled figures that the means over tasks need."""

    entry: TaskEntry
    score: Score | None
    lead: Score | None
    over_rule: Score | None = None
    passes_bound: bool = False  # Whether it earns clearly more than any policy can.


def _milliseconds(*cells: Cell) -> float:
    """Return the mean time of a decision."""
    seconds, decisions = np.sum([time for cell in cells for time in cell["times"] or cell["first_times"]], axis=0)
    return float(1000 * seconds / max(decisions, 1))


def _proven(*cells: Cell) -> tuple[float | None, float | None]:
    """The weakest ratios over the instances: against the best policy, and against the best plan."""
    pairs = [pair for cell in cells for pair in cell["proven"]]
    policy, plan = (None if None in ratios else min(ratios) for ratios in zip(*pairs, strict=True))
    return policy, plan


def _value(score: Score | None) -> float | None:
    return score.value if score else None


def _ci95(score: Score | None) -> list[float] | None:
    return score.ci95 if score else None


def _values(task: str, places: list[int], done: dict[Key, Cell]) -> Array:
    """Return some cells' values, with shape (places, episodes)."""
    return np.array([done[task, place]["values"] for place in places])


def _task(name: str, job: Job, done: dict[Key, Cell]) -> SuiteTask:
    instances = cast(TestInstances, job.instances)
    baseline = done[name, BASELINE]
    proven_policy, proven_plan = _proven(baseline)
    task = SuiteTask(
        name=name,
        id=full_id(name),
        episodes=len(baseline["values"]),
        adaptive=instances.task.adaptive,
        baseline=float(np.mean(baseline["values"])),
        baseline_agent=instances.task.baseline,
        baseline_ms_per_decision=_milliseconds(baseline),
        baseline_proven_policy=proven_policy,
        baseline_proven_plan=proven_plan,
        baseline_values=baseline["values"],
        reference=float(np.mean(done[name, REFERENCE]["values"])) if instances.method else None,
        reference_kind=instances.kind,
        reference_method=instances.method,
        planner_agent=instances.task.planner,
    )
    if not issubclass(instances.task, RealTaskEnv):
        return task

    rule = _judged(name, [RULE], done, job).entry
    planner = _judged(name, [PLANNER], done, job).entry
    bounds = done[name, BOUND]
    return dataclasses.replace(
        task,
        baseline_entry=_judged(name, [BASELINE], done, job).entry,
        planner=planner.mean,
        planner_entry=planner,
        rule=rule.mean,
        rule_agent=instances.task.rule,
        rule_entry=rule,
        bound=float(np.mean(bounds["values"])),
        bound_method=" or ".join(method for method, _ in Counter(bounds["methods"]).most_common()),
        bound_values=bounds["values"],
        kinds=bounds["kinds"],
    )


def _judged(task: str, places: list[int], done: dict[Key, Cell], job: Job) -> _Judged:
    """One method on one task. `places` are those of its training seeds, and `job` is any of the task's."""
    cells = [done[task, place] for place in places]
    values = _values(task, places, done)
    (baseline,) = _values(task, [BASELINE], done)
    noise = 1e-9 * float(baseline.mean())
    lead = ratio_of_means(values - baseline, baseline, noise, job.seed)
    score = None
    if (task, REFERENCE) in done:
        (reference,) = _values(task, [REFERENCE], done)
        score = ratio_of_means(values - baseline, reference - baseline, noise, job.seed)

    proven_policy, proven_plan = _proven(*cells)
    entry = TaskEntry(
        mean=float(values.mean()),
        score=_value(score),
        ci95=_ci95(score),
        lead=_value(lead),
        lead_ci95=_ci95(lead),
        ms_per_decision=_milliseconds(*cells),
        proven_policy=proven_policy,
        proven_plan=proven_plan,
        values=values.mean(axis=0).tolist(),
        seed_values=values.tolist() if len(values) > 1 else None,
    )
    judged = _Judged(entry, score, lead)
    return _on_real_task(judged, task, values, done, job) if (task, BOUND) in done else judged


def _on_real_task(judged: _Judged, task: str, values: Array, done: dict[Key, Cell], job: Job) -> _Judged:
    """Add the figures that only a real task has. `values` has shape (training seeds, episodes)."""
    baseline, rule, planner, bounds = _values(task, [BASELINE, RULE, PLANNER, BOUND], done)
    noise = 1e-9 * float(baseline.mean())

    def lead_over(other: Array, kept: Array | slice = slice(None)) -> Score | None:
        return ratio_of_means((values - other)[:, kept], other[kept], noise, job.seed)

    kinds = done[task, BOUND]["kinds"]
    by_kind = {}
    for kind in sorted(set(kinds) - {None}):
        is_of_kind = np.array(kinds) == kind
        lead = lead_over(baseline, is_of_kind)
        over_rule = lead_over(rule, is_of_kind)
        by_kind[kind] = KindEntry(
            lead=_value(lead), lead_ci95=_ci95(lead), over_rule=_value(over_rule), over_rule_ci95=_ci95(over_rule)
        )

    over_rule = lead_over(rule)
    over_planner = lead_over(planner)
    ratio = ratio_of_means(values, bounds, noise, job.seed)
    # A task's test instances share their trivial bound. It must not depend on the episodes, so another one gives it.
    top = trivial_bound_of(job.instances.problem(0))
    certified = certified_share(values.mean(axis=0), bounds, top)
    passes_bound = certified is not None and certified > 1
    entry = dataclasses.replace(
        judged.entry,
        over_rule=_value(over_rule),
        over_rule_ci95=_ci95(over_rule),
        over_planner=_value(over_planner),
        over_planner_ci95=_ci95(over_planner),
        ratio=_value(ratio),
        ratio_ci95=_ci95(ratio),
        certified=None if passes_bound else certified,
        by_kind=by_kind,
    )
    return judged._replace(entry=entry, over_rule=over_rule, passes_bound=passes_bound)


def _observation(job: Job, asked: str) -> str:
    """What the agent reads. A built-in one reads the instance and the state themselves."""
    agent = job.agents[0]
    if isinstance(agent, SB3Agent) and not agent._rewrapped:
        reading = agent._reading(job.instances.fixed)
        return reading[0] if reading else asked
    if agent.reads_observations and any(isinstance(layer, ShortlistWrapper) for layer in job.rules.wrappers):
        return "shortlist"
    if agent._is_built_in():
        return "instance"
    if agent.reads_observations or isinstance(agent, CallableAgent):
        return asked
    return "instance"


def _agent(name: str, found: dict[str, _Judged], n_tasks: int, observation: str) -> AgentScores:
    """Return a method's figures. Only one that ran on every task has overall ones."""
    complete = list(found.values()) if len(found) == n_tasks else []
    scores = [each.score for each in complete if each.score]
    leads = [each.lead for each in complete if each.lead]
    score = mean_of(scores, LOWEST) if scores else None
    lead = mean_of(leads) if leads else None
    over_rules = [each.over_rule for each in complete if each.over_rule]
    over_rule = mean_of(over_rules) if over_rules else None
    ranked = sorted(each.value for each in scores or leads)
    quarter = len(ranked) // 4
    return AgentScores(
        name=name,
        score=_value(score),
        ci95=_ci95(score),
        lead=_value(lead),
        lead_ci95=_ci95(lead),
        over_rule=_value(over_rule),
        over_rule_ci95=_ci95(over_rule),
        worst=min(ranked, default=None),
        iqm=float(np.mean(ranked[quarter : len(ranked) - quarter])) if ranked else None,
        observation=observation,
        tasks={task: each.entry for task, each in found.items()},
    )


def _warnings(name: str, found: dict[str, _Judged], own: list[Key], done: dict[Key, Cell]) -> Iterator[str]:
    for task, each in found.items():
        if each.score is None and (task, REFERENCE) in done:
            yield f"The baseline reached the reference on {task}, so that has no score: give more episodes."
    for task, each in found.items():
        if each.score and each.score.is_unsure:
            yield f"The gap on {task} is lost in the noise, so its intervals do not hold: give more episodes."
    for task, each in found.items():
        if each.passes_bound:
            yield f"{name} earns clearly more on {task} than any policy can, so it may see what it should not."
    for incident, words in _INCIDENTS.items():
        where = dict.fromkeys(task for task, place in own if incident in done[task, place]["incidents"])
        if where:
            yield f"{name} {words} on {', '.join(where)}."


def summarise(
    names: list[str], planned: dict[Key, Job], done: dict[Key, Cell], size: str, seed: int, observation: str
) -> Scoreboard:
    """The scores of the finished cells. `names` has each entrant's, which one method's training seeds share."""
    tasks = [_task(name, job, done) for (name, place), job in planned.items() if place == BASELINE]
    agents = []
    warnings: list[str] = []
    for name in dict.fromkeys(names):
        own = [(task, place) for task, place in planned if place >= 0 and names[place] == name]
        places_by_task: dict[str, list[int]] = {}
        for task, place in own:
            places_by_task.setdefault(task, []).append(place)
        found = {task: _judged(task, places, done, planned[task, BASELINE]) for task, places in places_by_task.items()}
        reads = ", ".join(dict.fromkeys(_observation(planned[key], observation) for key in own))
        agents.append(_agent(name, found, len(tasks), reads))
        warnings += _warnings(name, found, own, done)
    if min(task.episodes for task in tasks) < FEW_EPISODES:
        warnings.append(f"With fewer than {FEW_EPISODES} episodes, the intervals may be too narrow.")
    return Scoreboard(size=size, seed=seed, tasks=[*tasks], agents=agents, warnings=list(dict.fromkeys(warnings)))
