"""How much more than a plan `advise` earns, by looking at each outcome."""

import math

import numpy as np

from ...agents.base import Agent
from ...agents.factory import usual_adviser
from ...agents.portfolio import REPLAN_STEP, episode_work
from ...agents.rollout import earn
from ...arrays import Array
from ...engine.progress import advance
from ...engine.streams import Stream, derive
from ...policies.local_search import purchases_to
from ...policies.optimal import exact_optimum
from ...problems.constraints.combined import is_ordered
from ...problems.derived import rewards_adapting
from ...problems.modelled import model_flaw
from ...problems.problem import Problem
from ...problems.simulation import simulate_plan
from ...problems.structures.cascade import CascadeProblem
from ...problems.world import World
from ..statistics import estimate
from .appraisal import Appraisal
from .records import Adapting

ADAPTING = 13  # Its part of the bounds' stream.
USUAL_WORK = 10_000  # What the episodes should take, in steps of a greedy rule on a small instance.
MOST_WORK = 100_000  # If the fewest episodes take more, nothing is measured.
FEWEST_EPISODES = 20
MOST_EPISODES = 2000
# Each episode of a cascade searches its RR sets again, so the fewest take several times the work of the plan itself.
# That is borne only where the sets have at most so many entries, or where the user asks for more effort.
MOST_ENTRIES = 500_000


def adapting(problem: Problem, levels: Array, ours: Appraisal, effort: float, seed: int) -> Adapting | None:
    """Measure how much more than the plan at `levels` the usual adviser earns.

    Returns None where nothing that is revealed can matter, or where the model's episodes say nothing of real ones.
    Its `gain` is None where measuring it would be slow.
    """
    if not rewards_adapting(problem) or not ours.purchases or model_flaw(problem):
        return None
    if isinstance(problem, CascadeProblem) and len(problem.cascade.rr_sets.samples) > MOST_ENTRIES * max(effort, 1):
        return Adapting()
    work = episode_work(problem)
    if FEWEST_EPISODES * work > MOST_WORK:  # Choosing the agent would be slow too.
        return Adapting()
    agent = usual_adviser(problem)
    if agent.name == "replan":
        work *= REPLAN_STEP
    episodes = int(np.clip(USUAL_WORK / work, FEWEST_EPISODES, MOST_EPISODES))
    if agent.name == "optimal":
        episodes = 0
        gain = (exact_optimum(problem) or 0.0) - ours.value
        margin = ours.margin
    elif episodes * work > MOST_WORK:
        return Adapting(agent=agent.name)
    else:
        gain, margin = _simulated_gain(problem, agent, levels, ours, episodes, Stream.BOUNDS.key(seed, ADAPTING))
    return Adapting(agent=agent.name, episodes=episodes, gain=gain, ci95=[gain - margin, gain + margin])


def _simulated_gain(
    problem: Problem, agent: Agent, levels: Array, ours: Appraisal, episodes: int, root_key: int
) -> tuple[float, float]:
    """Return the agent's mean gain over the plan, and half of its 95% interval."""
    values = np.zeros(episodes)
    for episode in range(episodes):
        state = problem.start()
        key = derive(root_key, episode)
        values[episode] = state.value
        for action in agent.play(state, Stream.AGENT.rng(key)):
            values[episode] += earn(state, action, World(key))
        advance(1 / episodes)

    if isinstance(problem, CascadeProblem) and not is_ordered(problem):
        # A cascade's luck outweighs the gain, unless the plan meets the same worlds.
        start = problem.start()
        plan_values = simulate_plan(start, purchases_to(start, levels), root_key, episodes)
        plan_margin = 0.0
    else:
        plan_values = np.full(episodes, ours.value)
        plan_margin = ours.margin
    gain, _, high = estimate(values - plan_values)
    return gain, math.hypot(high - gain, plan_margin)
