"""Advice from a rule that ranks the purchases, as the short rules for a search do. A round is the top of its list."""

from typing import TypeGuard

import numpy as np

from ...agents.base import Agent
from ...agents.factory import usual_adviser
from ...agents.provable import PolicyAgent
from ...policies.masked_search import buy_opened
from ...problems.derived import structure_of
from ...problems.problem import Problem
from ...problems.simulation import block_gain
from ...problems.state import State
from ...problems.structures.search import Search
from .appraisal import visits
from .records import PurchaseRow


def ranks(agent: Agent) -> TypeGuard[PolicyAgent]:
    """Tell whether the agent always buys the highest of scores that depend on the state alone."""
    return isinstance(agent, PolicyAgent) and agent.policy.ranking is not None


def is_ranked_by_default(problem: Problem) -> bool:
    """Tell whether this is a search whose usual adviser ranks."""
    return isinstance(structure_of(problem), Search) and ranks(usual_adviser(problem))


def best_ranked(agent: PolicyAgent, state: State, count: int) -> tuple[list[int], list[float], list[PurchaseRow]]:
    """Return up to `count` purchases that fit together, best first, with each one's present gain and its row."""
    actions: list[int] = []
    if agent.policy.ranking and not state.finished:
        scores = agent.policy.ranking(state, **agent.options)
        trial = state.copy()
        while len(actions) < count and (allowed := trial.affordable()).any():
            actions.append(int(np.argmax(np.where(allowed, scores, -np.inf))))
            buy_opened(trial, actions[-1])
    gains = [block_gain(state, action, 1) for action in actions]
    rows, _ = visits(state, actions, gains)
    return actions, gains, rows
