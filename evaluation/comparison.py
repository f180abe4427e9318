"""`compare`: every agent on the same worlds, against the best possible."""

import dataclasses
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
from ..policies.exact import solver_of
from ..problems.problem import Problem
from ..version import __version__
from .best_plan import best_plan
from .certificate import Verdict
from .episodes import Episodes, Job, play_episodes
from .optimum import ManyInstances, OneInstance, Reference
from .records import FORMAT
from .result import Result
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

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result

    def __reduce__(self) -> Any:
        return type(self), (self.result,)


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
    job, facts = prepare(env, agents, options, Settings(episodes, seed, precision, tighten, split))
    with Workers(jobs, backend, address) as workers:
        result = run(job, facts, workers, progress)
    for warning in result._data["warnings"]:
        warnings.warn(warning, stacklevel=3)
    return result


def prepare(env: Any, agents: Any, options: dict[str, Any], settings: Settings) -> tuple[Job, dict[str, Any]]:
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
    facts = {
        "format": FORMAT,
        "version": __version__,
        "env": env_name(env),
        "options": plain_options(
            options or getattr(getattr(getattr(env, "unwrapped", None), "spec", None), "kwargs", {})
        ),
        **dataclasses.asdict(settings),
        "tighten": tighten,
        "split": split,
        "first_episodes": episodes,
        "wrappers": names(rules.wrappers),
        "warnings": cautions,
        "unit": problem.unit,
        "budget": problem.budget,
        "adaptive": problem.informative,
        "notes": list(problem.notes),
        "assumed": list(problem.assumed),
    }
    return Job(instances, chosen, settings.seed, rules, tighten, solves), facts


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


def _result(facts: dict[str, Any], summary: dict[str, Any], *more: str) -> Result:
    return Result({**facts, **summary, "warnings": [*facts["warnings"], *summary["warnings"], *more]})


def run(
    job: Job, facts: dict[str, Any], workers: Workers, progress: Progress | None = None, bounds: bool = True
) -> Result:
    precision, rounds = facts["precision"], _rounds(facts["episodes"], facts["precision"])
    if not workers.in_process:
        check_portable(job.rules.env)
    if progress:
        progress("bounding the best possible", 0, len(job.agents) * rounds[0])
    best = (
        (OneInstance if job.instances.has_one_optimum else ManyInstances)(job, rounds[0], workers, len(rounds))
        if bounds
        else None
    )
    records, summary, reference = list[Episodes](), dict[str, Any](), Reference()
    try:
        for first, last in zip([0, *rounds], rounds, strict=False):
            if best:
                reference = best.after(last)
                reference = reference._replace(plan=best_plan(job, reference))
            for which, record in enumerate(_play(job, first, last, workers, progress)):
                records[which].extend(record) if first else records.append(record)
            summary, verdicts = summarise(job, records, reference)
            if not any((behind := _imprecise(job, verdicts, precision)).values()):
                break
    except KeyboardInterrupt:
        if not records:
            raise
        left = ", ".join(agent.name for agent in job.agents[len(records) :])
        lack = f"{left} did not finish" if left else "the precision may not be reached"
        finished = summary or summarise(job, records, reference)[0]
        raise Interrupted(_result(facts, finished, f"The run was interrupted, so {lack}.")) from None
    if not behind:
        return _result(facts, summary)
    why = f"it stops at {rounds[-1]:,} episodes" if any(behind.values()) else "give more samples, whose error is larger"
    return _result(facts, summary, f"The precision of {precision:g} is not reached for {', '.join(behind)}: {why}.")
