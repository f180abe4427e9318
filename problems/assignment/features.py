"""The assignment family's candidates observation. Changing a column needs a new feature version."""

import numpy as np

from ...arrays import Array
from ...engine.jit import kernel
from ...engine.ledger import Ledger, share

COLUMNS = (
    "stop",
    "legal",
    "gain / the highest",
    "element's best gain / the highest",
    "gain less the element's best other type's / the widest such lead",
    "gain less the element's worst type's / the widest such spread",
    "gain less the element's mean / its best gain",
    "gain / the type's highest",
    "gain / its gain before any purchase",
    "element's first gain / the highest first gain",
    "type's remaining budget / all that remains",
    "gain / outlook",
)
CONTEXT = ("outlook / first outlook", "remaining / budget", "highest gain / outlook", "remaining / unassigned elements")
N_COLUMNS, N_CONTEXT = len(COLUMNS), len(CONTEXT)


@kernel
def outlook(gains: Array, mask: Array, room: int) -> float:
    """The summed best gains of the `room` best elements."""
    best = np.zeros(len(gains))
    for element in range(len(gains)):
        for kind in range(gains.shape[1]):
            best[element] = max(best[element], gains[element, kind] * mask[element * gains.shape[1] + kind])
    if room < len(best):
        best = np.sort(best)[len(best) - room :]
    return float(best.sum())


@kernel
def describe(gains: Array, first: Array, ledger: Ledger, room: int, budget: float, scale: float) -> tuple[Array, Array]:
    n, k = gains.shape
    raw, top, by_type = np.zeros((n * k, N_COLUMNS)), np.zeros(N_COLUMNS), np.zeros(k)
    unassigned = 0
    for element in range(n):
        best, second, worst, total, count = -np.inf, -np.inf, np.inf, 0.0, 0
        for kind in range(k):
            if ledger.mask[element * k + kind]:
                gain = gains[element, kind]
                best, second, worst = max(best, gain), max(second, min(best, gain)), min(worst, gain)
                total, count, by_type[kind] = total + gain, count + 1, max(by_type[kind], gain)
        unassigned += count > 0
        for kind in range(k):
            action, gain = element * k + kind, gains[element, kind]
            if ledger.mask[action]:
                rival = gain if count == 1 else second if gain == best else best
                raw[action, 2], raw[action, 3], raw[action, 4] = gain, best, gain - rival
                raw[action, 5], raw[action, 9] = gain - worst, first[action]
                raw[action, 6] = share(gain - total / count, best)
                for column in (2, 3, 4, 5, 9):
                    top[column] = max(top[column], raw[action, column])
    top[4] = top[4] or top[5]

    rows = np.zeros((n * k + 1, N_COLUMNS), np.float32)
    rows[-1, 0] = rows[-1, 1] = 1
    all_left, ahead = float(ledger.remaining.sum()), outlook(gains, ledger.mask, room)
    for action in range(n * k):
        if ledger.mask[action]:
            gain, kind = raw[action, 2], action % k
            for column in (2, 3, 4, 5, 9):
                rows[action, column] = share(raw[action, column], top[column])
            rows[action, 1], rows[action, 6], rows[action, 11] = 1, raw[action, 6], share(gain, ahead)
            rows[action, 7], rows[action, 8] = share(gain, by_type[kind]), share(gain, first[action])
            rows[action, 10] = share(float(ledger.remaining[min(kind, len(ledger.remaining) - 1)]), all_left)
    context = np.zeros(N_CONTEXT, np.float32)
    context[0], context[1] = share(ahead, scale), share(float(room), budget)
    context[2], context[3] = share(top[2], ahead), share(float(room), float(unassigned))
    return rows, context
