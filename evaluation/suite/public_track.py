"""Agents on public instances, against published values."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...errors import InputError, unknown
from ...problems.structures.cascade import CascadeState
from ..comparison import Progress, play_all
from ..episodes import Job
from ..rules import Rules
from ..statistics import estimate
from ..workers import Workers
from . import published
from .entrants import entrants, left_out, objection
from .published import PUBLISHED
from .tables import PUBLIC

USUAL_EPISODES, CASCADE_EPISODES, CASCADES = 3, 100, 20_000


def _entry(job: Job, best: int, episodes: int, workers: Workers) -> dict[str, Any]:
    (record,) = play_all(job, episodes, workers)
    start = job.instances.fixed.start()
    values: Any = record.values
    if isinstance(start, CascadeState) and record.coinless and not record.adapting:
        # Seeds that are fixed in advance can be scored on far more cascades than were played.
        values = start.problem.cascade.spread(map(start.seed_of, record.coinless[0]), CASCADES, job.seed)
    mean, low, high = estimate(values)
    return {
        "mean": mean,
        "mean_ci95": [low, high],
        "ratio": mean / best,
        "ratio_ci95": [low / best, high / best],
        "ms_per_decision": 1000 * record.seconds / max(record.decisions, 1),
    }


def run(
    folder: Path,
    agents: Any,
    names: list[str] | None,
    episodes: int | None,
    seed: int,
    observation: str,
    rules_of: Callable[[Any], Rules],
    workers: Workers,
    progress: Progress | None,
) -> dict[str, Any]:
    paths = published.find(folder)
    for name in (name for name in names or () if name not in paths):
        raise InputError(f"{folder} lacks {name}: put it in") if name in PUBLISHED else unknown("task", name, PUBLISHED)
    envs = {name: published.load(name, paths[name], observation) for name in names or paths}
    counts = {
        name: episodes or (CASCADE_EPISODES if env.problem.sampled else USUAL_EPISODES) for name, env in envs.items()
    }
    field, planned, warnings = entrants(agents, list(envs), list(PUBLISHED), observation), [], list[str]()
    if len({entrant.name for entrant in field}) < len(field):
        raise InputError("the public instances pool no training seeds: give each agent a name of its own")
    rows: dict[str, Any] = {
        entrant.name: {"name": entrant.name, "score": None, "ci95": None, "tasks": {}} for entrant in field
    }
    for entrant in field:
        reasons = {}
        for name, env in envs.items():
            agent, rules = entrant.agents.get(name), rules_of(env)
            warnings += rules.admit([agent] if agent else [])
            if why := objection(agent, env.problem):
                reasons[name] = why
            else:
                planned.append((entrant.name, name, Job(env.instance_source, [entrant.agents[name]], seed, rules)))
        warnings += left_out(entrant.name, reasons, len(envs))
    for number, (title, name, job) in enumerate(planned):
        if progress:
            progress(name, number, len(planned))
        rows[title]["tasks"][name] = _entry(job, PUBLISHED[name].value, counts[name], workers)
    tasks = [
        {
            "name": name,
            "episodes": counts[name],
            "reference": known.value,
            "reference_kind": "best-known",
            "source": known.source,
        }
        for name, known in PUBLISHED.items()
        if name in envs
    ]
    return {"size": PUBLIC, "tasks": tasks, "agents": list(rows.values()), "warnings": list(dict.fromkeys(warnings))}
