"""How much more than a plan an agent earns by looking at each outcome."""

import math
from typing import Any

import numpy as np

from ...agents.factory import make_agent
from ...agents.rollout import earn
from ...arrays import Array
from ...engine.streams import Stream, derive
from ...policies.local_search import purchases_to
from ...problems.base import Problem, World
from ...problems.cascades import CascadeProblem
from ..statistics import estimate
from .appraisal import Appraisal

ADAPTING = 13  # Its part of the bounds' stream.
USUAL_WORK, MOST_WORK, FEWEST_EPISODES, MOST_EPISODES = 4e8, 8e9, 20, 2000
STEP, ENTRY = 30_000, 6  # The work of a step beside the instance's size, and of an episode for each entry of a pool.
MOST_ENTRIES = 1.5e7  # Of a pool. An episode searches most of it again, so the fewest then take about a minute.
_AGENTS = {  # The first that runs is taken. Each was the best quick one of its family on the leaderboard.
    "lattice": ("index", "sensitive-greedy:denominator=incremental"),
    "items": ("learned",),
    "assignment": ("density-greedy",),
}


def _episodes(problem: Problem) -> int:
    """0 where even the fewest would take minutes."""
    work = problem.max_steps * (problem.size + STEP)
    if isinstance(problem, CascadeProblem):
        if (entries := len(problem.pool().samples)) > MOST_ENTRIES:
            return 0
        work += ENTRY * entries
    return int(np.clip(USUAL_WORK / work, FEWEST_EPISODES, MOST_EPISODES)) * (FEWEST_EPISODES * work <= MOST_WORK)


def adapting(problem: Problem, levels: Array, ours: Appraisal, seed: int) -> dict[str, Any] | None:
    """None where nothing that is revealed can matter. `gain` is None where measuring it would be slow."""
    if not problem.rewards_adapting() or not ours.purchases:
        return None
    agents = (make_agent(name) for name in _AGENTS[problem.family.name])
    agent = next((agent for agent in agents if agent.objection(problem) is None), None)
    if agent is None:
        return None
    if not (episodes := _episodes(problem)):
        return {"agent": agent.name, "episodes": 0, "gain": None, "ci95": None}
    values, root = np.zeros(episodes), Stream.BOUNDS.key(seed, ADAPTING)
    for episode in range(episodes):
        state, key = problem.start(), derive(root, episode)
        values[episode] = state.value
        for action in agent.play(state, Stream.AGENT.rng(key)):
            values[episode] += earn(state, action, World(key))
    planned, doubt = np.full(episodes, ours.value), ours.margin
    if isinstance(problem, CascadeProblem):  # Luck outweighs the gain, unless the plan meets the same worlds.
        start = problem.start()
        planned, doubt = start.simulate_plan(purchases_to(start, levels), root, episodes), 0.0
    gain, _, high = estimate(values - planned)
    margin = math.hypot(high - gain, doubt)
    return {"agent": agent.name, "episodes": episodes, "gain": gain, "ci95": [gain - margin, gain + margin]}
