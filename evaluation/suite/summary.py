"""From cells to what a benchmark reports."""

from typing import Any, cast

import numpy as np

from ...agents.adapters import CallableAgent
from ...agents.sb3_agent import SB3Agent
from ...arrays import Array
from ...envs.registry import full_id
from ..episodes import Job
from ..sandboxed import ADDED, CUT, UNMASKED
from .cells import BASELINE, PLANNER, REFERENCE, Cell, Key
from .instances import TestInstances
from .score import LOWEST, Score, mean_of, ratio_of_means

FEW_EPISODES = 10
_INCIDENTS = {
    "illegal": "chose illegal actions",
    CUT: "had episodes cut short by a wrapper",
    ADDED: "was given further purchases by a wrapper",
    UNMASKED: "played past a wrapper's mask",
}


def _milliseconds(cell: Cell) -> float:
    seconds, decisions = np.sum(cell["times"], axis=0)
    return float(1000 * seconds / max(decisions, 1))


def _proven(cell: Cell) -> dict[str, float | None]:
    """The weakest over the instances."""
    policy, plan = (None if None in ratios else min(ratios) for ratios in zip(*cell["proven"], strict=True))
    return {"proven_policy": policy, "proven_plan": plan}


def _task(name: str, job: Job, done: dict[Key, Cell]) -> dict[str, Any]:
    instances, baseline = cast(TestInstances, job.instances), done[name, BASELINE]
    task = {
        "name": name,
        "id": full_id(name),
        "episodes": len(baseline["values"]),
        "adaptive": instances.task.adaptive,
        "baseline": float(np.mean(baseline["values"])),
        "baseline_agent": instances.task.baseline,
        "baseline_ms_per_decision": _milliseconds(baseline),
        **{f"baseline_{key}": ratio for key, ratio in _proven(baseline).items()},
        "baseline_values": baseline["values"],
        "reference": float(np.mean(done[name, REFERENCE]["values"])) if instances.method else None,
        "reference_kind": instances.kind,
        "reference_method": instances.method,
        "planner": None,
        "planner_agent": instances.task.planner,
    }
    if (name, PLANNER) not in done:
        return task
    planner = _entry(name, [PLANNER], done, job.seed)[0]
    return task | {"planner": planner["mean"], "planner_entry": planner, "kinds": done[name, REFERENCE]["values"]}


def _figure(name: str, score: Score | None, interval: str | None = None) -> dict[str, Any]:
    return {name: score and score.value, interval or f"{name}_ci95": score and score.ci95}


def _entry(
    task: str, places: list[int], done: dict[Key, Cell], seed: int
) -> tuple[dict[str, Any], Score | None, Score | None]:
    """With its score and its lead. `places` are those of one method's training seeds."""
    values, baseline = (
        np.array([done[task, place]["values"] for place in places]),
        np.array(done[task, BASELINE]["values"]),
    )
    pooled = {name: [entry for place in places for entry in done[task, place][name]] for name in ("times", "proven")}
    reference, noise, more = np.array(done[task, REFERENCE]["values"]), 1e-9 * float(baseline.mean()), {}

    def over(other: Array, below: Array, kept: Any = slice(None)) -> Score | None:
        return ratio_of_means((values - other)[:, kept], below[kept], noise, seed)

    is_real, lead = (task, PLANNER) in done, over(baseline, baseline)
    score = None if is_real else over(baseline, reference - baseline)
    if is_real:
        planner, kinds = np.array(done[task, PLANNER]["values"]), sorted(set(reference.tolist()) - {None})
        more = _figure("over_planner", over(planner, planner))
        more["by_kind"] = {kind: _figure("lead", over(baseline, baseline, reference == kind)) for kind in kinds}
    figures = {"mean": float(values.mean()), **_figure("score", score, "ci95"), **_figure("lead", lead), **more}
    seeds = {"seed_values": values.tolist()} if len(values) > 1 else {}
    return (
        {
            **figures,
            "ms_per_decision": _milliseconds(pooled),
            **_proven(pooled),
            "values": values.mean(axis=0).tolist(),
            **seeds,
        },
        score,
        lead,
    )


def _observation(job: Job, asked: str) -> str:
    """What the agent reads. A built-in one reads the instance and the state themselves."""
    agent = job.agents[0]
    if isinstance(agent, SB3Agent) and not agent._rewrapped:
        return (agent._reading(job.instances.fixed) or (asked,))[0]
    return (
        "instance"
        if agent._is_built_in() or not (agent.reads_observations or isinstance(agent, CallableAgent))
        else asked
    )


def summarise(
    names: list[str], planned: dict[Key, Job], done: dict[Key, Cell], cautions: list[str], observation: str
) -> dict[str, Any]:
    tasks = [_task(name, job, done) for (name, place), job in planned.items() if place == BASELINE]
    seed, rows, warnings = next(iter(planned.values())).seed, [], list(cautions)
    for name in dict.fromkeys(names):
        own = [key for key in planned if key[1] >= 0 and names[key[1]] == name]
        found = {task: _entry(task, [place for other, place in own if other == task], done, seed) for task in dict(own)}
        complete = list(found.values()) * (len(found) == len(tasks))
        scores, leads = [each for _, each, _ in complete if each], [each for _, _, each in complete if each]
        ranked = sorted(each.value for each in scores or leads)
        rows.append(
            {
                "name": name,
                **_figure("score", mean_of(scores, LOWEST) if scores else None, "ci95"),
                **_figure("lead", mean_of(leads) if leads else None),
                "worst": min(ranked, default=None),
                "iqm": float(np.mean(ranked[len(ranked) // 4 : len(ranked) - len(ranked) // 4])) if ranked else None,
                "observation": ", ".join(dict.fromkeys(_observation(planned[key], observation) for key in own)),
                "tasks": {task: entry for task, (entry, _, _) in found.items()},
            }
        )
        for task in (task for task, (_, score, _) in found.items() if score is None and (task, PLANNER) not in done):
            warnings.append(f"The baseline reached the reference on {task}, so that has no score: give more episodes.")
        for task in (task for task, (_, score, _) in found.items() if score and score.is_unsure):
            warnings.append(
                f"The gap on {task} is lost in the noise, so its intervals do not hold: give more episodes."
            )
        for incident, words in _INCIDENTS.items():
            if where := dict.fromkeys(key[0] for key in own if incident in done[key]["incidents"]):
                warnings.append(f"{name} {words} on {', '.join(where)}.")
    if min(task["episodes"] for task in tasks) < FEW_EPISODES:
        warnings.append(f"With fewer than {FEW_EPISODES} episodes, the intervals may be too narrow.")
    return {"tasks": tasks, "agents": rows, "warnings": list(dict.fromkeys(warnings))}
