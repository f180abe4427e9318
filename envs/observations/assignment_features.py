"""The assignment family's candidates observation. Changing a column needs a new feature version."""

from typing import Any

import numpy as np

from ...arrays import Array
from ...engine.jit import threaded
from ...engine.ledger import Ledger, share
from ...problems.columns import ASSIGNMENT_COLUMNS
from ...problems.constraints.choices import first_gains
from .rows import blank_rows, write_row
from .scale import scale_by

N_COLUMNS = len(ASSIGNMENT_COLUMNS)
BEST, SECOND, WORST, MEAN = range(4)  # Of an element's legal gains.


def features(state: Any) -> tuple[Array, Array]:
    problem, gains = state.problem, _gains(state)
    room, outlook = _room(state), _outlook(state, gains)
    rows, top, unassigned = _describe(gains, first_gains(problem), state.ledger, outlook)
    context = (
        (outlook, scale_by(value_estimate, state.problem)),
        (state.remaining, problem.budget),
        (top, outlook),
        (room, unassigned),
    )
    return rows, np.array([min(part / whole, 1) if whole > 0 else 0 for part, whole in context], np.float32)


def value_estimate(state: Any) -> float:
    return _outlook(state, _gains(state))


def level_features(state: Any) -> Array:
    return np.zeros((0, 0), np.float32)


def _gains(state: Any) -> Array:
    gains = np.asarray(state.pair_gains(), float)
    if gains.shape != (len(state.levels), state.problem.n_levels):  # Kernels check no bounds.
        raise IndexError("pair_gains needs a row for each element, and a column for each type")
    return gains


def _room(state: Any) -> int:
    """The number of further elements that the budget allows."""
    mean_price = state.problem.rules.prices.mean()
    return int(state.remaining / max(mean_price, 1e-9 * state.problem.budget, 1e-200))


def _outlook(state: Any, gains: Array) -> float:
    """The sum of the elements' best gains, for as many as fit."""
    bests = gains.max(axis=1, initial=0.0, where=state.legal().reshape(gains.shape))
    left_out = max(len(bests) - _room(state), 0)
    return float(np.partition(bests, left_out - 1)[left_out:].sum() if left_out else bests.sum())


@threaded
def _describe(gains: Array, first: Array, ledger: Ledger, outlook: float) -> tuple[Array, float, int]:
    """The rows, the highest gain, and the number of elements that have a legal type."""
    (n, k), unassigned, all_left = gains.shape, 0, 0.0
    summary, by_type, rows = np.empty((n, 4)), np.zeros(k), blank_rows(n * k, N_COLUMNS)
    top_gain = top_lead = top_spread = top_first = 0.0
    for element in range(n):
        best, second, worst, total, count = -np.inf, -np.inf, np.inf, 0.0, 0
        for kind in range(k):
            if ledger.mask[element * k + kind]:
                gain = gains[element, kind]
                best, second, worst = max(best, gain), max(second, min(best, gain)), min(worst, gain)
                total, count, by_type[kind] = total + gain, count + 1, max(by_type[kind], gain)
                top_first = max(top_first, first[element * k + kind])
        if count:
            own, second, unassigned = summary[element], best if count == 1 else second, unassigned + 1
            own[BEST], own[SECOND], own[WORST], own[MEAN] = best, second, worst, total / count
            top_gain, top_lead, top_spread = (
                max(top_gain, best),
                max(top_lead, best - second),
                max(top_spread, best - worst),
            )
    for left in ledger.remaining:
        all_left += left
    for pair in range(n * k):
        if ledger.mask[pair]:
            gain, own, kind = gains[pair // k, pair % k], summary[pair // k], pair % k
            columns = (
                share(gain, top_gain),
                share(own[BEST], top_gain),
                share(gain - own[SECOND if gain == own[BEST] else BEST], top_lead or top_spread),
                share(gain - own[WORST], top_spread),
                share(gain - own[MEAN], own[BEST]),
                share(gain, by_type[kind]),
                share(gain, first[pair]),
                share(first[pair], top_first),
                share(np.float64(ledger.remaining[min(kind, len(ledger.remaining) - 1)]), all_left),
                share(gain, outlook),
            )
            write_row(rows, pair, columns)
    return rows, top_gain, unassigned
