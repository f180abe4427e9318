"""`bayes-greedy`: greedy for a real reader, on a belief that learns from each response.

The papers' model takes responses as independent, so it learns nothing. This rule keeps the Gaussian belief of
`envs/recommendation/belief.py`, and shows the item with the highest gain per price at a hopeful response, as an
upper confidence bound does. It has no guarantee.
"""

from numpy.random import Generator

from ..envs.recommendation.belief import BONUS, SHRINKAGE, THRIFT, belief_of, scores_of
from ..envs.recommendation.real_readers import ReaderRecommendation, ReaderState
from ..problems.problem import Problem
from .base import Actions
from .general import greedy


def bayes_greedy(
    state: ReaderState, rng: Generator, *, shrinkage: float = SHRINKAGE, bonus: float = BONUS, thrift: float = THRIFT
) -> Actions:
    """For a real reader: greedy on a Gaussian belief about the responses, which is updated after each."""
    return greedy(state, lambda now: scores_of(now, belief_of(now, shrinkage), bonus, thrift))


def objection(problem: Problem, **options: float) -> str | None:
    """Refuse an instance that has no readers to learn from."""
    if isinstance(problem, ReaderRecommendation):
        return None
    return "it learns from real readers: use it on Recommendation with ratings"
