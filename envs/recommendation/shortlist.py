"""The shortlist that networks choose from for a real reader: the items that `bayes-greedy` scores highest.

Shipped networks read these columns in this order, so any change needs a new feature version.
"""

import numpy as np

from ...arrays import TINY, Array, highest, shares_of_best
from ..observations.hooks import ShortlistForm
from .belief import LEAST_VARIANCE, belief_of, gains_at, scores_of
from .real_readers import ReaderState

MOST_ROWS = 16
BOLD_SHRINKAGE = 0.2  # Of a second belief, which trusts the known readers' covariance more than the rule does.
LATER_GAINS = 0.6  # About how much of the best present gain a later item earns, on average.

COLUMNS = (
    "stop",
    "legal",
    "rule's score / the best",
    "bolder belief's score / the best",
    "believed gain / the best",
    "gain at the top response / the best",
    "believed response",
    "bolder belief's response",
    "deviation of the response",
    "known readers' mean response",
    "known readers' share of top responses",
    "what it teaches / the best",
    "overlap with the other rows",
    "believed cost / remaining",
)
CONTEXT = (
    "guess at the gain to come / all the worth",
    "remaining / budget",
    "room after a dearest item",
    "mean response so far",
    "mean surprise so far",
    "uncovered / all the worth",
)
FORM = ShortlistForm(COLUMNS, CONTEXT, MOST_ROWS)


def shortlist(state: ReaderState) -> tuple[Array, Array, Array]:
    """Return the items shown, best first, their features with shape (items shown, columns), and the context."""
    problem = state.problem
    best = problem.best_response
    belief = belief_of(state)
    bolder = belief_of(state, BOLD_SHRINKAGE)
    scores = scores_of(state, belief)
    legal = np.flatnonzero(state.ledger.mask[:-1])
    shown = legal[highest(scores[legal], MOST_ROWS)]
    shown = shown[np.argsort(-scores[shown], kind="stable")]

    responses = belief.means[shown].clip(0, best) / best
    gains = gains_at(state, belief.means)[shown]
    top_gains = state.level_gains()[shown, -1]
    least_costs, worst_costs = problem.rules.costs[shown][:, [0, -1]].T
    costs = least_costs + responses * (worst_costs - least_costs)
    liked = problem.panel.frequencies[shown, 1:]
    columns = (
        np.zeros(len(shown)),
        np.ones(len(shown)),
        shares_of_best(scores[shown]),
        shares_of_best(scores_of(state, bolder)[shown]),
        shares_of_best(gains),
        shares_of_best(top_gains),
        responses,
        bolder.means[shown].clip(0, best) / best,
        belief.deviations[shown] / best,
        problem.panel.means[shown] / best,
        liked[:, -1] / (liked.sum(axis=1) + TINY),
        shares_of_best(_lessons(state, shown, top_gains)),
        _overlaps(state, shown),
        costs / (state.remaining + TINY),
    )
    context = _context(state, gain=gains.max(), cost=costs.mean(), worst_cost=worst_costs.max())
    return shown, np.column_stack(columns).astype(np.float32), context


def _lessons(state: ReaderState, shown: Array, top_gains: Array) -> Array:
    """Return how far one standard deviation of each row's response would move the other rows' gains, by the prior."""
    covariance = state.problem.panel.covariance[np.ix_(shown, shown)]
    deviations = np.sqrt(np.maximum(covariance.diagonal(), LEAST_VARIANCE))
    np.fill_diagonal(covariance, 0)
    lessons: Array = np.linalg.norm(covariance * top_gains, axis=1) / deviations
    return lessons


def _overlaps(state: ReaderState, shown: Array) -> Array:
    """Return the share of the other rows' summed gains that each row would take away, at the top response."""
    shares = state.data.shares[shown]
    others = (shares.sum(axis=0) - shares) * state.live.weights
    overlaps: Array = (shares * others).sum(axis=1) / (others.sum(axis=1) + TINY)
    return overlaps


def _context(state: ReaderState, gain: float, cost: float, worst_cost: float) -> Array:
    """Describe the state, from the best believed gain on the shortlist, and its mean and its worst cost."""
    problem = state.problem
    worth = problem.data.preference.sum() + TINY
    uncovered = state.live.weights.sum() / worth
    spare = max(state.remaining - worst_cost, 0.0)
    n_later = min(spare / (cost + TINY), problem.n_purchases)
    seen = np.flatnonzero(state.levels)
    responses = state.responses(seen)
    summed_best = problem.best_response * (len(seen) + 1)  # The 1 draws the first means towards 0.
    context = [
        min(gain * (1 + LATER_GAINS * n_later) / worth, uncovered),
        state.remaining / (problem.budget + TINY),
        min(spare / (2 * worst_cost + TINY), 1),
        responses.sum() / summed_best,
        (responses - problem.panel.means[seen]).sum() / summed_best,
        uncovered,
    ]
    return np.array(context, np.float32)
