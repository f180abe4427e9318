"""Train the leaderboard's models for the tasks, and score them on the suites and on Gset."""

import contextlib
import dataclasses
import json
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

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

STOCK = "stock MaskablePPO"
UNTAUGHT = "learned, with no teacher"
BRIEF = "replan:effort=0.02"
SHIPPED_SEED = "0"


class _Trained(NamedTuple):
    """A trained model."""

    agent: str  # Its path, or the name of a shipped one.
    steps: int


class _OutOfTime(KeyboardInterrupt):
    """Training saves its model, as on Ctrl-C."""


def _model(folder: Path, task: str, kind: str, quick: bool) -> _Trained:
    """Train a model for a task, unless it is there already. `kind` is a seed, `untaught` or `stock`."""
    if kind == "stock":
        return _stock_model(folder / f"{task}-stock.zip", task, quick)
    out = folder / f"{task}-{kind}.safetensors"
    how: dict[str, Any] = {"warm_start": "none"} if kind == "untaught" else {"seed": int(kind)}
    train_or_resume(task, out, steps=100 if quick else None, **how)
    return _Trained(str(out), load_network(out).facts["steps"])


def _stock_model(out: Path, task: str, quick: bool) -> _Trained:
    """Train stock MaskablePPO for as many seconds as the shipped network had."""
    record = out.with_suffix(".steps")
    seconds = 1 if quick else shipped(task).facts["seconds"]
    started: float | None = None

    def watch(done: int, *_: object) -> None:
        nonlocal started
        if started is None:
            started = time.perf_counter()
        if time.perf_counter() - started > seconds:
            save_entry(record, {"steps": done})
            raise _OutOfTime

    if load_entry(record) is None or not is_whole(out):
        with contextlib.suppress(_OutOfTime):
            train(task, out=out, steps=10**9, algorithm="stock-maskable-ppo", progress=watch, overwrite=True)
    return _Trained(str(out), json.loads(record.read_text())["steps"])


def _benchmark(study: Study, agents: Any, tasks: list[str], **options: Any) -> Scoreboard:
    options = {"jobs": study.workers.jobs, "progress": study.progress, **options}
    if study.quick:
        options["episodes"] = 2
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LeftOutWarning)  # Some agents are given only the tasks that suit them.
        return benchmark(agents, tasks, **options)


def _train_models(study: Study, tasks: list[str]) -> dict[str, dict[str, list[_Trained]]]:
    """Return the models of each learned agent, by its name and by task. Real tasks get two more seeds."""
    more_seeds = ["1", "2"] if tasks[0] in REAL_TASKS else []
    taught = [task for task in tasks if shipped(task).facts["warm_start"]]
    wanted = []
    for task in tasks:
        wanted += [(task, kind) for kind in (*more_seeds, "stock")]
        if task in taught:
            wanted.append((task, "untaught"))

    models = {(task, SHIPPED_SEED): _Trained("learned", shipped(task).facts["steps"]) for task in tasks}
    found = study.workers.map(_model, study.folder / "models", [(*key, study.quick) for key in wanted])
    for done, (key, model) in enumerate(zip(wanted, found, strict=True), 1):
        models[key] = model
        study.progress("training", done, len(wanted))

    kinds = {"learned": [SHIPPED_SEED, *more_seeds]}
    if taught:
        kinds[UNTAUGHT] = ["untaught"]
    kinds[STOCK] = ["stock"]
    # Where a task has no teacher, the shipped network is the untaught one too.
    return {
        name: {task: [models.get((task, kind), models[task, SHIPPED_SEED]) for kind in own] for task in tasks}
        for name, own in kinds.items()
    }


def _planners(tasks: list[str]) -> dict[str, dict[str, str | None]]:
    """Return the planners that a suite's table shows, by name and by task."""
    if tasks[0] not in REAL_TASKS:
        return {"the best planner": {task: getattr(env_class(task), "planner", None) for task in tasks}}
    towns = [task for task in tasks if task.startswith("Town")]
    return {BRIEF: dict.fromkeys(towns, BRIEF)} if towns else {}


def run_suite(study: Study, tasks: list[str]) -> tuple[Scoreboard, Scoreboard]:
    """Return the scores of one suite's tasks at both sizes. At `small`, each agent has its `training_steps` by task."""
    models = _train_models(study, tasks)
    agents: dict[str, Any] = {}
    for name, by_task in models.items():
        agents[name] = {task: [model.agent for model in own] for task, own in by_task.items()}
    scores = _benchmark(study, agents | _planners(tasks), tasks, out=study.folder / "suite")
    trained = []
    for agent in scores.agents:
        steps = {task: own[0].steps for task, own in models.get(agent.name, {}).items()}
        trained.append(dataclasses.replace(agent, training_steps=steps))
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
    """Return the scores on the Gset files in the folder `data`, or None if it has none."""
    try:
        present = published.find(data)
    except InputError:
        return None
    names = [name for name in GSET if name in present]
    if not names:
        return None
    if study.quick:
        names = names[:1]
    sampling = f"learned:samples={SAMPLES}"
    agents = {
        "learned": "learned",
        sampling: {name: sampling for name in names if GSET[name]},
        "local-search": "local-search",
        "k-greedy": "k-greedy",
    }
    return _benchmark(study, agents, names, public=data, episodes=2, jobs=1)
