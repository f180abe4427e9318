"""`benchmark`: play agents on a suite's tasks, and keep the finished parts so that a run can resume.

A cell is one agent's episodes on one task. A task has cells of its own too: its baseline, and then either its
reference or, if it is real, its rule, its planner and its bounds.
"""

import contextlib
import dataclasses
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import gymnasium as gym

from ... import checks
from ...agents.factory import make_agent
from ...engine.progress import Progress
from ...envs.observations.spaces import KINDS
from ...envs.registry import REAL_TASKS, TASKS, env_class, full_id
from ...envs.tasks.base import SCALES, RealTaskEnv, TaskEnv
from ...envs.tasks.real_data import cache_folder
from ...errors import InputError, unknown
from ...files.inputs import named_files
from ...files.outputs import PathLike
from ...files.progress import progress_bar
from ..episodes import Job
from ..rules import WrapperRules
from ..saved import protects_inputs
from ..store import Store, fingerprint, is_known_whole
from ..workers import Workers
from . import public_track, published
from .cells import BASELINE, BOUND, PLANNER, REFERENCE, RULE, Key
from .entrants import Entrant, EntrantsLike, entrants, left_out, objection
from .instances import TestInstances
from .keeping import Keeper
from .records import Scoreboard
from .scores import Scores
from .settings import BenchmarkSettings
from .summary import summarise


@protects_inputs
def benchmark(
    agents: EntrantsLike | None = None,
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
    """Score agents on a suite's test instances.

    On a made task, greedy scores 0 and the reference 1. On a real task, an agent gets its lead over the best short rule
    and over the baseline, and its certified share of a bound on every policy. A real task's own episodes and bounds can
    take minutes, so they are kept in your cache folder, and found only once.

    Parameters
    ----------
    agents : agent, list or dict, optional
        As for `compare`. Each may also be a dictionary by task, or a list of one method's training seeds. By default it
        is "learned" or, with `public`, "local-search".
    tasks : str or list of str, optional
        Which tasks run. By default the whole suite does.
    size : str, default "small"
        The size of the tasks' instances.
    episodes : int, optional
        How many episodes are played on each task. By default each task has its own number.
    seed : int, default 0
        The seed of the episodes and of the intervals.
    suite : {"made", "real"}, optional
        Which suite runs. By default the first task tells.
    observation : str, default "graph"
        The kind of observation that your agents see.
    wrapper : callable, optional
        It takes each task's environment, and returns it wrapped for your agents.
    public : str or path, optional
        A folder of public instances, which run in place of the suite.
    out : str or path, optional
        A folder that keeps the finished parts. A later call reuses those of built-in agents and model files.
    resume : bool, default False
        Whether the parts of your own code are reused too.
    jobs, backend, address, progress
        As for `compare`. Without `progress`, the real suite shows a bar if it runs in a terminal.

    Returns
    -------
    Scores
        Each agent's figures, overall and by task.

    Raises
    ------
    InputError
        If an option is wrong, the tasks are of both suites, or an agent can run on none of them.

    Examples
    --------
    >>> import submodgym
    >>> scores = submodgym.benchmark("random", submodgym.TASKS[0], episodes=10)
    >>> scores.tasks[0].episodes
    10
    """
    checks.choice("size", size, list(SCALES))
    checks.choice("observation", observation, KINDS)
    checks.switch("resume", resume)
    episodes = None if episodes is None else checks.whole("episodes", episodes, low=2, high=10**6)
    seed = checks.whole("seed", seed, low=0)
    store = Store(out)
    names = _listed(tasks)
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


def _listed(tasks: str | Sequence[str] | None) -> list[str] | None:
    """Return the tasks that the user named, each once."""
    if tasks is None:
        return None
    names = [tasks] if isinstance(tasks, str) else list(dict.fromkeys(tasks))
    if not names:
        raise InputError("tasks is empty: name at least one, or leave it out")
    return names


def _run_suite(
    agents: EntrantsLike, tasks: list[str], size: str, store: Store, resume: bool, settings: BenchmarkSettings
) -> tuple[Scoreboard, list[UserWarning]]:
    """Plan the cells, reuse those that are stored, play the rest, and score them. Also returns the plan's warnings."""
    field = entrants(agents, tasks, TASKS + REAL_TASKS, settings.observation)
    planned, cautions = _jobs(field, tasks, size, settings)
    wanted = {task: settings.episodes or _task(task).sizes[size].episodes for task in tasks}
    counts = {task: planned[task, BASELINE].instances.most_episodes(wanted[task]) for task in tasks}
    paths = _paths(field, planned, counts, size, store, settings)

    def is_trusted(key: Key, job: Job) -> bool:
        task, place = key
        if resume or place < 0:
            return True
        return settings.wrapper is None and is_known_whole(field[place].given[task], job.agents[0])

    keeper = Keeper(planned, counts, paths, settings.workers)
    keeper.load(key for key, job in planned.items() if is_trusted(key, job))
    reused = sum(place >= 0 for _, place in keeper.cells)
    with _shown(settings.progress, may_be_long=tasks[0] in REAL_TASKS) as progress:
        done = keeper.finish(progress)
    board = summarise([entrant.name for entrant in field], planned, done, size, settings.seed, settings.observation)
    return dataclasses.replace(board, reused=reused), cautions


def _shown(progress: Progress | None, may_be_long: bool) -> contextlib.AbstractContextManager[Progress]:
    """Return the context that yields the user's `progress`, or else a bar for a run that may be long."""
    if progress is None and may_be_long:
        return progress_bar()
    return contextlib.nullcontext(progress or (lambda label, done, total: None))


def _paths(
    field: list[Entrant],
    planned: dict[Key, Job],
    counts: dict[str, int],
    size: str,
    store: Store,
    settings: BenchmarkSettings,
) -> dict[Key, Path | None]:
    """Where each cell is kept. A real task's own take minutes, so all runs share them."""
    shared = Store(cache_folder() / "baselines") if next(iter(counts)) in REAL_TASKS else store
    paths = {}
    for (task, place), job in planned.items():
        identity = (full_id(task), size, settings.seed)
        if place < 0:
            paths[task, place] = shared.path(*identity, place, job.agents[0].name)
        else:
            mark = fingerprint(field[place].given[task], settings.wrapper)
            paths[task, place] = store.path(*identity, counts[task], settings.observation, mark)
    return paths


def files_read(agents: EntrantsLike | None, public: PathLike | None) -> list[Path]:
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
    """Return the short names of the tasks to run, which must be of one suite. Without `suite`, the first tells it."""
    short = [str(name).removeprefix("submodgym/").removesuffix("-v0") for name in names or ()]
    if suite:
        is_real = checks.choice("suite", suite, ("made", "real")) == "real"
    else:
        is_real = bool(short) and short[0] in REAL_TASKS
    whole_suite = REAL_TASKS if is_real else TASKS
    for name in short:
        if name not in TASKS + REAL_TASKS:
            raise unknown("task", name, TASKS + REAL_TASKS)
        if name not in whole_suite:
            raise InputError(f"{name} is in the other suite, whose figures differ: run each suite on its own")
    return short or list(whole_suite)


def _own_agents(task: type[TaskEnv]) -> dict[int, str]:
    """Return the agents of a task's own cells, by place. A reference or a bound plays none, and has the baseline's."""
    if issubclass(task, RealTaskEnv):
        return {BASELINE: task.baseline, RULE: task.rule, PLANNER: task.planner, BOUND: task.baseline}
    return {REFERENCE: task.baseline, BASELINE: task.baseline}


def _jobs(
    field: list[Entrant], tasks: list[str], size: str, settings: BenchmarkSettings
) -> tuple[dict[Key, Job], list[UserWarning]]:
    """Return each cell's job, and the warnings. Everything is checked before the work starts."""
    seed = settings.seed
    planned: dict[Key, Job] = {}
    cautions: list[UserWarning] = []
    reasons: list[dict[str, str]] = [{} for _ in field]  # By entrant and task, why it does not run.
    for task in tasks:
        instances = TestInstances(_task(task), size)
        own_rules = WrapperRules(_task(task)(size=size))
        for place, name in _own_agents(_task(task)).items():
            planned[task, place] = Job(instances, [make_agent(name)], seed, own_rules)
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
