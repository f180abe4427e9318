"""Train the leaderboard's models for the tasks, and score them on the suites and on Gset."""

import contextlib
import dataclasses
import json
import time
import warnings
from pathlib import Path
from typing import Any

from ...agents.learned import load_network, shipped
from ...agents.training import train
from ...envs.registry import REAL_TASKS, env_class
from ...errors import InputError
from ...evaluation.store import load_entry, save_entry
from ...evaluation.suite import published
from ...evaluation.suite.entrants import LeftOutWarning
from ...evaluation.suite.records import Scoreboard
from ...evaluation.suite.run import benchmark
from ..study import Study
from .kept_models import is_whole, train_or_resume
from .settings import GSET, SAMPLES

STOCK, UNTAUGHT, BRIEF = "stock MaskablePPO", "learned, with no teacher", "replan:effort=0.02"


class _OutOfTime(KeyboardInterrupt):
    """Training saves its model, as on Ctrl-C."""


def _model(folder: Path, task: str, kind: str, quick: bool) -> tuple[str, int]:
    """Its path and its steps. `kind` is a seed, `untaught` or `stock`, which gets the shipped network's time."""
    out, started = folder / f"{task}-{kind}.{'zip' if kind == 'stock' else 'safetensors'}", list[float]()
    if kind != "stock":
        how: dict[str, Any] = {"warm_start": "none"} if kind == "untaught" else {"seed": int(kind)}
        train_or_resume(task, out, steps=100 if quick else None, **how)
        return str(out), load_network(out).facts["steps"]

    record = out.with_suffix(".steps")

    def watch(done: int, *_: object) -> None:
        started[:] = started or [time.perf_counter()]
        if time.perf_counter() - started[0] > (1 if quick else shipped(task).facts["seconds"]):
            save_entry(record, {"steps": done})
            raise _OutOfTime

    if load_entry(record) is None or not is_whole(out):
        with contextlib.suppress(_OutOfTime):
            train(task, out=out, steps=10**9, algorithm="stock-maskable-ppo", progress=watch, overwrite=True)
    return str(out), json.loads(record.read_text())["steps"]


def _benchmark(study: Study, agents: Any, tasks: list[str], **options: Any) -> Scoreboard:
    options = {"jobs": study.workers.jobs, "progress": study.progress, **options} | (
        {"episodes": 2} if study.quick else {}
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LeftOutWarning)  # Some agents are given only the tasks that suit them.
        return benchmark(agents, tasks, **options)


def run_suite(study: Study, tasks: list[str]) -> tuple[Scoreboard, Scoreboard]:
    """The scores at both sizes. At `small`, each agent has its `training_steps` by task."""
    seeds = "012" if tasks[0] in REAL_TASKS else "0"
    taught = [task for task in tasks if shipped(task).facts["warm_start"]]
    wanted = [(task, kind) for task in tasks for kind in (*seeds[1:], "stock", *["untaught"] * (task in taught))]
    models = {(task, "0"): ("learned", shipped(task).facts["steps"]) for task in tasks}
    found = study.workers.map(_model, study.folder / "models", [(*key, study.quick) for key in wanted])
    for done, (key, model) in enumerate(zip(wanted, found, strict=True), 1):
        models[key] = model
        study.progress("training", done, len(wanted))
    kinds = {"learned": seeds, **({UNTAUGHT: ["untaught"]} if taught else {}), STOCK: ["stock"]}
    rows = {
        name: {task: [models.get((task, kind), models[task, "0"]) for kind in own] for task in tasks}
        for name, own in kinds.items()
    }
    agents: dict[str, Any] = {
        name: {task: [path for path, _ in own] for task, own in row.items()} for name, row in rows.items()
    }
    if tasks[0] not in REAL_TASKS:
        agents["the best planner"] = {task: getattr(env_class(task), "planner", None) for task in tasks}
    elif towns := [task for task in tasks if task.startswith("Town")]:
        agents[BRIEF] = dict.fromkeys(towns, BRIEF)
    scores = _benchmark(study, agents, tasks, out=study.folder / "suite")
    trained = [
        dataclasses.replace(agent, training_steps={task: own[0][1] for task, own in rows.get(agent.name, {}).items()})
        for agent in scores.agents
    ]
    small = Scoreboard(
        size=scores.size,
        seed=scores.seed,
        tasks=scores.tasks,
        agents=trained,
        warnings=scores.warnings,
        reused=scores.reused,
    )
    return small, _benchmark(study, {"learned": "learned"}, tasks, size="large", out=study.folder / "suite")


def run_gset(study: Study, data: Path) -> Scoreboard | None:
    """None if the folder has no Gset file."""
    try:
        names = [name for name in GSET if name in published.find(data)][: 1 if study.quick else None]
    except InputError:
        return None
    agents: dict[str, Any] = {
        name: name for name in ("learned", f"learned:samples={SAMPLES}", "local-search", "k-greedy")
    }
    agents[f"learned:samples={SAMPLES}"] = {name: f"learned:samples={SAMPLES}" for name in names if GSET[name]}
    return _benchmark(study, agents, names, public=data, episodes=2, jobs=1) if names else None
