"""`compare`: every agent on the same worlds, against the best possible."""

import dataclasses
import itertools
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import gymnasium as gym

from .. import checks
from ..agents.aliases import AgentLike
from ..agents.base import Agent
from ..agents.factory import default_agents, make_agent
from ..engine.progress import Progress
from ..envs.aliases import EnvLike
from ..envs.instances import plain_options
from ..envs.registry import env_name, make_env
from ..envs.wrappers import names
from ..errors import InputError
from ..files.assumptions import plain_sentences
from ..policies.exact import solver_of
from ..problems.modelled import model_flaw
from ..problems.problem import Problem
from .best_plan import best_plan
from .certificate import Verdict
from .episodes import Episodes, Job, play_episodes
from .optimum import ManyInstances, OneInstance, Reference
from .result import Result
from .result_records import Comparison, Mean, Setup
from .rules import WrapperRules
from .saved import protects_inputs
from .snapshot import check_portable
from .split import instances_to_play
from .statistics import estimate
from .summary import summarise
from .workers import Workers

AgentsLike = AgentLike | Sequence[AgentLike] | Mapping[str, AgentLike]  # One agent, a list, or a dictionary by name.
EPISODE_BYTES = 800  # What the record of one agent's episode takes.
MOST_EPISODES = 100_000  # Where `precision` stops doubling the episodes.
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
    """The user pressed Ctrl-C during a comparison. `result` holds the agents that had finished."""

    def __init__(self, comparison: Comparison) -> None:
        super().__init__()
        self.comparison = comparison
        self.result = Result(comparison)

    def __reduce__(self) -> Any:
        return type(self), (self.comparison,)


@protects_inputs
def compare(
    env: EnvLike,
    agents: AgentsLike | None = None,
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

    Parameters
    ----------
    env : str, gymnasium.Env or Problem
        An environment's name, an environment with any wrappers, or a problem.
    agents : agent, list or dict, optional
        Anything that `make_agent` takes, a list of such, or a dictionary of them by name. Without it, all the built-in
        agents that are quick run.
    episodes : int, default 100
        How many episodes each agent plays. Real readers are played once each, so there may be fewer.
    seed : int, default 0
        The seed of the episodes, the agents' coins and the sampled bounds.
    precision : float, optional
        Double the episodes until each certificate is this close to its ratio, or they reach 100,000.
    tighten : bool, optional
        Whether the costly bounds run. By default they do if `agents` is given and the instance is not resampled.
    split : {"test", "train"}, optional
        Which data of a real task is played. It is "test" by default, but an environment that you made with a `split`,
        or with `resample=False`, keeps its own data.
    jobs : int, optional
        How many processes play, or -1 for one on each core. The result is the same for any number.
    backend : {"local", "ray"}, default "local"
        Where those processes run.
    address : str, optional
        The address of a Ray cluster.
    progress : callable, optional
        It is called with what is running, how much is done, and of how much.
    **options
        The environment's options, if `env` is a name.

    Returns
    -------
    Result
        Each agent's mean, ratio and certificate, and the best possible.

    Raises
    ------
    InputError
        If an option or a file is wrong, or an agent cannot play this environment.
    KeyboardInterrupt
        On Ctrl-C. If any agents had finished, its `result` holds them.

    Examples
    --------
    >>> import submodgym
    >>> result = submodgym.compare("BudgetAllocation", ["sensitive-greedy", "random"], episodes=20, tighten=False)
    >>> lead, low, high = result.difference("sensitive-greedy", "random")
    >>> low > 0
    True
    """
    job, setup = prepare(env, agents, options, Settings(episodes, seed, precision, tighten, split))
    with Workers(jobs, backend, address) as workers:
        result = Result(run(job, setup, workers, progress))
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=3)
    return result


def prepare(env: EnvLike, agents: AgentsLike | None, options: dict[str, Any], settings: Settings) -> tuple[Job, Setup]:
    """Check everything before the work starts. Returns the job, and what a result says of it."""
    episodes = settings.episodes
    tighten = settings.tighten
    made = make_env(env, **options)
    instances, split = instances_to_play(env, made, settings.split)
    problem = instances.fixed
    rules = WrapperRules(env if isinstance(env, gym.Env) else made)
    chosen = default_agents(problem) if agents is None else named_agents(agents, made.observation)
    if tighten is None:
        tighten = agents is not None and not instances.resample
    solves = tighten or not instances.resample or _can_solve_each(problem, episodes)
    if agents is None:
        chosen = [agent for agent in chosen if solves or agent.name != "optimal"]
        # On real outcomes, no bound covers an agent that may pass the budget.
        chosen = [agent for agent in chosen if instances.follows_model or not agent.soft]
    if any(getattr(agent, "kind", None) == "optimal" for agent in chosen):
        solves = True
    cautions = rules.admit(chosen)
    for agent in chosen:
        agent.check(problem)
    checks.room_for("the record of every episode", episodes * len(chosen), EPISODE_BYTES)
    setup = Setup(
        env=env_name(env),
        options=plain_options(options or _made_with(env)),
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
        model_flaw=None if instances.follows_model else model_flaw(problem),
        records=instances.n_records,
    )
    return Job(instances, chosen, settings.seed, rules, tighten, solves), setup


def _made_with(env: EnvLike) -> dict[str, Any]:
    """Return the options that `gymnasium.make` was given, if it made `env`."""
    bare = getattr(env, "unwrapped", None)
    spec = getattr(bare, "spec", None)
    return getattr(spec, "kwargs", {})


def _can_solve_each(problem: Problem, episodes: int) -> bool:
    """Whether every episode's instance can be solved exactly, judged by the work that one took."""
    solver = solver_of(problem)
    return solver is not None and solver.work * episodes <= MOST_SOLVING


def named_agents(given: AgentsLike, observation: str) -> list[Agent]:
    """Make the agents, and number those that share a name."""
    if isinstance(given, Mapping):
        agents = [make_agent(agent, observation=observation).renamed(str(name)) for name, agent in given.items()]
    else:
        listed: Sequence[Any] = given if isinstance(given, (list, tuple)) else [given]
        agents = [make_agent(agent, observation=observation) for agent in listed]
    if not agents:
        raise InputError("agents is empty: name at least one, or leave it out")
    titles = [agent.name for agent in agents]
    named = []
    for index, agent in enumerate(agents):
        n_earlier = titles[:index].count(agent.name)
        named.append(agent.renamed(f"{agent.name} ({n_earlier + 1})" if n_earlier else agent.name))
    return named


def _play(job: Job, first: int, last: int, workers: Workers, progress: Progress | None) -> Iterator[Episodes]:
    """Each agent's episodes, as it finishes them."""
    tasks = [(which, *span) for which in range(len(job.agents)) for span in workers.spans(first, last)]
    record = Episodes()
    count = last - first
    for (which, _, end), part in zip(tasks, workers.map(play_episodes, job, tasks), strict=True):
        record.extend(part)
        if end == last:
            yield record
            record = Episodes()
        if progress:
            progress(job.agents[which].name, which * count + end - first, len(job.agents) * count)


def play_all(job: Job, episodes: int, workers: Workers, progress: Progress | None = None) -> list[Episodes]:
    """Return each agent's episodes, without judging them."""
    return list(_play(job, 0, episodes, workers, progress))


def _rounds(episodes: int, precision: float | None) -> list[int]:
    """The numbers of episodes after which a comparison may stop."""
    if precision is None or episodes >= MOST_EPISODES:
        return [episodes]
    n_doublings = math.ceil(math.log2(MOST_EPISODES / episodes))
    return [episodes * 2**step for step in range(n_doublings)] + [MOST_EPISODES]


def _with_promises(job: Job, comparison: Comparison, workers: Workers, progress: Progress | None) -> Comparison:
    """Add what each agent earns where the outcomes are drawn from the model, if real ones are known to differ."""
    if comparison.model_flaw is None:
        return comparison
    episodes = max(comparison.episodes, comparison.first_episodes)
    records = play_all(dataclasses.replace(job, on_model=True), episodes, workers, progress)
    rows = []
    for row, record in zip(comparison.agents, records, strict=True):
        mean, low, high = estimate(record.values)
        rows.append(dataclasses.replace(row, promised=Mean(mean=mean, ci95=[low, high])))
    return dataclasses.replace(comparison, agents=rows)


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
    rounds = sorted(set(map(job.instances.most_episodes, _rounds(setup.first_episodes, setup.precision))))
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
        comparison = _with_promises(job, comparison, workers, progress)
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
