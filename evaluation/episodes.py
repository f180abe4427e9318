"""Play episodes. Episode i has the same instance and world for every agent, on every worker."""

from __future__ import annotations

import collections
import functools
import itertools
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from ..agents.base import Agent, Playthrough
from ..agents.learned import NetworkAgent
from ..arrays import Array
from ..engine.ledger import SPENT, VALUE
from ..engine.streams import Stream, derive
from ..envs.base import SubmodularEnv
from ..envs.instances import InstanceSource
from ..policies.base import Guarantee
from ..problems.base import Problem, World
from .borrowing import borrowed
from .dealt import Episode, play_dealt
from .rules import Rules

CURVE_POINTS = 21
# Every agent asks for the same keys, and each takes as long as several steps.
_key = functools.lru_cache(4096)(Stream.key)


@functools.lru_cache(4096)
def _first_state(seed: int) -> Mapping[str, Any]:
    """Of an agent's generator. Setting it is quicker than seeding a new one."""
    return Stream.AGENT.rng(seed).bit_generator.state


@functools.lru_cache(1)
def _marks(budget: float) -> Array:
    return np.linspace(0, budget * (1 + 1e-9), CURVE_POINTS)


@dataclass(frozen=True)
class Job:
    instances: InstanceSource
    agents: list[Agent]
    seed: int
    rules: Rules
    tighten: bool = False  # Whether the costly bounds run too.
    solves: bool = True  # Whether the exact optimum is tried.

    def episode_seed(self, episode: int) -> int:
        return _key(Stream.EPISODES, self.seed, episode)

    def world_key(self, episode: int) -> int:
        return derive(_key(Stream.WORLD, self.episode_seed(episode)), 0)

    def problem(self, episode: int) -> Problem:
        return self.instances.problem(self.world_key(episode)) if self.instances.resample else self.instances.fixed

    def keeps_mean_budget(self, agent: Agent) -> bool:
        """Whether it may pass the budget, but is proven not to on average."""
        return (agent.soft and agent.keeps_mean_budget) or self.rules.shields_softly(agent, self.instances.fixed)


@dataclass
class Episodes:
    """One agent's episodes, in order."""

    values: list[float] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)
    curves: list[Array] = field(default_factory=list)  # The value at even shares of the budget.
    metrics: list[dict[str, float]] = field(default_factory=list)
    guarantees: list[list[Guarantee]] = field(default_factory=list)  # By distinct instance.
    coinless: list[list[int]] = field(default_factory=list)  # The first episode's purchases, if it tossed no coin.
    bought: collections.Counter[str] = field(default_factory=collections.Counter)
    incidents: collections.Counter[str] = field(default_factory=collections.Counter)  # Episodes with each.
    chosen: collections.Counter[str] = field(default_factory=collections.Counter)  # Instances by a portfolio's member.
    adapting: int = 0  # Instances on which it did not fix its plan in advance.
    decisions: int = 0
    illegal: int = 0
    evaluations: int = 0
    seconds: float = 0.0

    def extend(self, later: Episodes) -> None:
        for name, value in vars(later).items():
            setattr(self, name, getattr(self, name) + value)

    def add(self, episode: Episode) -> None:
        state, problem = episode.state, episode.state.problem
        actions, spends, values = zip((0, 0.0, episode.opening), *episode.purchases, strict=True)
        self.curves.append(np.array(values)[np.array(spends).searchsorted(_marks(problem.budget), "right") - 1])
        self.values.append(state.value)
        self.costs.append(state.spent)
        self.metrics.append(state.metrics())
        self.incidents.update(episode.incidents)
        self.decisions += episode.decisions
        self.illegal += episode.illegal
        self.evaluations += state.evaluations
        self.seconds += episode.seconds
        for action, count in collections.Counter(actions[1:]).items():
            self.bought[problem.action_label(action)] += count


def play_episodes(job: Job, which: int, first: int, last: int, record: Episodes | None = None) -> Episodes:
    agent, record = job.agents[which], record or Episodes()
    if job.rules.wrappers or not agent._is_built_in():
        _play_dealt(job, agent, range(first, last), record)
    elif isinstance(agent, NetworkAgent) and agent.batch_size(job.instances.fixed) > 1:
        _play_in_batches(job, agent, range(first, last), record)
    else:
        _play_trusted(job, agent, range(first, last), record)
    return record


def _instances(job: Job, agent: Agent, episodes: range, record: Episodes) -> Iterator[tuple[int, Problem]]:
    """Each episode's number, and the instance as the agent plays it."""
    for episode in episodes:
        if episode == episodes.start or job.instances.resample:
            problem = job.problem(episode)
            played = agent.instance(problem)
        yield episode, played
        if episode == 0 or job.instances.resample:
            record.guarantees.append(job.rules.guarantees(agent, problem))
            acting = agent._acting(problem)
            record.adapting += not acting.planned
            record.chosen.update([acting.name] * (acting is not agent))


def _play_dealt(job: Job, agent: Agent, episodes: range, record: Episodes) -> None:
    """The user's code takes part, so it is told seeds that have no bearing on the world."""
    with borrowed(job.rules.env) as loan:
        for episode, problem in _instances(job, agent, episodes, record):
            seed = job.episode_seed(episode)
            for_agent, for_env, for_wrappers = (Stream.HANDED_OUT.key(seed, use) % 2**32 for use in range(3))
            loan.renew(for_wrappers)
            agent_seed = seed if agent._is_built_in() else for_agent
            record.add(play_dealt(job.rules, agent, problem, World(job.world_key(episode)), for_env, agent_seed))


class _Unobserved(SubmodularEnv):
    def _make_spaces(self) -> None:
        """No built-in agent reads them, and they take longer than a short episode."""

    def _seed_worlds(self, seed: int | None) -> None:
        """Nor do they read `np_random`."""
        self._root, self._episode = _key(Stream.WORLD, seed), 0


def _play_trusted(job: Job, agent: Agent, episodes: range, record: Episodes) -> None:
    env = None
    for number, problem in _instances(job, agent, episodes, record):
        if env is None or env.problem is not problem:
            env = _Unobserved(problem=problem)
        seed = job.episode_seed(number)
        episode = _play(env, agent, seed)
        if number == 0 and _tossed_no_coin(agent, seed):
            record.coinless.append([purchase[0] for purchase in episode.purchases])
        record.add(episode)


def _tossed_no_coin(agent: Agent, seed: int) -> bool:
    return agent._playing is not None and agent._playing.rng.bit_generator.state == _first_state(seed)


def _play(env: SubmodularEnv, agent: Agent, seed: int) -> Episode:
    env.begin(seed)
    state, episode = env.state, Episode(env.state, env.state.value)
    started = time.perf_counter()
    agent.reset(env)
    over, rng = state.finished, cast(Playthrough, agent._playing).rng
    rng.bit_generator.state = _first_state(seed)
    # Nothing else acts here, so the agent need not check that each of its choices was bought.
    actions = agent.play(state, rng)
    while not over:
        over = _step(env, episode, next(actions, None))
    episode.seconds = time.perf_counter() - started
    return episode


def _step(env: SubmodularEnv, episode: Episode, purchase: int | None) -> bool:
    """None stops. Returns whether the episode is over."""
    action = env._stop if purchase is None else purchase
    _, terminated, truncated, illegal = env.advance(action)
    episode.decisions += 1
    episode.illegal += illegal
    if not illegal and action < env._stop:
        totals = episode.state.ledger.totals
        episode.purchases.append((int(action), totals.item(SPENT), totals.item(VALUE)))
    return terminated or truncated


def _play_in_batches(job: Job, agent: NetworkAgent, episodes: range, record: Episodes) -> None:
    """The network scores several episodes' states at once. They share the time evenly."""
    instances, envs = _instances(job, agent, episodes, record), dict[int, SubmodularEnv]()
    size = agent.batch_size(job.instances.fixed)
    while batch := list(itertools.islice(instances, size)):
        played = []
        for place, (number, problem) in enumerate(batch):
            if place not in envs or envs[place].problem is not problem:
                agent.check(problem)
                envs[place] = _Unobserved(problem=problem)
            envs[place].begin(job.episode_seed(number))
            played.append(Episode(envs[place].state, envs[place].state.value))
        started, turns = time.perf_counter(), agent.play_batch([episode.state for episode in played])
        live = [place for place, episode in enumerate(played) if not episode.state.finished]
        while live:
            turn = next(turns, {})
            live = [place for place in live if not _step(envs[place], played[place], turn.get(place))]
        seconds = (time.perf_counter() - started) / len(played)
        for (number, _), episode in zip(batch, played, strict=True):
            episode.seconds = seconds
            if number == 0:
                record.coinless.append([purchase[0] for purchase in episode.purchases])
            record.add(episode)
