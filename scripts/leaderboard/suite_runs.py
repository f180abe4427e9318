"""Train the leaderboard's models for the tasks, and score them on the suite and on Gset."""

import contextlib
import functools
import hashlib
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from ...agents.factory import make_agent
from ...agents.learned import load_network, shipped
from ...agents.training import train
from ...envs.registry import TASK_MODULES, make_env
from ...errors import InputError
from ...evaluation.suite import published
from ...evaluation.suite.run import benchmark
from ...evaluation.suite.scores import Scores
from ...evaluation.table import Data
from ...policies.base import ADAPTIVE, Guarantee
from ...policies.catalogue import POLICIES
from ...version import __version__
from ..study import Study
from .settings import GSET, SAMPLES, SIMPLE

LEARNED = ("learned", "learned, seed 1", "learned, seed 2")
STOCK = tuple(f"stock MaskablePPO, seed {seed}" for seed in range(3))
CLASSICAL, SAMPLED = "local-search or index", f"learned:samples={SAMPLES}"


class SuiteRuns(NamedTuple):
    small: Data
    large: Data
    seconds: dict[str, float]  # By task: the mean training time of the networks, which stock MaskablePPO got too.


class _OutOfTime(KeyboardInterrupt):
    """Training saves its model, as on Ctrl-C."""


def _network(folder: Path, task: str, seed: int, quick: bool) -> float:
    out = folder / f"{task}-{seed}.safetensors"
    train(task, out=out, seed=seed, steps=100 if quick else None, resume=out.exists())
    return float(load_network(out).facts["seconds"])


def _stock(folder: Path, task: str, seed: int, seconds: float) -> None:
    out, unfinished, started = folder / f"{task}-stock-{seed}.zip", folder / f"{task}-part-{seed}.zip", list[float]()

    def watch(*_: object) -> None:
        started[:] = started or [time.perf_counter()]
        if time.perf_counter() - started[0] > seconds:
            raise _OutOfTime

    if not out.exists():
        with contextlib.suppress(_OutOfTime):
            train(task, out=unfinished, seed=seed, steps=10**9, algorithm="stock-maskable-ppo", progress=watch)
        unfinished.rename(out)


def classical(task: str) -> str:
    return "index" if make_agent("index").objection(make_env(task).problem) is None else "local-search"


@functools.cache
def best_guarantee(task: str) -> tuple[str, Guarantee] | None:
    """The highest that a policy has under the task's own rules. One against the best policy comes first."""
    problem, found = make_env(task).problem, []
    for agent in map(make_agent, (name for name in POLICIES if name != "optimal")):
        if agent.objection(problem) is None and agent.instance(problem) is problem:
            found += [(agent.name, guarantee) for guarantee in agent.guarantees(problem) if guarantee.ratio]
    adapts = problem.rewards_adapting()
    return max(found, key=lambda pair: (adapts and pair[1].against == ADAPTIVE, pair[1].ratio), default=None)


def _benchmark(study: Study, agents: Any, tasks: list[str], **options: Any) -> Data:
    options = {"jobs": study.workers.jobs, "progress": study.progress, **options} | (
        {"episodes": 2} if study.quick else {}
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* did not run on ")  # Some agents are given only the tasks that suit them.
        return benchmark(agents, tasks, **options).to_dict()


def run_suite(study: Study, tasks: list[str]) -> SuiteRuns:
    models, seconds = study.folder / "models", dict.fromkeys(tasks, 0.0)
    networks = [(task, seed, study.quick) for task in tasks for seed in (1, 2)]
    for done, taken in enumerate(study.workers.map(_network, models, networks)):
        seconds[networks[done][0]] += taken / 2
        study.progress("training", done + 1, len(networks))
    stocks = [(task, seed, seconds[task]) for task in tasks for seed in range(len(STOCK))]
    for done, _ in enumerate(study.workers.map(_stock, models, stocks), 1):
        study.progress("training stock MaskablePPO", done, len(stocks))
    agents: dict[str, Any] = {name: str(models / f"{{task}}-{seed}.safetensors") for seed, name in enumerate(LEARNED)}
    agents |= {name: str(models / f"{{task}}-stock-{seed}.zip") for seed, name in enumerate(STOCK)}
    agents |= {"learned": "learned", CLASSICAL: {task: classical(task) for task in tasks}}
    simple = {rule: rule for rule in SIMPLE if ":" not in rule}
    if lattice := [task for task in tasks if TASK_MODULES[task][1] == "lattice"]:
        simple |= {rule: dict.fromkeys(lattice, rule) for rule in SIMPLE if ":" in rule}  # type: ignore[misc]
    out = study.folder / "suite"
    small = _benchmark(study, agents, tasks, out=out)
    return SuiteRuns(small, _benchmark(study, {"learned": "learned", **simple}, tasks, size="large", out=out), seconds)


def run_gset(study: Study, data: Path) -> Data | None:
    """None if the folder has no Gset file."""
    try:
        names = [name for name in GSET if name in published.find(data)][: 1 if study.quick else None]
    except InputError:
        return None
    mark = hashlib.sha256(shipped("MaxKCut").digest + repr([__version__, names, SAMPLES]).encode()).hexdigest()[:20]
    path = study.folder / "cells" / f"gset-{mark}.json"
    if names and not path.exists():
        sampled = {name: SAMPLED for name in names if GSET[name]}
        agents = {"learned": "learned", SAMPLED: sampled, "local-search": "local-search", "k-greedy": "k-greedy"}
        Scores(_benchmark(study, agents, names, public=data, episodes=2, jobs=1)).save(path)
    return Scores.load(path).to_dict() if names else None
