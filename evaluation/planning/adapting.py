"""How much more than a plan an agent earns by looking at each outcome."""

import math
from typing import Any

import numpy as np

from ...agents.factory import make_agent
from ...agents.rollout import earn
from ...engine.streams import Stream
from ...problems.base import Problem, World
from ..statistics import estimate
from .appraisal import Appraisal

ADAPTING = 13  # Its part of the bounds' stream.
MOST_WORK, FEWEST_EPISODES, MOST_EPISODES = 4e8, 20, 2000
STEP, CASCADE = 30_000, 10  # The work of a step beside the instance's size, and how much more a cascade's size counts.
_AGENTS = {  # The first that runs is taken. Each was the best quick one of its family on the leaderboard.
    "lattice": ("index", "sensitive-greedy:denominator=incremental"),
    "items": ("learned",),
    "assignment": ("density-greedy",),
}


def adapting(problem: Problem, ours: Appraisal, seed: int) -> dict[str, Any] | None:
    """None where nothing that is revealed can matter. `gain` is None where measuring it would be slow."""
    if not problem.rewards_adapting() or not ours.purchases:
        return None
    agents = (make_agent(name) for name in _AGENTS[problem.family.name])
    agent = next((agent for agent in agents if agent.objection(problem) is None), None)
    if agent is None:
        return None
    work = problem.max_steps * (problem.size * (CASCADE if problem.sampled else 1) + STEP)
    if (episodes := int(min(MOST_WORK / work, MOST_EPISODES))) < FEWEST_EPISODES:
        return {"agent": agent.name, "episodes": 0, "gain": None, "ci95": None}
    values = np.zeros(episodes)
    for episode in range(episodes):
        state, key = problem.start(), Stream.BOUNDS.key(seed, ADAPTING, episode)
        values[episode] = state.value
        for action in agent.play(state, Stream.AGENT.rng(key)):
            values[episode] += earn(state, action, World(key))
    mean, _, high = estimate(values)
    gain, margin = mean - ours.value, math.hypot(high - mean, ours.margin)
    return {"agent": agent.name, "episodes": episodes, "gain": gain, "ci95": [gain - margin, gain + margin]}
