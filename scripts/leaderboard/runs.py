"""Train the leaderboard's models, and run its comparisons."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sklearn.datasets import make_classification

from ...agents.factory import default_agents, make_agent
from ...agents.learned import WEIGHTS
from ...envs.registry import APPLICATIONS, make_env
from ...evaluation.result_records import Comparison
from ...evaluation.store import fingerprint
from ...problems.derived import rewards_adapting
from ...problems.problem import Problem
from ..study import Study, mean
from .kept_models import train_or_resume
from .settings import FROM_THE_PAPERS, HELD_OUT_SEED, PLAN, PLANNER, SIMPLE, STOCK_STEPS, SYNTHETIC, Options

SEEDS = {"learned, seed 1": "1.safetensors", "learned, seed 2": "2.safetensors"}
_ALWAYS = ["learned", "shielded", *SIMPLE, "insensitive-greedy:denominator=incremental"]


class Section(NamedTuple):
    """One comparison, which becomes a table on its environment's page."""

    env: str
    title: str
    options: Options
    data: Comparison
    held_out: bool = False
    transfer: bool = False  # Every agent, on a larger or a real instance.
    variant: str = ""  # How held-out instances differ from the environment's usual ones.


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


def _files(options: Options) -> dict[str, str]:
    """Return the name of each file in the data folder that the options need, by its option."""
    return {option: value[1:] for option, value in options.items() if str(value).startswith("@")}


def _has_files(options: Options, data: Path | None) -> bool:
    return data is not None and all((data / file).exists() for file in _files(options).values())


def _resolved(options: Options, data: Path | None) -> Options:
    """Return the options as the environment takes them, with the held-out seed and the paths of their files."""
    resolved = {"instance_seed": HELD_OUT_SEED, **options}
    for option, file in _files(options).items():
        resolved[option] = str(Path(data or ".", file))
    if options.get("data") == SYNTHETIC:
        resolved["data"] = np.column_stack(make_classification(5690, 30, random_state=0))
    return resolved


def best_of(data: Comparison, names: Sequence[str]) -> str:
    """Return the one of `names` with the highest mean. At least one of them must have run."""
    return max((row.name for row in data.agents if row.name in names), key=lambda name: mean(data, name))


def paired_lead(data: Comparison, agent: str, other: str) -> tuple[float, float]:
    """Return an agent's paired lead over another, and its 95% margin, as shares of the other's mean."""
    gap, _, high = data.difference(agent, other)
    scale = abs(mean(data, other)) or 1
    return gap / scale, (high - gap) / scale


def papers_best(env: str, data: Comparison) -> str:
    """Return the best of the papers' policies in a comparison."""
    _, family = APPLICATIONS[env]
    return best_of(data, FROM_THE_PAPERS[family])


def _everyone(problem: Problem) -> list[str]:
    """Name the quick agents that suit an instance, with the papers' variants."""
    names = [agent.name for agent in default_agents(problem)] + _ALWAYS
    return [name for name in names if make_agent(name).objection(problem) is None]


def _sections(study: Study, name: str, data: Path | None) -> Iterator[Section]:
    """Run the comparisons of one environment, in the order of its page."""
    entry = PLAN[name]
    models = study.folder / "models"
    shipped = fingerprint(WEIGHTS / f"{name}.safetensors")

    def run(title: str, options: Options, episodes: int, agents: dict[str, str]) -> Comparison:
        given = _resolved(options, data)
        episodes = 2 if study.quick else episodes
        return study.cell(f"{name}, {title}", name, agents, episodes, bounds=True, salt=shipped, **given)

    def everyone(options: Options, held_out: bool = False) -> dict[str, str]:
        problem = make_env(name, **_resolved(options, data)).problem
        agents = {agent: agent for agent in _everyone(problem)}
        if not held_out:
            return agents
        if not rewards_adapting(problem):
            agents[PLANNER] = PLANNER
        return agents | {title: str(models / f"{name}-{file}") for title, file in SEEDS.items()}

    resample = {"resample": True} if entry.generated else {}
    held_out = []
    for variant, options in (("", {}), *entry.variants):
        title = f"Held-out instances, {variant}".removesuffix(", ")
        options = resample | options
        found = run(title, options, entry.episodes, everyone(options, held_out=True))
        held_out.append(Section(name, title, options, found, held_out=True, variant=variant))
    yield from held_out

    paper = papers_best(name, held_out[0].data)
    title = "The one instance that stock PPO trained on"
    agents = {"stock PPO": str(models / f"{name}-ppo.zip"), "learned": "learned", paper: paper, "random": "random"}
    yield Section(name, title, {}, run(title, {}, 100, agents))

    title = "Rollout against its base"
    rollout, episodes = entry.rollout
    agents = {rollout: rollout, "density-greedy": "density-greedy", paper: paper}
    if study.quick and ":" not in rollout:
        agents[rollout] = f"{rollout}:effort=20"
    yield Section(name, title, entry.rollout_with, run(title, entry.rollout_with, episodes, agents))

    on_larger, on_file = entry.other_episodes
    transfers = [("Ten times the size", entry.larger, on_larger)]
    transfers += [(title, options, on_file) for title, options in entry.real if _has_files(options, data)]
    for title, options, episodes in transfers:
        yield Section(name, title, options, run(title, options, episodes, everyone(options)), transfer=True)


def run_entries(study: Study, names: list[str], data: Path | None) -> list[Section]:
    """Train the models of the environments `names`, and then run their comparisons."""
    models = study.folder / "models"
    tasks = [(name, file, study.quick) for name in names for file in (*SEEDS.values(), "ppo.zip")]
    for done, _ in enumerate(study.workers.map(_train, models, tasks), 1):
        study.progress("training", done, len(tasks))
    return [section for name in names for section in _sections(study, name, data)]
