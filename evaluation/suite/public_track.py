"""Agents on public instances, against published values."""

from pathlib import Path

from ...arrays import Array
from ...envs.base import SubmodularEnv
from ...errors import InputError, unknown
from ...problems.structures.cascade import CascadeState
from ..comparison import play_all
from ..episodes import Job
from ..statistics import estimate
from ..workers import Workers
from . import published
from .entrants import Entrant, EntrantsLike, entrants, left_out, objection
from .published import PUBLISHED
from .records import PUBLIC, AgentScores, PublicEntry, PublicTask, Scoreboard
from .settings import BenchmarkSettings

USUAL_EPISODES = 3  # Where only an agent's own coins vary.
CASCADE_EPISODES = 100
CASCADES = 20_000  # On which seeds that are fixed in advance are scored.


def _entry(job: Job, best: int, episodes: int, workers: Workers) -> PublicEntry:
    """Play one agent on one instance, whose best published value is `best`."""
    (record,) = play_all(job, episodes, workers)
    start = job.instances.fixed.start()
    values: list[float] | Array = record.values
    if isinstance(start, CascadeState) and record.coinless and not record.adapting:
        # Seeds that are fixed in advance can be scored on far more cascades than were played.
        values = start.problem.cascade.spread(map(start.seed_of, record.coinless[0]), CASCADES, job.seed)
    mean, low, high = estimate(values)
    return PublicEntry(
        mean=mean,
        mean_ci95=[low, high],
        ratio=mean / best,
        ratio_ci95=[low / best, high / best],
        ms_per_decision=1000 * record.seconds / max(record.decisions, 1),
    )


def _load(folder: Path, names: list[str] | None, observation: str) -> dict[str, SubmodularEnv]:
    """Return the environments of the named instances, or of all that the folder holds."""
    paths = published.find(folder)
    for name in names or ():
        if name not in PUBLISHED:
            raise unknown("task", name, PUBLISHED)
        if name not in paths:
            raise InputError(f"{folder} lacks {name}: put it in")
    return {name: published.load(name, paths[name], observation) for name in names or paths}


def _jobs(
    field: list[Entrant], envs: dict[str, SubmodularEnv], settings: BenchmarkSettings
) -> tuple[dict[tuple[str, str], Job], list[UserWarning]]:
    """The jobs by agent and instance, and the warnings. Everything is checked before the work starts."""
    if len({entrant.name for entrant in field}) < len(field):
        raise InputError("the public instances pool no training seeds: give each agent a name of its own")
    planned = {}
    cautions: list[UserWarning] = []
    for entrant in field:
        reasons = {}
        for name, env in envs.items():
            agent = entrant.agents.get(name)
            rules = settings.rules_of(env)
            cautions += map(UserWarning, rules.admit([agent] if agent else []))
            if why := objection(agent, env.problem):
                reasons[name] = why
            else:
                planned[entrant.name, name] = Job(env.instance_source, [entrant.agents[name]], settings.seed, rules)
        cautions += left_out(entrant.name, reasons, len(envs))
    return planned, cautions


def run(
    folder: Path, agents: EntrantsLike, names: list[str] | None, settings: BenchmarkSettings
) -> tuple[Scoreboard, list[UserWarning]]:
    """Play the instances in `folder`, or those of them in `names`. Returns the scores and the warnings."""
    envs = _load(folder, names, settings.observation)
    counts = {
        name: settings.episodes or (CASCADE_EPISODES if env.problem.sampled else USUAL_EPISODES)
        for name, env in envs.items()
    }
    field = entrants(agents, list(envs), list(PUBLISHED), settings.observation)
    planned, cautions = _jobs(field, envs, settings)

    rows = {entrant.name: AgentScores(name=entrant.name, tasks={}) for entrant in field}
    for number, ((title, name), job) in enumerate(planned.items()):
        if settings.progress:
            settings.progress(name, number, len(planned))
        rows[title].tasks[name] = _entry(job, PUBLISHED[name].value, counts[name], settings.workers)

    tasks = [
        PublicTask(
            name=name, episodes=counts[name], reference=known.value, reference_kind="best-known", source=known.source
        )
        for name, known in PUBLISHED.items()
        if name in envs
    ]
    board = Scoreboard(size=PUBLIC, seed=settings.seed, tasks=[*tasks], agents=list(rows.values()), warnings=[])
    return board, cautions
