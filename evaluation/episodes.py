"""Play episodes. Episode i has the same instance, world and coins for every agent, on every worker."""

from __future__ import annotations

import collections
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..agents.base import Agent
from ..envs.base import SubmodularEnv
from ..envs.recipe import Recipe
from ..policies.base import Guarantee
from ..problems.base import Problem
from ..problems.ledger import Array
from ..problems.luck import Stream, derive

CURVE_POINTS = 21


@dataclass(frozen=True)
class Job:
    recipe: Recipe
    agents: list[Agent]
    seed: int
    observation: str = "state"

    def episode_seed(self, episode: int) -> int:
        return Stream.EPISODES.key(self.seed, episode)

    def problem(self, episode: int) -> Problem:
        return self.recipe.problem(derive(Stream.WORLD.key(self.episode_seed(episode)), 0))


@dataclass
class Episodes:
    """One agent's episodes, in order."""

    values: list[float] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)
    curves: list[Array] = field(default_factory=list)  # The value at even shares of the budget.
    metrics: list[dict[str, float]] = field(default_factory=list)
    guarantees: list[list[Guarantee]] = field(default_factory=list)  # By distinct instance.
    bought: collections.Counter[str] = field(default_factory=collections.Counter)
    decisions: int = 0
    illegal: int = 0
    evaluations: int = 0
    seconds: float = 0.0

    def extend(self, later: Episodes) -> None:
        for name, value in vars(later).items():
            setattr(self, name, getattr(self, name) + value)


def play_episodes(job: Job, which: int, first: int, last: int) -> Episodes:
    agent, record, env = job.agents[which], Episodes(), None
    for episode in range(first, last):
        if env is None or job.recipe.resample:
            problem = job.problem(episode)
            env = SubmodularEnv(problem=agent.instance(problem), observation=job.observation)
        _play(env, agent, job.episode_seed(episode), record)
        if episode == 0 or job.recipe.resample:
            record.guarantees.append(agent.guarantees(problem))
    return record


def _play(env: SubmodularEnv, agent: Any, seed: int, record: Episodes) -> None:
    env.begin(seed)
    state, problem = env.state, env.problem
    spends, values, actions = [0.0], [state.value], []
    started = time.perf_counter()
    agent.reset(env, seed=seed)
    over = state.finished
    while not over:
        action = agent.act(env.observe() if agent.reads_observations else None)
        _, terminated, truncated, illegal = env.advance(action)
        over = terminated or truncated
        record.decisions += 1
        record.illegal += illegal
        if not illegal and action < problem.n_purchases:
            actions.append(int(action))
            spends.append(state.spent)
            values.append(state.value)
    record.seconds += time.perf_counter() - started
    marks = np.linspace(0, problem.budget * (1 + 1e-9), CURVE_POINTS)
    record.curves.append(np.array(values)[np.searchsorted(spends, marks, side="right") - 1])
    record.values.append(state.value)
    record.costs.append(state.spent)
    record.metrics.append(state.metrics())
    record.evaluations += state.evaluations
    for action, count in collections.Counter(actions).items():
        record.bought[problem.action_label(action)] += count
