"""Play episodes. Episode i has the same instance and world for every agent, on every worker."""

from __future__ import annotations

import collections
import functools
import itertools
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..agents.base import Agent
from ..agents.learned import NetworkAgent
from ..arrays import Array
from ..engine.streams import Stream, derive
from ..envs.instances import InstanceSource
from ..policies.base import Guarantee
from ..problems.constraints.travel import spent_in_all
from ..problems.problem import Problem
from ..problems.world import World
from .rules import Rules
from .sandboxed import Episode, play_sandboxed
from .snapshot import borrowed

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

    def world(self, episode: int) -> World:
        return self.instances.world(self.world_key(episode))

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
        self.costs.append(spent_in_all(state))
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
        _play_sandboxed(job, agent, range(first, last), record)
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


def _play_sandboxed(job: Job, agent: Agent, episodes: range, record: Episodes) -> None:
    """The user's code takes part, so it is told seeds that have no bearing on the world."""
    with borrowed(job.rules.env) as snapshot:
        for episode, problem in _instances(job, agent, episodes, record):
            seed = job.episode_seed(episode)
            for_agent, for_env, for_wrappers = (Stream.HANDED_OUT.key(seed, use) % 2**32 for use in range(3))
            snapshot.renew(for_wrappers)
            agent_seed = seed if agent._is_built_in() else for_agent
            record.add(play_sandboxed(job.rules, agent, problem, job.world(episode), for_env, agent_seed))


def _play_trusted(job: Job, agent: Agent, episodes: range, record: Episodes) -> None:
    """Only our own code takes part, so it needs no environment. A network scores several episodes' states at once."""
    size = agent.batch_size(job.instances.fixed) if isinstance(agent, NetworkAgent) else 1
    instances, rng = _instances(job, agent, episodes, record), np.random.default_rng()
    while batch := list(itertools.islice(instances, size)):
        states, worlds = [problem.start() for _, problem in batch], [job.world(number) for number, _ in batch]
        started = time.perf_counter()  # A check may solve the instance.
        for _, problem in batch if job.instances.resample else ():
            agent.check(problem)
        played = [Episode(state, state.value) for state in states]
        rng.bit_generator.state = coins = _first_state(job.episode_seed(batch[0][0]))
        if isinstance(agent, NetworkAgent):
            turns = (purchase for turn in agent.play_batch(states) for purchase in turn.items())
        else:
            turns = ((0, action) for action in agent.play(states[0], rng))
        for place, action in turns:
            (state := states[place]).play(action, worlds[place])
            played[place].purchases.append((int(action), state.spent, state.value))
        seconds = (time.perf_counter() - started) / len(played)
        if batch[0][0] == 0 and rng.bit_generator.state == coins:
            record.coinless.append([purchase[0] for purchase in played[0].purchases])
        for episode in played:
            episode.seconds, episode.decisions = seconds, len(episode.purchases) + (not episode.state.finished)
            record.add(episode)
