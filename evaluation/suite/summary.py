"""From cells to what a benchmark reports."""

from typing import Any, cast

import numpy as np

from ...envs.registry import full_id
from ..episodes import Job
from ..sandboxed import ADDED, CUT, UNMASKED
from .cells import BASELINE, REFERENCE, Cell, Key
from .instances import TestInstances
from .score import Score, interquartile_mean, ratio_of_means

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
    return {
        "name": name,
        "id": full_id(name),
        "episodes": len(baseline["values"]),
        "adaptive": instances.task.adaptive,
        "baseline": float(np.mean(baseline["values"])),
        "baseline_agent": instances.task.baseline,
        "baseline_ms_per_decision": _milliseconds(baseline),
        **{f"baseline_{key}": ratio for key, ratio in _proven(baseline).items()},
        "baseline_values": baseline["values"],
        "reference": float(np.mean(done[name, REFERENCE]["values"])),
        "reference_kind": instances.kind,
        "reference_method": instances.method,
    }


def _entry(task: str, place: int, done: dict[Key, Cell], seed: int) -> tuple[dict[str, Any], Score | None]:
    values, baseline, reference = (np.array(done[task, who]["values"]) for who in (place, BASELINE, REFERENCE))
    noise = 1e-9 * float(reference.mean())
    score, lead = (
        ratio_of_means(values - baseline, below, noise, task, seed) for below in (reference - baseline, baseline)
    )
    entry = {
        "mean": float(values.mean()),
        "score": score and score.value,
        "ci95": score and score.ci95,
        "lead": lead and lead.value,
        "lead_ci95": lead and lead.ci95,
        "ms_per_decision": _milliseconds(done[task, place]),
        **_proven(done[task, place]),
        "values": values.tolist(),
    }
    return entry, score


def summarise(names: list[str], planned: dict[Key, Job], done: dict[Key, Cell], cautions: list[str]) -> dict[str, Any]:
    tasks = [_task(name, job, done) for (name, place), job in planned.items() if place == BASELINE]
    seed, rows, warnings = next(iter(planned.values())).seed, [], list(cautions)
    for place, name in enumerate(names):
        found = {task: _entry(task, place, done, seed) for task, who in planned if who == place}
        scores = [score for _, score in found.values() if score]
        overall = interquartile_mean(scores) if scores and len(found) == len(tasks) else None
        entries = {task: entry for task, (entry, _) in found.items()}
        rows.append(
            {"name": name, "score": overall and overall.value, "ci95": overall and overall.ci95, "tasks": entries}
        )
        for task in (task for task, (_, score) in found.items() if score is None):
            warnings.append(f"The baseline reached the reference on {task}, so that has no score: give more episodes.")
        for task in (task for task, (_, score) in found.items() if score and score.is_unsure):
            warnings.append(
                f"The gap on {task} is lost in the noise, so its intervals do not hold: give more episodes."
            )
        for incident, words in _INCIDENTS.items():
            if where := [task for task in found if incident in done[task, place]["incidents"]]:
                warnings.append(f"{name} {words} on {', '.join(where)}.")
    if min(task["episodes"] for task in tasks) < FEW_EPISODES:
        warnings.append(f"With fewer than {FEW_EPISODES} episodes, the intervals are too narrow.")
    return {"tasks": tasks, "agents": rows, "warnings": list(dict.fromkeys(warnings))}
