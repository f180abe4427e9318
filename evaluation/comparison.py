"""`compare`: every agent on the same worlds, against the best possible."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .. import __version__
from ..agents.base import Agent
from ..agents.making import default_agents, make_agent
from ..envs.recipe import plain_options
from ..envs.registry import env_name, make_env
from ..policies.base import Guarantee
from ..problems import checks
from ..problems.base import Problem
from ..problems.errors import InputError
from ..problems.ledger import TOLERANCE
from .bounds import Bound, best_possible
from .episodes import Episodes, Job, play_episodes
from .result import FORMAT, Result
from .statistics import estimate
from .workers import Workers

Progress = Callable[[str, int, int], None]  # What is running, how much is done, and of how much.
MOST_BOUGHT = 15


def compare(
    env: Any,
    agents: Any = None,
    *,
    episodes: int = 100,
    seed: int = 0,
    jobs: int | None = None,
    backend: str = "local",
    address: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """Run agents on the same episodes, and certify each against the optimum or a bound on it.

    `env` is a name, an environment or a `Problem`, and `options` are the environment's. `agents` is a list of
    anything that `make_agent` takes, or a dictionary of them by name. Without it, all that are quick run.
    """
    job, facts = prepare(env, agents, episodes, seed, options)
    with Workers(jobs, backend, address) as workers:
        return run(job, facts, workers, progress)


def prepare(env: Any, agents: Any, episodes: int, seed: int, options: dict[str, Any]) -> tuple[Job, dict[str, Any]]:
    """Check everything before the work starts. Returns the job, and what a result says of it."""
    episodes, seed = checks.whole("episodes", episodes, low=2, high=10**7), checks.whole("seed", seed, low=0)
    made = make_env(env, **options)
    problem = made.recipe.fixed
    chosen = default_agents(problem) if agents is None else _agents(agents, made.observation)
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
        "episodes": episodes,
        "seed": seed,
        "unit": problem.unit,
        "budget": problem.budget,
        "adaptive": problem.informative,
        "notes": list(problem.notes),
    }
    return Job(made.recipe, chosen, seed, made.observation), facts


def _agents(given: Any, observation: str) -> list[Agent]:
    if isinstance(given, Mapping):
        agents = [make_agent(agent, observation=observation).renamed(str(name)) for name, agent in given.items()]
    else:
        listed = given if isinstance(given, (list, tuple)) else [given]
        agents = [make_agent(agent, observation=observation) for agent in listed]
    if not agents:
        raise InputError("agents is empty: name at least one, or leave it out")
    names = [agent.name for agent in agents]
    repeats = [names[:index].count(name) for index, name in enumerate(names)]
    return [agent.renamed(agent.name + (f" ({n + 1})" if n else "")) for agent, n in zip(agents, repeats, strict=True)]


def play_all(job: Job, episodes: int, workers: Workers, progress: Progress | None = None) -> list[Episodes]:
    size = math.ceil(episodes / max(10, 4 * workers.jobs))
    spans = [(first, min(first + size, episodes)) for first in range(0, episodes, size)]
    tasks = [(which, *span) for which in range(len(job.agents)) for span in spans]
    records = [Episodes() for _ in job.agents]
    for (which, _, last), part in zip(tasks, workers.map(play_episodes, job, tasks), strict=True):
        records[which].extend(part)
        if progress:
            progress(job.agents[which].name, which * episodes + last, len(records) * episodes)
    return records


def run(
    job: Job, facts: dict[str, Any], workers: Workers, progress: Progress | None = None, bounds: bool = True
) -> Result:
    problem, episodes = job.recipe.fixed, facts["episodes"]
    if progress:
        progress("bounding the best possible", 0, len(job.agents) * episodes)
    bound, soft_bound = best_possible(job, episodes, workers) if bounds else (None, None)
    records = play_all(job, episodes, workers, progress)
    rows = [_row(problem, agent, record, bound, soft_bound) for agent, record in zip(job.agents, records, strict=True)]
    nothing = {"kind": "upper-bound", "value": None, "method": "none applies", "ci95": None}
    return Result(
        {
            **facts,
            "optimum": bound.to_dict() if bound else nothing,
            "soft_optimum": soft_bound.to_dict() if soft_bound else None,
            "agents": rows,
            "differences": [_difference(problem, one, other) for one, other in itertools.combinations(rows, 2)],
        }
    )


def _difference(problem: Problem, one: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
    gaps = np.subtract(one["values"], other["values"])
    error = math.hypot(*(problem.reward_error(row["mean"]) for row in (one, other))) * bool(gaps.any())
    mean, low, high = estimate(gaps, error)
    return {"agent": one["name"], "minus": other["name"], "mean": mean, "ci95": [low, high]}


def _weakest(by_instance: list[list[Guarantee]]) -> list[dict[str, Any]]:
    weakest = (min(kind, key=lambda g: -1 if g.ratio is None else g.ratio) for kind in zip(*by_instance, strict=True))
    return [dataclasses.asdict(guarantee) for guarantee in weakest]


def _row(problem: Problem, agent: Agent, record: Episodes, bound: Bound | None, soft: Bound | None) -> dict[str, Any]:
    count, limit = len(record.values), problem.budget * (1 + 2 * TOLERANCE)
    value, cost = (
        estimate(record.values, problem.reward_error(float(np.mean(record.values)))),
        estimate(record.costs),
    )
    apart = None
    if agent.soft:
        apart, bound = "soft budget", soft if agent.keeps_mean_budget else None
    elif agent.instance(problem) is not problem:
        apart, bound = "infeasible", None
    elif max(record.costs) > limit:
        apart, bound = "soft budget", None
    ratio = certified = None
    if bound is not None:
        ratio = value.mean / bound.value.mean if bound.value.mean > 0 else 1.0
        certified = float(np.clip(value.low / bound.value.high, 0, 1)) if bound.value.high > 0 else 1.0
    metrics = {name: estimate([episode[name] for episode in record.metrics]) for name in record.metrics[0]}
    favourites = sorted(record.bought.items(), key=lambda pair: (-pair[1], pair[0]))[:MOST_BOUGHT]
    return {
        "name": agent.name,
        "mean": value.mean,
        "ci95": [value.low, value.high],
        "mean_cost": cost.mean,
        "max_cost": max(record.costs),
        "ratio": ratio,
        "certified": certified,
        "seconds": record.seconds,
        "evaluations": round(record.evaluations / count),
        "guarantees": _weakest(record.guarantees),
        "apart": apart,
        # A proof keeps some agents' mean spend to the budget, so for them luck alone raises no flag.
        "overspends": bool((cost.low if agent.keeps_mean_budget else cost.mean) > limit),
        "decisions": record.decisions / count,
        "illegal_actions": record.illegal / count,
        "metrics": {name: {"mean": m.mean, "ci95": [m.low, m.high]} for name, m in metrics.items()},
        "curve": np.mean(record.curves, axis=0).tolist(),
        "bought": [{"label": label, "per_episode": times / count} for label, times in favourites],
        "values": record.values,
        "costs": record.costs,
    }
