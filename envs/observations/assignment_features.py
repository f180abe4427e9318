"""The assignment family's candidates observation: features of each pair of an element and a type.

`ASSIGNMENT_COLUMNS` and `ASSIGNMENT_CONTEXT` name the entries. Changing one needs a new feature version.
"""

import numpy as np

from ...arrays import Array
from ...engine.jit import kernel, threaded
from ...engine.ledger import Ledger, share
from ...problems.assignment import AssignmentState
from ...problems.columns import ASSIGNMENT_COLUMNS
from ...problems.constraints.choices import first_gains
from .rows import blank_rows, write_row
from .scale import scale_by

N_COLUMNS = len(ASSIGNMENT_COLUMNS)
# The columns of an element's summary, which describes the gains of its legal types.
BEST = 0
SECOND = 1  # With one legal type, this is the best too.
WORST = 2
MEAN = 3
N_SUMMARY = 4


def features(state: AssignmentState) -> tuple[Array, Array]:
    """Return the candidates, with shape (actions, columns), and the context."""
    problem = state.problem
    gains = _gains(state)
    estimate = _estimate(state, gains)
    rows, top_gain, n_open = _describe(gains, first_gains(problem), state.ledger, estimate)
    context = [
        _fraction(estimate, scale_by(value_estimate, problem)),
        _fraction(state.remaining, problem.budget),
        _fraction(top_gain, estimate),
        _fraction(_room(state), n_open),
    ]
    return rows, np.array(context, np.float32)


def value_estimate(state: AssignmentState) -> float:
    """Estimate what the remaining budget can earn."""
    return _estimate(state, _gains(state))


def level_features(state: AssignmentState) -> Array:
    """Return no rows, since an assignment has neither slots nor outcomes."""
    return np.zeros((0, 0), np.float32)


def _fraction(part: float, whole: float) -> float:
    return min(part / whole, 1) if whole > 0 else 0


def _gains(state: AssignmentState) -> Array:
    """Return the gains, with shape (elements, types)."""
    gains = np.asarray(state.pair_gains(), float)
    if gains.shape != (len(state.levels), state.problem.n_levels):  # Kernels check no bounds.
        raise IndexError("pair_gains needs a row for each element, and a column for each type")
    return gains


def _room(state: AssignmentState) -> int:
    """Return the number of further elements that the budget allows, at the mean price."""
    mean_price = state.problem.rules.prices.mean()
    return int(state.remaining / max(mean_price, 1e-9 * state.problem.budget, 1e-200))


def _estimate(state: AssignmentState, gains: Array) -> float:
    """Sum the elements' best gains, for as many elements as fit."""
    bests = gains.max(axis=1, initial=0.0, where=state.legal().reshape(gains.shape))
    n_left_out = max(len(bests) - _room(state), 0)
    if n_left_out:
        bests = np.partition(bests, n_left_out - 1)[n_left_out:]
    return float(bests.sum())


@kernel
def _summarise(gains: Array, first: Array, ledger: Ledger) -> tuple[Array, Array, float, int]:
    """Summarise the gains of the legal pairs.

    Returns each element's summary, each type's highest gain, the highest of `first`, and the number of elements that
    have a legal type. The summary of any other element is 0.
    """
    n_elements, n_types = gains.shape
    summary = np.zeros((n_elements, N_SUMMARY))
    top_by_type = np.zeros(n_types)
    top_first = 0.0
    n_open = 0
    for element in range(n_elements):
        best = -np.inf
        second = -np.inf
        worst = np.inf
        total = 0.0
        count = 0
        for kind in range(n_types):
            pair = element * n_types + kind
            if ledger.mask[pair]:
                gain = gains[element, kind]
                second = max(second, min(best, gain))
                best = max(best, gain)
                worst = min(worst, gain)
                total += gain
                count += 1
                top_by_type[kind] = max(top_by_type[kind], gain)
                top_first = max(top_first, first[pair])
        if count:
            n_open += 1
            summary[element, BEST] = best
            summary[element, SECOND] = best if count == 1 else second
            summary[element, WORST] = worst
            summary[element, MEAN] = total / count
    return summary, top_by_type, top_first, n_open


@threaded
def _describe(gains: Array, first: Array, ledger: Ledger, estimate: float) -> tuple[Array, float, int]:
    """Return the candidates, the highest gain, and the number of elements that have a legal type.

    `first` holds each pair's gain before any purchase.
    """
    n_elements, n_types = gains.shape
    summary, top_by_type, top_first, n_open = _summarise(gains, first, ledger)
    top_gain = 0.0
    top_lead = 0.0  # The most by which an element's best type beats its second.
    top_spread = 0.0  # The most by which it beats its worst.
    for element in range(n_elements):
        best = summary[element, BEST]
        top_gain = max(top_gain, best)
        top_lead = max(top_lead, best - summary[element, SECOND])
        top_spread = max(top_spread, best - summary[element, WORST])
    lead_scale = top_lead if top_lead != 0 else top_spread
    all_left = 0.0
    for left in ledger.remaining:
        all_left += left

    rows = blank_rows(n_elements * n_types, N_COLUMNS)
    for pair in range(n_elements * n_types):
        if not ledger.mask[pair]:
            continue
        element = pair // n_types
        kind = pair % n_types
        gain = gains[element, kind]
        own = summary[element]
        best_other = own[SECOND] if gain == own[BEST] else own[BEST]
        quota = min(kind, len(ledger.remaining) - 1)  # The types may share one budget.
        columns = (
            share(gain, top_gain),
            share(own[BEST], top_gain),
            share(gain - best_other, lead_scale),
            share(gain - own[WORST], top_spread),
            share(gain - own[MEAN], own[BEST]),
            share(gain, top_by_type[kind]),
            share(gain, first[pair]),
            share(first[pair], top_first),
            share(np.float64(ledger.remaining[quota]), all_left),
            share(gain, estimate),
        )
        write_row(rows, pair, columns)
    return rows, top_gain, n_open
