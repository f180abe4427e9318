"""Two short rules for active search. Each scores every point from the labels so far, and looks at the best.

`kernel-greedy` refits a kernel classifier, and needs no neighbour graph. `two-sided-greedy` counts the labels on both
sides of a point in that graph. `benchmarks/tune_search.py` tunes their constants.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ..arrays import Array
from ..envs.active_search.classifier import SCALINGS, target_scores
from ..envs.active_search.problem import SearchState
from ..envs.active_search.two_sided import log_shares
from .base import Actions

__all__ = ["SCALINGS", "kernel_greedy", "log_shares", "target_scores", "two_sided_greedy"]


def kernel_greedy(
    state: SearchState, rng: Generator, *, c: float = 10.0, width: float = 4.0, scaling: str = "standard"
) -> Actions:
    """Look at the likeliest point by kernel logistic regression, which is refitted after each label."""
    return _best_first(state, lambda: target_scores(state, c, width, scaling))


def two_sided_greedy(
    state: SearchState, rng: Generator, *, a: float = 0.3, b: float = 10.0, decay: float = 1.0, second: float = 0.5
) -> Actions:
    """Look where targets are the highest share of the labels among a point's neighbours and those that it informs."""
    return _best_first(state, lambda: log_shares(state, a, b, decay, second))


def _best_first(state: SearchState, scores: Callable[[], Array]) -> Actions:
    """Look at the point with the highest score, again and again. A tie goes to the lower point."""
    while (allowed := state.affordable()).any():
        state.evaluations += int(np.count_nonzero(allowed))
        yield int(np.argmax(np.where(allowed, scores(), -np.inf)))
