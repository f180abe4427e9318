"""From cells to what a benchmark reports."""

from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from ...agents.adapters import CallableAgent
from ...agents.sb3_agent import SB3Agent
from ...arrays import Array
from ...envs.registry import full_id
from ...envs.shortlist import ShortlistWrapper
from ..episodes import Job
from ..sandboxed import ADDED, CUT, UNMASKED
from .cells import BASELINE, PLANNER, REFERENCE, Cell, Key
from .instances import TestInstances
from .records import AgentScores, Lead, Scoreboard, SuiteTask, TaskEntry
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


def _milliseconds(*cells: Cell) -> float:
    """Return the mean time of a decision."""
    seconds, decisions = np.sum([time for cell in cells for time in cell["times"]], axis=0)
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


def _task(name: str, job: Job, done: dict[Key, Cell]) -> SuiteTask:
    instances = cast(TestInstances, job.instances)
    baseline = done[name, BASELINE]
    references = done[name, REFERENCE]["values"]  # A real task has its instances' kinds in their place.
    proven_policy, proven_plan = _proven(baseline)
    planner = _judged(name, [PLANNER], done, job.seed).entry if (name, PLANNER) in done else None
    return SuiteTask(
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
        reference=float(np.mean(references)) if instances.method else None,
        reference_kind=instances.kind,
        reference_method=instances.method,
        planner=planner.mean if planner else None,
        planner_agent=instances.task.planner,
        planner_entry=planner,
        kinds=references if planner else None,
    )


def _judged(task: str, places: list[int], done: dict[Key, Cell], seed: int) -> _Judged:
    """One method on one task. `places` are those of its training seeds."""
    cells = [done[task, place] for place in places]
    values = np.array([cell["values"] for cell in cells])
    baseline = np.array(done[task, BASELINE]["values"])
    reference = np.array(done[task, REFERENCE]["values"])
    noise = 1e-9 * float(baseline.mean())

    def over(other: Array, below: Array, kept: Array | slice = slice(None)) -> Score | None:
        """Return the method's mean gain on `other`, as a share of the mean of `below`, in the episodes `kept`."""
        return ratio_of_means((values - other)[:, kept], below[kept], noise, seed)

    lead = over(baseline, baseline)
    score = None
    over_planner = None
    by_kind: dict[str, Lead] | None = None
    if (task, PLANNER) in done:
        planner = np.array(done[task, PLANNER]["values"])
        over_planner = over(planner, planner)
        by_kind = {}
        for kind in sorted(set(reference.tolist()) - {None}):
            part = over(baseline, baseline, reference == kind)
            by_kind[kind] = Lead(lead=_value(part), lead_ci95=_ci95(part))
    else:
        score = over(baseline, reference - baseline)

    proven_policy, proven_plan = _proven(*cells)
    entry = TaskEntry(
        mean=float(values.mean()),
        score=_value(score),
        ci95=_ci95(score),
        lead=_value(lead),
        lead_ci95=_ci95(lead),
        over_planner=_value(over_planner),
        over_planner_ci95=_ci95(over_planner),
        by_kind=by_kind,
        ms_per_decision=_milliseconds(*cells),
        proven_policy=proven_policy,
        proven_plan=proven_plan,
        values=values.mean(axis=0).tolist(),
        seed_values=values.tolist() if len(values) > 1 else None,
    )
    return _Judged(entry, score, lead)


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
    ranked = sorted(each.value for each in scores or leads)
    quarter = len(ranked) // 4
    return AgentScores(
        name=name,
        score=_value(score),
        ci95=_ci95(score),
        lead=_value(lead),
        lead_ci95=_ci95(lead),
        worst=min(ranked, default=None),
        iqm=float(np.mean(ranked[quarter : len(ranked) - quarter])) if ranked else None,
        observation=observation,
        tasks={task: each.entry for task, each in found.items()},
    )


def _warnings(name: str, found: dict[str, _Judged], own: list[Key], done: dict[Key, Cell]) -> Iterator[str]:
    for task, each in found.items():
        if each.score is None and (task, PLANNER) not in done:
            yield f"The baseline reached the reference on {task}, so that has no score: give more episodes."
    for task, each in found.items():
        if each.score and each.score.is_unsure:
            yield f"The gap on {task} is lost in the noise, so its intervals do not hold: give more episodes."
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
        found = {task: _judged(task, places, done, seed) for task, places in places_by_task.items()}
        reads = ", ".join(dict.fromkeys(_observation(planned[key], observation) for key in own))
        agents.append(_agent(name, found, len(tasks), reads))
        warnings += _warnings(name, found, own, done)
    if min(task.episodes for task in tasks) < FEW_EPISODES:
        warnings.append(f"With fewer than {FEW_EPISODES} episodes, the intervals may be too narrow.")
    return Scoreboard(size=size, seed=seed, tasks=[*tasks], agents=agents, warnings=list(dict.fromkeys(warnings)))
