"""How much more than a plan `advise` earns, by looking at each outcome."""

import math

import numpy as np

from ...agents.factory import usual_adviser
from ...agents.portfolio import REPLAN_STEP, episode_work
from ...agents.rollout import earn
from ...arrays import Array
from ...engine.streams import Stream, derive
from ...policies.local_search import purchases_to
from ...policies.optimal import exact_optimum
from ...problems.constraints.combined import is_ordered
from ...problems.derived import rewards_adapting
from ...problems.problem import Problem
from ...problems.simulation import simulate_plan
from ...problems.structures.cascade import CascadeProblem
from ...problems.world import World
from ..statistics import estimate
from .appraisal import Appraisal
from .records import Adapting

ADAPTING = 13  # Its part of the bounds' stream.
USUAL_WORK, MOST_WORK = 10_000, 100_000  # In steps of a greedy rule on a small instance.
FEWEST_EPISODES, MOST_EPISODES = 20, 2000


def adapting(problem: Problem, levels: Array, ours: Appraisal, seed: int) -> Adapting | None:
    """None where nothing that is revealed can matter. `gain` is None where measuring it would be slow."""
    if not rewards_adapting(problem) or not ours.purchases:
        return None
    if FEWEST_EPISODES * (work := episode_work(problem)) > MOST_WORK:  # Choosing the agent would be slow too.
        return Adapting()
    agent = usual_adviser(problem)
    work *= REPLAN_STEP if agent.name == "replan" else 1
    episodes = int(np.clip(USUAL_WORK / work, FEWEST_EPISODES, MOST_EPISODES))
    if agent.name == "optimal":
        episodes, gain, margin = 0, (exact_optimum(problem) or 0.0) - ours.value, ours.margin
    elif episodes * work > MOST_WORK:
        return Adapting(agent=agent.name)
    else:
        values, root = np.zeros(episodes), Stream.BOUNDS.key(seed, ADAPTING)
        for episode in range(episodes):
            state, key = problem.start(), derive(root, episode)
            values[episode] = state.value
            for action in agent.play(state, Stream.AGENT.rng(key)):
                values[episode] += earn(state, action, World(key))
        planned, doubt = np.full(episodes, ours.value), ours.margin
        # Luck outweighs the gain, unless the plan meets the same worlds.
        if isinstance(problem, CascadeProblem) and not is_ordered(problem):
            start = problem.start()
            planned, doubt = simulate_plan(start, purchases_to(start, levels), root, episodes), 0.0
        gain, _, high = estimate(values - planned)
        margin = math.hypot(high - gain, doubt)
    return Adapting(agent=agent.name, episodes=episodes, gain=gain, ci95=[gain - margin, gain + margin])
