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
from ..envs.instances import InstanceSource, with_remainder
from ..policies.base import Guarantee
from ..problems.constraints.travel import spent_in_all
from ..problems.problem import Problem
from ..problems.world import World
from .rules import WrapperRules
from .sandboxed import Episode, play_sandboxed
from .snapshot import borrowed

CURVE_POINTS = 21  # Of an episode's value against its spend.
# Every agent asks for the same keys, and each takes as long as several steps.
_key = functools.lru_cache(4096)(Stream.key)


@functools.lru_cache(4096)
def _first_state(seed: int) -> Mapping[str, Any]:
    """Return the state that an agent's generator starts in. Setting it is quicker than seeding a new one."""
    return Stream.AGENT.rng(seed).bit_generator.state


@functools.lru_cache(1)
def _marks(budget: float) -> Array:
    """Return the spends at which an episode's value is recorded, with shape (CURVE_POINTS,)."""
    return np.linspace(0, budget * (1 + 1e-9), CURVE_POINTS)


@functools.lru_cache(8)
def _shuffled(seed: int, count: int) -> list[int]:
    """Return the order in which a comparison with this seed plays `count` real records."""
    order: list[int] = Stream.WORLD.rng(seed, count).permutation(count).tolist()
    return order


@dataclass(frozen=True)
class Job:
    """All that a worker needs to play or bound any episode of a comparison."""

    instances: InstanceSource
    agents: list[Agent]
    seed: int
    rules: WrapperRules
    tighten: bool = False  # Whether the costly bounds run too.
    solves: bool = True  # Whether the exact optimum is tried.
    on_model: bool = False  # Whether outcomes are drawn from the model, even where there are real ones.

    def episode_seed(self, episode: int) -> int:
        """Return the seed from which everything in an episode is derived."""
        return _key(Stream.EPISODES, self.seed, episode)

    def world_key(self, episode: int) -> int:
        """Return the key of an episode's hidden outcomes and, if it is resampled, of its instance.

        Real records, such as readers, come in a random order, and each comes once.
        """
        key: int = derive(_key(Stream.WORLD, self.episode_seed(episode)), 0)
        n_records = self.instances.n_records
        if n_records is None:
            return key
        return with_remainder(key, _shuffled(self.seed, n_records)[episode % n_records], n_records)

    def world(self, episode: int) -> World:
        """Return an episode's hidden outcomes."""
        return self.instances.world(self.world_key(episode))

    def problem(self, episode: int) -> Problem:
        """Return an episode's instance."""
        return self.instances.problem(self.world_key(episode)) if self.instances.resample else self.instances.fixed

    def keeps_mean_budget(self, agent: Agent) -> bool:
        """Whether the agent may pass the budget, but is proven not to on average."""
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
        """Append later episodes: lists are joined, and counts are added."""
        for name, value in vars(later).items():
            setattr(self, name, getattr(self, name) + value)

    def add(self, episode: Episode) -> None:
        """Append one finished episode."""
        state = episode.state
        problem = episode.state.problem
        actions, spends, values = zip((0, 0.0, episode.opening), *episode.purchases, strict=True)
        last_within_mark = np.array(spends).searchsorted(_marks(problem.budget), "right") - 1
        self.curves.append(np.array(values)[last_within_mark])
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
    """Play the episodes from `first` up to `last` with agent number `which`, and add them to `record`."""
    agent = job.agents[which]
    record = record or Episodes()
    if job.rules.wrappers or not agent._is_built_in():
        _play_sandboxed(job, agent, range(first, last), record)
    else:
        _play_trusted(job, agent, range(first, last), record)
    return record


def _instances(job: Job, agent: Agent, episodes: range, record: Episodes) -> Iterator[tuple[int, Problem, World]]:
    """Yield each episode's number, the instance as the agent plays it, and its world. Record what holds there."""
    for episode in episodes:
        problem, world = job.instances.instance(job.world_key(episode))
        if job.on_model:
            world = World(job.world_key(episode))
        if episode == episodes.start or job.instances.resample:
            played = agent.instance(problem)
        yield episode, played, world
        if episode == 0 or job.instances.resample:
            record.guarantees.append(job.rules.guarantees(agent, problem))
            acting = agent._acting(problem)
            if not acting.planned:
                record.adapting += 1
            if acting is not agent:
                record.chosen[acting.name] += 1


def _play_sandboxed(job: Job, agent: Agent, episodes: range, record: Episodes) -> None:
    """Play episodes in which the user's code takes part. It is told only seeds with no bearing on the world."""
    with borrowed(job.rules.env) as snapshot:
        for episode, problem, world in _instances(job, agent, episodes, record):
            seed = job.episode_seed(episode)
            for_agent, for_env, for_wrappers = (Stream.HANDED_OUT.key(seed, use) % 2**32 for use in range(3))
            snapshot.renew(for_wrappers)
            agent_seed = seed if agent._is_built_in() else for_agent
            record.add(play_sandboxed(job.rules, agent, problem, world, for_env, agent_seed))


def _play_trusted(job: Job, agent: Agent, episodes: range, record: Episodes) -> None:
    """Play a built-in agent, which needs no environment. A network scores several episodes' states at once."""
    size = agent.batch_size(job.instances.fixed) if isinstance(agent, NetworkAgent) else 1
    instances = _instances(job, agent, episodes, record)
    rng = np.random.default_rng()
    while batch := list(itertools.islice(instances, size)):
        first_number, _, _ = batch[0]
        first_rng_state = _first_state(job.episode_seed(first_number))
        rng.bit_generator.state = first_rng_state
        played = _play_batch(job, agent, batch, rng)
        if first_number == 0 and rng.bit_generator.state == first_rng_state:
            record.coinless.append([action for action, _, _ in played[0].purchases])
        for episode in played:
            record.add(episode)


def _play_batch(
    job: Job, agent: Agent, batch: list[tuple[int, Problem, World]], rng: np.random.Generator
) -> list[Episode]:
    """Play episodes side by side, each given by its number, its instance and its world. They share the time evenly."""
    states = [problem.start() for _, problem, _ in batch]
    worlds = [world for _, _, world in batch]
    started = time.perf_counter()  # A check may solve the instance, so it is timed too.
    if job.instances.resample:
        for _, problem, _ in batch:
            agent.check(problem)
    played = [Episode(state, state.value) for state in states]
    if isinstance(agent, NetworkAgent):
        turns = (purchase for turn in agent.play_batch(states) for purchase in turn.items())
    else:
        turns = ((0, action) for action in agent.play(states[0], rng))
    for place, action in turns:
        state = states[place]
        state.play(action, worlds[place])
        played[place].purchases.append((int(action), state.spent, state.value))

    seconds = (time.perf_counter() - started) / len(played)
    for episode in played:
        episode.seconds = seconds
        episode.decisions = len(episode.purchases)
        if not episode.state.finished:  # It chose to stop.
            episode.decisions += 1
    return played
