"""A Gaussian belief about one reader's responses, and the items' scores under it.

The prior has the known readers' mean m and covariance S, which is shrunk towards its diagonal:
C = (1 - shrinkage) S + shrinkage diag(S). After the responses r to the items O, the responses to the others have

    mean = m + C[:, O] C[O, O]^-1 (r - m[O])        covariance = C - C[:, O] C[O, O]^-1 C[O, :]
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...problems.modelled import likely_gains
from .real_readers import ReaderState

# `benchmarks/tune_readers.py` tunes these three. Shipped networks read columns that rest on them.
SHRINKAGE = 0.5
BONUS = 0.5
THRIFT = 0.3

LEAST_VARIANCE = 0.01  # An item that all known readers took alike would make the covariance singular.
LEAST_RESPONSE = 1e-3  # No item is ruled out, so what is left of the budget is still spent.
LEAST_PRICE = 1e-9  # What a free item counts for.


class ResponseBelief(NamedTuple):
    """The mean and the standard deviation of the response to each item. They say nothing of items already shown."""

    means: Array
    deviations: Array


def belief_of(state: ReaderState, shrinkage: float = SHRINKAGE) -> ResponseBelief:
    """Condition the prior on the responses so far."""
    panel = state.problem.panel
    shown = np.flatnonzero(state.levels)
    variances = np.maximum(panel.covariance.diagonal(), LEAST_VARIANCE)
    with_shown = (1 - shrinkage) * panel.covariance[shown]  # Shape (shown, items).
    with_shown[np.arange(len(shown)), shown] = variances[shown]
    weights = np.linalg.inv(with_shown[:, shown]) @ with_shown
    surprises = state.responses(shown) - panel.means[shown]
    explained = np.einsum("ij,ij->j", weights, with_shown)
    return ResponseBelief(panel.means + surprises @ weights, np.sqrt(np.maximum(variances - explained, 0)))


def gains_at(state: ReaderState, responses: Array) -> Array:
    """Return each item's expected gain, if `responses` has the expected response to it. Gains are linear in that."""
    best = state.problem.best_response
    gains: Array = state.level_gains()[:, -1] * responses.clip(LEAST_RESPONSE, best) / best
    return gains


def scores_of(state: ReaderState, belief: ResponseBelief, bonus: float = BONUS, thrift: float = THRIFT) -> Array:
    """Return each item's gain per price at a hopeful response, with shape (items,).

    The hope is `bonus` standard deviations at the start, and falls with the budget, since what a response teaches is
    of less use later. The price is the item's least cost, plus the share `thrift` of what the response adds to that.
    """
    problem = state.problem
    share_left = state.remaining / problem.budget if problem.budget else 0.0
    hoped = (belief.means + bonus * share_left * belief.deviations).clip(0, problem.best_response)
    costs = problem.rules.costs
    least = costs[:, 0] + (state.costs() - problem.mean_costs)  # With what constraints such as travel add.
    added = (costs[:, -1] - costs[:, 0]) * hoped / problem.best_response
    scores: Array = gains_at(state, hoped) / np.maximum(least + thrift * added, LEAST_PRICE)
    return scores


@likely_gains.register
def _believed_gains(state: ReaderState) -> Array:
    return gains_at(state, belief_of(state).means)
