"""Train the leaderboard's models, and run its comparisons."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ...agents.factory import default_agents, make_agent
from ...agents.learned import WEIGHTS
from ...envs.registry import make_env
from ...evaluation.result_records import Comparison
from ...evaluation.store import fingerprint
from ..study import Study
from .kept_models import train_or_resume
from .settings import HELD_OUT_SEED, PLAN, STOCK_STEPS, SYNTHETIC, Options

SEEDS = {"learned, seed 1": "1.safetensors", "learned, seed 2": "2.safetensors"}
_ALWAYS = ["learned", "shielded", "gain-greedy", "density-greedy"]
_LATTICE = ["insensitive-greedy:denominator=incremental", "sensitive-greedy:denominator=incremental"]


class Section(NamedTuple):
    """One comparison, which becomes a table on its environment's page."""

    env: str
    title: str
    options: Options
    data: Comparison
    held_out: bool = False
    transfer: bool = False  # Every agent, on a larger or a real instance.


def _train(folder: Path, name: str, file: str, quick: bool) -> None:
    """Train a further seed of an environment's network, whose number starts `file`, or else stock PPO."""
    out = folder / f"{name}-{file}"
    options: dict[str, Any]
    if file in SEEDS.values():
        options = {"steps": PLAN[name].steps, "seed": int(file[0]), **PLAN[name].trained_with}
    else:
        options = {"steps": STOCK_STEPS, "algorithm": "ppo", "instance_seed": HELD_OUT_SEED}
    if quick:
        options["steps"] = 200
    train_or_resume(name, out, **options)


def _resolved(options: Options, data: Path | None) -> Options | None:
    """Return the options with their files' paths, or None if a file is missing."""
    resolved = dict(options)
    for key, value in options.items():
        if value == SYNTHETIC:
            import numpy as np
            from sklearn.datasets import make_classification

            resolved[key] = np.column_stack(make_classification(5690, 30, random_state=0))
        elif str(value).startswith("@"):
            if data is None or not (data / value[1:]).exists():
                return None
            resolved[key] = str(data / value[1:])
    return resolved


def _sections(study: Study, name: str, data: Path | None) -> Iterator[Section]:
    """Run the comparisons of one environment, in the order of its page."""
    entry = PLAN[name]
    models = study.folder / "models"
    seeds = {title: str(models / f"{name}-{file}") for title, file in SEEDS.items()}

    def run(
        title: str, options: Options, episodes: int, more: dict[str, str], everyone: bool = True, held_out: bool = False
    ) -> Iterator[Section]:
        """Yield a section, unless its file is missing. It has the agents `more`, after `everyone` that suits."""
        given = _resolved({"instance_seed": HELD_OUT_SEED, **options}, data)
        if given is None:
            return
        problem = make_env(name, **given).problem
        names = [agent.name for agent in default_agents(problem)] + _ALWAYS + _LATTICE if everyone else []
        agents = {agent: agent for agent in names if make_agent(agent).objection(problem) is None} | more
        shipped = fingerprint(WEIGHTS / f"{name}.safetensors")
        cell = study.cell(
            f"{name}, {title}", name, agents, 2 if study.quick else episodes, bounds=True, salt=shipped, **given
        )
        yield Section(name, title, options, cell, held_out, everyone and not held_out)

    resample = {"resample": True} if entry.generated else {}
    yield from run("Held-out instances", resample, entry.episodes, seeds, held_out=True)
    for title, options in entry.variants:
        yield from run(f"Held-out instances, {title}", resample | options, entry.episodes, seeds, held_out=True)
    stock = {"stock PPO": str(models / f"{name}-ppo.zip"), **{agent: agent for agent in ("learned", "random")}}
    yield from run("The one instance that stock PPO trained on", {}, 100, stock, everyone=False)
    rollout, episodes = entry.rollout
    pair = {rollout: rollout, "density-greedy": "density-greedy"}
    if study.quick and ":" not in rollout:
        pair[rollout] = f"{rollout}:effort=20"
    yield from run("Rollout against its base", entry.rollout_with, episodes, pair, everyone=False)
    yield from run("Ten times the size", entry.larger, entry.other_episodes[0], {})
    for title, options in entry.real:
        yield from run(title, options, entry.other_episodes[1], {})


def run_entries(study: Study, names: list[str], data: Path | None) -> list[Section]:
    """Train the models of the environments `names`, and then run their comparisons."""
    models = study.folder / "models"
    tasks = [(name, file, study.quick) for name in names for file in (*SEEDS.values(), "ppo.zip")]
    for done, _ in enumerate(study.workers.map(_train, models, tasks), 1):
        study.progress("training", done, len(tasks))
    return [section for name in names for section in _sections(study, name, data)]
