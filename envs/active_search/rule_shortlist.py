"""The shortlist of a search from feature version 3 on: the best points by the kernel classifier, in its order.

Shipped networks read these columns in this order, so any change needs a new feature version.
"""

import numpy as np

from ...arrays import Array, highest
from ..observations.hooks import ShortlistForm
from . import shortlist as by_neighbours
from .classifier import kernel_of, labelled_points, target_scores
from .problem import SearchState
from .two_sided import log_shares

# The two rules' constants, as `benchmarks/tune_search.py` chose them. They stay if the rules are tuned again.
C = 0.1
WIDTH = 0.7
SCALING = "robust"
TWO_SIDED = (0.3, 10.0, 1.0, 0.5)

MOST_ROWS = 48
RULE_ROWS = 32  # So many rows are the classifier's best. The others are the best of the rest by `two-sided-greedy`.
COLUMNS = (
    *by_neighbours.COLUMNS[:2],
    "log odds less the best",
    "log odds",
    "log share of targets on both sides",
    "log share less the best",
    "mean kernel to the targets",
    "highest kernel to a target",
    "mean kernel to the others",
    "highest kernel to another label",
    "mean kernel to the rows",
    *by_neighbours.COLUMNS[2:],
)
FORM = ShortlistForm(COLUMNS, by_neighbours.CONTEXT, MOST_ROWS)


def shortlist(state: SearchState) -> tuple[Array, Array, Array]:
    """Return the points shown, best first, their features with shape (points shown, columns), and the state's."""
    log_odds = target_scores(state, C, WIDTH, SCALING)
    shares = log_shares(state, *TWO_SIDED)
    shown = _shown(np.flatnonzero(state.ledger.mask[:-1]), log_odds, shares)
    rows, context = by_neighbours.described(state, shown)

    behind = log_odds[shown] - log_odds[shown[0]]
    span = max(-behind[:RULE_ROWS][-1], 1e-6)
    columns = [
        np.maximum(behind / span, -2),
        np.clip(log_odds[shown], -4, 4),
        shares[shown] / 4,
        shares[shown] - shares[shown].max(),
        *_likeness(state, shown),
    ]
    return shown, np.column_stack([rows[:, :2], *columns, rows[:, 2:]]).astype(np.float32), context


def _shown(legal: Array, log_odds: Array, shares: Array) -> Array:
    """Choose the rows among the legal points, and order them by their log odds. Ties go to the lowest point."""
    merits = shares[legal]
    merits[highest(log_odds[legal], RULE_ROWS)] = np.inf
    chosen = legal[highest(merits, MOST_ROWS)]
    return np.asarray(chosen[np.argsort(-log_odds[chosen], kind="stable")])


def _likeness(state: SearchState, shown: Array) -> list[Array]:
    """Return the columns that give each row's kernel to the targets, to the other labels, and to the rows."""
    targets, others = labelled_points(state)
    table = kernel_of(state.problem, WIDTH, SCALING).between(np.concatenate([targets, others, shown]), shown)
    to_targets, to_others, to_rows = np.split(table, [len(targets), len(targets) + len(others)])
    columns = []
    for part in (to_targets, to_others):
        columns += [part.sum(axis=0) / max(len(part), 1), part.max(axis=0, initial=0)]
    return [*columns, to_rows.mean(axis=0)]
