"""`benchmark`."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import gymnasium as gym

from ... import checks
from ...agents.factory import make_agent
from ...envs.observations.spaces import KINDS
from ...envs.registry import REAL_TASKS, TASKS, env_class, full_id
from ...envs.tasks.base import SCALES, TaskEnv
from ...envs.tasks.real_data import cache_folder
from ...errors import InputError, unknown
from ...files.inputs import named_files
from ...files.outputs import PathLike
from ..comparison import Progress
from ..episodes import Job
from ..rules import Rules
from ..saved import protects_inputs
from ..store import Store, fingerprint, is_known_whole
from ..workers import Workers
from . import cells, public_track, published
from .cells import BASELINE, PLANNER, REFERENCE, Cell, Key
from .entrants import Entrant, entrants, left_out, objection
from .instances import TestInstances
from .records import Scoreboard
from .scores import Scores
from .settings import BenchmarkSettings
from .summary import summarise

REPLAYED = 2  # Episodes that must come out as stored, before a stored cell is trusted.


@protects_inputs
def benchmark(
    agents: Any = None,
    tasks: str | Sequence[str] | None = None,
    size: str = "small",
    episodes: int | None = None,
    seed: int = 0,
    *,
    suite: str | None = None,
    observation: str = "graph",
    wrapper: Callable[[gym.Env[Any, Any]], gym.Env[Any, Any]] | None = None,
    public: PathLike | None = None,
    out: PathLike | None = None,
    resume: bool = False,
    jobs: int | None = None,
    backend: str = "local",
    address: str | None = None,
    progress: Progress | None = None,
) -> Scores:
    """Score agents on the suite's test instances, where greedy is 0 and the reference 1.

    With `suite="real"`, the figure is the lead over greedy. `agents` is as for `compare`. Each may also be a dictionary
    by task, or a list of one method's training seeds. They see `observation`, through `wrapper(env)` if that is given.
    Each task has its own number of `episodes`. Finished parts are kept in the folder `out`. A later call reuses those
    of built-in agents and model files and, with `resume`, those of your own code. With `public`, the public instances
    in that folder run instead.
    """
    checks.choice("size", size, list(SCALES))
    checks.choice("observation", observation, KINDS)
    checks.switch("resume", resume)
    episodes = None if episodes is None else checks.whole("episodes", episodes, low=2, high=10**6)
    seed, store = checks.whole("seed", seed, low=0), Store(out)
    names = [tasks] if isinstance(tasks, str) else None if tasks is None else list(dict.fromkeys(tasks))
    if names == []:
        raise InputError("tasks is empty: name at least one, or leave it out")
    if public is not None and size != "small":
        raise InputError("the public instances have one size: leave size out")

    with Workers(jobs, backend, address) as workers:
        settings = BenchmarkSettings(
            episodes=episodes,
            seed=seed,
            observation=observation,
            wrapper=wrapper,
            workers=workers,
            must_be_portable=jobs not in (None, 1) or backend != "local",
            progress=progress,
        )
        if public is None:
            given = "learned" if agents is None else agents
            board, cautions = _run_suite(given, _task_names(names, suite), size, store, resume, settings)
        else:
            given = "local-search" if agents is None else agents
            board, cautions = public_track.run(Path(public), given, names, settings)

    found = {str(warning): warning for warning in [*cautions, *map(UserWarning, board.warnings)]}
    for warning in found.values():
        warnings.warn(warning, stacklevel=3)
    scores = Scores(dataclasses.replace(board, warnings=list(found)))
    scores._protect(files_read(agents, public))
    return scores


def _run_suite(
    agents: Any, tasks: list[str], size: str, store: Store, resume: bool, settings: BenchmarkSettings
) -> tuple[Scoreboard, list[UserWarning]]:
    """Plan the cells, reuse those that are stored, play the rest, and score them. Also returns the plan's warnings."""
    field = entrants(agents, tasks, TASKS + REAL_TASKS, settings.observation)
    planned, cautions = _jobs(field, tasks, size, settings)
    counts = {task: settings.episodes or _task(task).sizes[size].episodes for task in tasks}
    paths = _paths(field, planned, counts, size, store, settings)

    def is_trusted(key: Key, job: Job) -> bool:
        task, place = key
        if resume or place < 0:
            return True
        return settings.wrapper is None and is_known_whole(field[place].given[task], job.agents[0])

    trusted = {key: job for key, job in planned.items() if is_trusted(key, job)}
    done = _stored(trusted, counts, paths, settings.workers)
    reused = sum(place >= 0 for _, place in done)
    _play(planned, counts, paths, settings.workers, settings.progress, done)
    board = summarise([entrant.name for entrant in field], planned, done, size, settings.seed, settings.observation)
    return dataclasses.replace(board, reused=reused), cautions


def _paths(
    field: list[Entrant],
    planned: dict[Key, Job],
    counts: dict[str, int],
    size: str,
    store: Store,
    settings: BenchmarkSettings,
) -> dict[Key, Path | None]:
    """Where each cell is kept. A real task's baselines take minutes, so all runs share them."""
    shared = Store(cache_folder() / "baselines") if next(iter(counts)) in REAL_TASKS else store
    paths = {}
    for task, place in planned:
        identity = (full_id(task), size, counts[task], settings.seed)
        if place < 0:
            paths[task, place] = shared.path(*identity, place)
        else:
            mark = fingerprint(field[place].given[task], settings.wrapper)
            paths[task, place] = store.path(*identity, settings.observation, mark)
    return paths


def files_read(agents: Any, public: PathLike | None) -> list[Path]:
    """The agents' files, with {task} as every task's name, and the public instances."""
    if public is not None:
        return [*files_read(agents, None), *published.find(Path(public)).values()]
    if isinstance(agents, Mapping):
        agents = list(agents.values())
    if isinstance(agents, (list, tuple)):
        return [path for agent in agents for path in files_read(agent, None)]
    if isinstance(agents, (str, Path)):
        tasks = [*TASKS, *REAL_TASKS, *published.PUBLISHED]
        return named_files({str(agents).replace("{task}", task) for task in tasks})
    return []


def _task(name: str) -> type[TaskEnv]:
    return cast(type[TaskEnv], env_class(name))


def _task_names(names: list[str] | None, suite: str | None) -> list[str]:
    """Without `suite`, the first task tells it."""
    short = [str(name).removeprefix("submodgym/").removesuffix("-v0") for name in names or ()]
    is_real = (
        checks.choice("suite", suite, ("made", "real")) == "real" if suite else bool(short and short[0] in REAL_TASKS)
    )
    for name in (name for name in short if name not in (REAL_TASKS if is_real else TASKS)):
        if name in TASKS + REAL_TASKS:
            raise InputError(f"{name} is in the other suite, whose figures differ: run each suite on its own")
        raise unknown("task", name, TASKS + REAL_TASKS)
    return short or list(REAL_TASKS if is_real else TASKS)


def _jobs(
    field: list[Entrant], tasks: list[str], size: str, settings: BenchmarkSettings
) -> tuple[dict[Key, Job], list[UserWarning]]:
    """Everything is checked before the work starts."""
    seed = settings.seed
    planned: dict[Key, Job] = {}
    cautions: list[UserWarning] = []
    reasons = [dict[str, str]() for _ in field]
    for task in tasks:
        instances, baseline = TestInstances(_task(task), size), make_agent(_task(task).baseline)
        job = planned[task, REFERENCE] = planned[task, BASELINE] = Job(
            instances, [baseline], seed, Rules(_task(task)(size=size))
        )
        if task in REAL_TASKS:
            planned[task, PLANNER] = dataclasses.replace(job, agents=[make_agent(_task(task).planner)])
        for place, entrant in enumerate(field):
            agent = entrant.agents.get(task)
            rules = settings.rules_of(gym.make(full_id(task), size=size, observation=settings.observation))
            cautions += map(UserWarning, rules.admit([agent] if agent else []))
            if why := objection(agent, instances.fixed):
                reasons[place][task] = why
            else:
                planned[task, place] = Job(instances, [entrant.agents[task]], seed, rules)
    for entrant, found in zip(field, reasons, strict=True):
        cautions += left_out(entrant.name, found, len(tasks))
    return planned, cautions


def _stored(
    planned: dict[Key, Job], counts: dict[str, int], paths: dict[Key, Path | None], workers: Workers
) -> dict[Key, Cell]:
    found = {key: cell for key in planned if (cell := Store.load(paths[key])) and len(cell["values"]) == counts[key[0]]}
    replays = workers.map(cells.play, planned, [(key, 0, REPLAYED) for key in found])
    return {
        key: cell
        for (key, cell), again in zip(found.items(), replays, strict=True)
        if again["values"] == cell["values"][:REPLAYED]
    }


def _play(
    planned: dict[Key, Job],
    counts: dict[str, int],
    paths: dict[Key, Path | None],
    workers: Workers,
    progress: Progress | None,
    done: dict[Key, Cell],
) -> None:
    """Add the cells that `done` lacks."""
    parts = [(key, *span) for key in planned if key not in done for span in workers.spans(0, counts[key[0]])]
    for number, ((key, _, last), part) in enumerate(zip(parts, workers.map(cells.play, planned, parts), strict=True)):
        cell = done.setdefault(key, {name: [] for name in part})
        for name, entries in part.items():
            cell[name] += entries
        if last == counts[key[0]]:
            Store.save(paths[key], cell)
        if progress:
            progress(key[0], number + 1, len(parts))
