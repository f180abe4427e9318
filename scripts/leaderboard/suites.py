"""Train the leaderboard's models for the tasks, and score them on the suites and on Gset."""

import dataclasses
import warnings
from pathlib import Path
from typing import Any

from ...agents.factory import make_agent
from ...agents.learned import load_network, shipped
from ...envs.registry import REAL_TASKS, env_class, make_env
from ...envs.tasks.base import TRAIN
from ...errors import InputError
from ...evaluation.suite import published
from ...evaluation.suite.entrants import LeftOutWarning
from ...evaluation.suite.records import Scoreboard
from ...evaluation.suite.run import benchmark
from ..study import Study
from .kept_models import train_or_resume
from .runs import best_of
from .settings import FROM_THE_PAPERS, GSET, PAPERS_POLICY, SAMPLES
from .timed_learners import LEFT_OUT, SEEDS, Trained, timed_model

UNTAUGHT = "learned, with no teacher"
BRIEF = "replan:effort=0.02"
SHIPPED_SEED = "0"
TRIAL_EPISODES = 60  # On which the papers' best policy is chosen.
Models = dict[str, dict[str, list[Trained]]]  # The training seeds, by agent and by task.


def _model(folder: Path, task: str, kind: str, quick: bool) -> Trained:
    """Train a network for a task, unless it is there already. `kind` is a seed or `untaught`."""
    out = folder / f"{task}-{kind}.safetensors"
    how: dict[str, Any] = {"warm_start": "none"} if kind == "untaught" else {"seed": int(kind)}
    train_or_resume(task, out, steps=100 if quick else None, **how)
    return Trained(str(out), load_network(out).facts["steps"])


def _benchmark(study: Study, agents: Any, tasks: list[str], **options: Any) -> Scoreboard:
    options = {"jobs": study.workers.jobs, "progress": study.progress, **options}
    if study.quick:
        options["episodes"] = 2
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LeftOutWarning)  # Some agents are given only the tasks that suit them.
        return benchmark(agents, tasks, **options)


def _train_networks(study: Study, tasks: list[str]) -> Models:
    """Return the models of each of our networks, by its name and by task. Real tasks get two more seeds."""
    more_seeds = ["1", "2"] if tasks[0] in REAL_TASKS else []
    taught = [task for task in tasks if shipped(task).facts["warm_start"]]
    wanted = []
    for task in tasks:
        wanted += [(task, kind) for kind in more_seeds]
        if task in taught:
            wanted.append((task, "untaught"))

    models = {(task, SHIPPED_SEED): Trained("learned", shipped(task).facts["steps"]) for task in tasks}
    found = study.workers.map(_model, study.folder / "models", [(*key, study.quick) for key in wanted])
    for done, (key, model) in enumerate(zip(wanted, found, strict=True), 1):
        models[key] = model
        study.progress("training", done, len(wanted))

    kinds = {"learned": [SHIPPED_SEED, *more_seeds]}
    if taught:
        kinds[UNTAUGHT] = ["untaught"]
    # Where a task has no teacher, the shipped network is the untaught one too.
    return {
        name: {task: [models.get((task, kind), models[task, SHIPPED_SEED]) for kind in own] for task in tasks}
        for name, own in kinds.items()
    }


def train_models(study: Study, tasks: list[str]) -> Models:
    """Return the models of our networks, and of the learners that get the same seconds."""
    models = _train_networks(study, tasks)
    pairs = [(name, task) for name in SEEDS for task in tasks if (name, task) not in LEFT_OUT]
    wanted = [(task, name, seed, study.quick) for name, task in pairs for seed in SEEDS[name]]
    found = study.workers.map(timed_model, study.folder / "models", wanted)
    for done, ((task, name, _, _), model) in enumerate(zip(wanted, found, strict=True), 1):
        models.setdefault(name, {}).setdefault(task, []).append(model)
        study.progress("training", done, len(wanted))
    return models


def papers_policy(study: Study, task: str) -> str:
    """Name the best of the papers' policies that can play a task, judged on its training instances."""
    problem = make_env(task).problem
    agents = map(make_agent, FROM_THE_PAPERS[problem.family.name])
    suited = [agent.name for agent in agents if agent.objection(problem) is None]
    if len(suited) == 1:
        return suited[0]
    options: dict[str, Any] = {"split": TRAIN} if task in REAL_TASKS else {}
    episodes = 2 if study.quick else TRIAL_EPISODES
    return best_of(study.cell(f"{task}, the papers' policies", task, suited, episodes, **options), suited)


def _planners(tasks: list[str]) -> dict[str, dict[str, str | None]]:
    """Return the planners that a suite's table shows, by name and by task."""
    if tasks[0] not in REAL_TASKS:
        return {"the best planner": {task: getattr(env_class(task), "planner", None) for task in tasks}}
    towns = [task for task in tasks if task.startswith("Town")]
    return {BRIEF: dict.fromkeys(towns, BRIEF)} if towns else {}


def run_suite(study: Study, tasks: list[str], models: Models, papers: dict[str, str]) -> tuple[Scoreboard, Scoreboard]:
    """Return the scores of one suite's tasks at both sizes. At `small`, each agent has its `training_steps` by task.

    `papers` names the papers' best policy on each task.
    """
    agents: dict[str, Any] = {}
    for name, by_task in models.items():
        agents[name] = {task: [model.agent for model in own] for task, own in by_task.items()}
    agents[PAPERS_POLICY] = papers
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
    at_large = {"learned": "learned", PAPERS_POLICY: papers}
    return small, _benchmark(study, at_large, tasks, size="large", out=study.folder / "suite")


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
