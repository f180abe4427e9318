"""`compare`: every agent on the same worlds, against the best possible."""

import dataclasses
import itertools
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import gymnasium as gym

from .. import checks
from ..agents.base import Agent
from ..agents.factory import default_agents, make_agent
from ..envs.instances import plain_options
from ..envs.registry import env_name, make_env
from ..envs.wrappers import names
from ..errors import InputError
from ..files.assumptions import plain_sentences
from ..policies.exact import solver_of
from ..problems.problem import Problem
from .best_plan import best_plan
from .certificate import Verdict
from .episodes import Episodes, Job, play_episodes
from .optimum import ManyInstances, OneInstance, Reference
from .result import Result
from .result_records import Comparison, Setup
from .rules import Rules
from .saved import protects_inputs
from .snapshot import check_portable
from .split import instances_to_play
from .summary import summarise
from .workers import Workers

Progress = Callable[[str, int, int], None]  # What is running, how much is done, and of how much.
MOST_EPISODES = 100_000  # That `precision` runs.
MOST_SOLVING = 2e7  # The exact optima of all resampled instances, in steps of about a microsecond.


@dataclasses.dataclass
class Settings:
    """The options of `compare` that bear on its result, which records them all."""

    episodes: int = 100
    seed: int = 0
    precision: float | None = None
    tighten: bool | None = None
    split: str | None = None

    def __post_init__(self) -> None:
        self.episodes = checks.whole("episodes", self.episodes, low=2, high=10**7)
        self.seed = checks.whole("seed", self.seed, low=0)
        if self.precision is not None:
            self.precision = checks.number("precision", checks.positive("precision", self.precision), high=1)
        if self.tighten is not None:
            self.tighten = checks.switch("tighten", self.tighten)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C. `result` holds the agents that had finished."""

    def __init__(self, comparison: Comparison) -> None:
        super().__init__()
        self.comparison = comparison
        self.result = Result(comparison)

    def __reduce__(self) -> Any:
        return type(self), (self.comparison,)


@protects_inputs
def compare(
    env: Any,
    agents: Any = None,
    *,
    episodes: int = 100,
    seed: int = 0,
    precision: float | None = None,
    tighten: bool | None = None,
    split: str | None = None,
    jobs: int | None = None,
    backend: str = "local",
    address: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """Run agents on the same episodes, and certify each against the optimum or a bound on it.

    `env` is a name, an environment or a `Problem`, and `options` are the environment's. `agents` is a list of
    anything that `make_agent` takes, or a dictionary of them by name. Without it, all that are quick run.
    With `precision`, the episodes are doubled until each certificate is that close to its ratio, or they reach 100,000.
    `tighten` says whether the costly bounds run. They do if `agents` is given and the instance is not resampled.
    On a real task, `split` is `test` or `train`. It is `test` by default, but an environment that you made with a
    `split`, or with `resample=False`, keeps its own data.
    """
    job, setup = prepare(env, agents, options, Settings(episodes, seed, precision, tighten, split))
    with Workers(jobs, backend, address) as workers:
        result = Result(run(job, setup, workers, progress))
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=3)
    return result


def prepare(env: Any, agents: Any, options: dict[str, Any], settings: Settings) -> tuple[Job, Setup]:
    """Check everything before the work starts. Returns the job, and what a result says of it."""
    episodes, tighten = settings.episodes, settings.tighten
    made = make_env(env, **options)
    instances, split = instances_to_play(env, made, settings.split)
    problem = instances.fixed
    rules = Rules(env if isinstance(env, gym.Env) else made)
    chosen = default_agents(problem) if agents is None else named_agents(agents, made.observation)
    usual = agents is not None and not instances.resample
    tighten = usual if tighten is None else tighten
    solves = tighten or not instances.resample or _can_solve_each(problem, episodes)
    if agents is None:
        chosen = [agent for agent in chosen if solves or agent.name != "optimal"]
    solves |= any(getattr(agent, "kind", None) == "optimal" for agent in chosen)
    cautions = rules.admit(chosen)
    for agent in chosen:
        agent.check(problem)
    checks.room_for("the record of every episode", episodes * len(chosen), 800)
    made_with = getattr(getattr(getattr(env, "unwrapped", None), "spec", None), "kwargs", {})
    setup = Setup(
        env=env_name(env),
        options=plain_options(options or made_with),
        seed=settings.seed,
        precision=settings.precision,
        tighten=tighten,
        split=split,
        first_episodes=episodes,
        wrappers=names(rules.wrappers),
        warnings=cautions,
        unit=problem.unit,
        budget=problem.budget,
        adaptive=problem.informative,
        notes=list(problem.notes),
        assumed=plain_sentences(problem.assumed),
    )
    return Job(instances, chosen, settings.seed, rules, tighten, solves), setup


def _can_solve_each(problem: Problem, episodes: int) -> bool:
    """Judged by the work that one instance took."""
    solver = solver_of(problem)
    return solver is not None and solver.work * episodes <= MOST_SOLVING


def named_agents(given: Any, observation: str) -> list[Agent]:
    if isinstance(given, Mapping):
        agents = [make_agent(agent, observation=observation).renamed(str(name)) for name, agent in given.items()]
    else:
        listed = given if isinstance(given, (list, tuple)) else [given]
        agents = [make_agent(agent, observation=observation) for agent in listed]
    if not agents:
        raise InputError("agents is empty: name at least one, or leave it out")
    titles = [agent.name for agent in agents]
    repeats = [titles[:index].count(title) for index, title in enumerate(titles)]
    return [agent.renamed(agent.name + (f" ({n + 1})" if n else "")) for agent, n in zip(agents, repeats, strict=True)]


def _play(job: Job, first: int, last: int, workers: Workers, progress: Progress | None) -> Iterator[Episodes]:
    """Each agent's episodes, as it finishes them."""
    tasks = [(which, *span) for which in range(len(job.agents)) for span in workers.spans(first, last)]
    record, count = Episodes(), last - first
    for (which, _, end), part in zip(tasks, workers.map(play_episodes, job, tasks), strict=True):
        record.extend(part)
        if end == last:
            yield record
            record = Episodes()
        if progress:
            progress(job.agents[which].name, which * count + end - first, len(job.agents) * count)


def play_all(job: Job, episodes: int, workers: Workers, progress: Progress | None = None) -> list[Episodes]:
    return list(_play(job, 0, episodes, workers, progress))


def _rounds(episodes: int, precision: float | None) -> list[int]:
    """The numbers of episodes after which a comparison may stop."""
    if precision is None or episodes >= MOST_EPISODES:
        return [episodes]
    return [episodes * 2**step for step in range(math.ceil(math.log2(MOST_EPISODES / episodes)))] + [MOST_EPISODES]


def _imprecise(job: Job, verdicts: list[Verdict], precision: float | None) -> dict[str, bool]:
    """The agents whose certificates are too far from their ratios, and whether more episodes can mend that."""
    return {
        agent.name: verdict.least_gap < precision
        for agent, verdict in zip(job.agents, verdicts, strict=True)
        if precision and verdict.ratio and verdict.certified is not None
        if verdict.ratio.mean - verdict.certified > precision
    }


def _add(records: list[Episodes], which: int, more: Episodes) -> None:
    """Keep an agent's episodes of one round, after those of earlier rounds."""
    if which < len(records):
        records[which].extend(more)
    else:
        records.append(more)


def _warned(comparison: Comparison, warning: str) -> Comparison:
    return dataclasses.replace(comparison, warnings=[*comparison.warnings, warning])


def run(job: Job, setup: Setup, workers: Workers, progress: Progress | None = None, bounds: bool = True) -> Comparison:
    """Bound the best possible, play, and judge the agents, in rounds until the precision is reached."""
    rounds = _rounds(setup.first_episodes, setup.precision)
    if not workers.in_process:
        check_portable(job.rules.env)
    if progress:
        progress("bounding the best possible", 0, len(job.agents) * rounds[0])
    kind = OneInstance if job.instances.has_one_optimum else ManyInstances
    best = kind(job, rounds[0], workers, len(rounds)) if bounds else None

    records: list[Episodes] = []
    reference = Reference()
    last_whole_round = None
    try:
        for first, last in itertools.pairwise([0, *rounds]):
            if best:
                reference = best.after(last)
                reference = reference._replace(plan=best_plan(job, reference))
            for which, record in enumerate(_play(job, first, last, workers, progress)):
                _add(records, which, record)
            comparison, verdicts = summarise(job, setup, records, reference)
            last_whole_round = comparison
            behind = _imprecise(job, verdicts, setup.precision)
            if not any(behind.values()):
                break
    except KeyboardInterrupt:
        if not records:
            raise
        left = ", ".join(agent.name for agent in job.agents[len(records) :])
        lack = f"{left} did not finish" if left else "the precision may not be reached"
        finished = last_whole_round or summarise(job, setup, records, reference)[0]
        raise Interrupted(_warned(finished, f"The run was interrupted, so {lack}.")) from None
    if not behind:
        return comparison
    why = f"it stops at {rounds[-1]:,} episodes" if any(behind.values()) else "give more samples, whose error is larger"
    return _warned(comparison, f"The precision of {setup.precision:g} is not reached for {', '.join(behind)}: {why}.")
