"""The assignment family's candidates observation. Changing a column needs a new feature version."""

import numpy as np

from ...arrays import Array
from ...engine.frames import FRAME, load
from ...engine.jit import inlined, kernel
from ...engine.ledger import SPENT, Ledger, share
from ..columns import divide, divide_each, highest, write_rows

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
# Rows of the table after its columns.
GAIN, BEST, LEAD, SPREAD, ABOVE_MEAN, TYPE_BEST, FIRST = range(N_COLUMNS, N_COLUMNS + 7)


@inlined
def _insert(kept: Array, value: float) -> None:
    """Into a heap of the highest values, in place of its least."""
    place = 0
    while 2 * place + 1 < len(kept):
        left = 2 * place + 1
        child = left + 1 if left + 1 < len(kept) and kept[left + 1] < kept[left] else left
        if kept[child] >= value:
            break
        kept[place], place = kept[child], child
    kept[place] = value


@kernel
def outlook(gains: Array, mask: Array, room: int) -> float:
    """The summed best gains of the `room` best elements."""
    kept, total = np.zeros(room if room < len(gains) else 0), 0.0
    for element in range(len(gains) if room else 0):
        best = 0.0
        for kind in range(gains.shape[1]):
            best = max(best, gains[element, kind] * mask[element * gains.shape[1] + kind])
        if len(kept) == 0:
            total += best
        elif best > kept[0]:
            _insert(kept, best)
    for _ in range(len(kept)):
        total += kept[0]
        _insert(kept, np.inf)
    return total


@inlined
def _gather(table: Array, gains: Array, first: Array, ledger: Ledger, by_type: Array) -> int:
    """Each legal pair's gain beside its element's others. Returns the number of elements that have any."""
    (n, k), unassigned = gains.shape, 0
    for element in range(n):
        best, second, worst, total, count = -np.inf, -np.inf, np.inf, 0.0, 0
        for kind in range(k):
            if ledger.mask[np.uint64(element * k + kind)]:
                gain = gains[element, kind]
                best, second, worst = max(best, gain), max(second, min(best, gain)), min(worst, gain)
                total, count, by_type[0, kind] = total + gain, count + 1, max(by_type[0, kind], gain)
        unassigned += count > 0
        for kind in range(k if count else 0):
            action, gain = np.uint64(element * k + kind), gains[element, kind]
            if ledger.mask[action]:
                rival = gain if count == 1 else second if gain == best else best
                table[1, action], table[GAIN, action], table[BEST, action] = 1, gain, best
                table[LEAD, action], table[SPREAD, action] = gain - rival, gain - worst
                table[ABOVE_MEAN, action], table[FIRST, action] = gain - total / count, first[action]
    for kind in range(k):
        for pair in range(kind, n * k, k):
            table[TYPE_BEST, np.uint64(pair)], table[10, np.uint64(pair)] = by_type[0, kind], by_type[1, kind]
    return unassigned


@inlined
def _fill(table: Array, ahead: float) -> None:
    legal = table[1]
    for row, column in ((GAIN, 2), (BEST, 3), (SPREAD, 5), (FIRST, 9)):
        divide(table[row], highest(table[row], legal), table[column])
    divide(table[LEAD], highest(table[LEAD], legal) or highest(table[SPREAD], legal), table[4])
    for row, whole, column in ((ABOVE_MEAN, BEST, 6), (GAIN, TYPE_BEST, 7), (GAIN, FIRST, 8)):
        divide_each(table[row], table[whole], table[column])
    divide(table[GAIN], ahead, table[11])


def describe(address: int, gains: Array, scale: float, rows: Array, context: Array) -> None:
    """Fill `rows` and `context`, which are all zero."""
    ledger, first, budget = load(address, FRAME)
    table, by_type = np.zeros((FIRST + 1, len(first))), np.zeros((2, gains.shape[1]))
    room, all_left = int(budget - ledger.totals[SPENT]), np.float32(0)
    for left in ledger.remaining:
        all_left += left
    for kind in range(gains.shape[1]):
        by_type[1, kind] = share(
            np.float64(ledger.remaining[min(kind, len(ledger.remaining) - 1)]), np.float64(all_left)
        )
    unassigned, ahead = _gather(table, gains, first, ledger, by_type), outlook(gains, ledger.mask, room)
    _fill(table, ahead)
    write_rows(table, rows)
    context[0], context[1] = share(ahead, scale), share(float(room), budget)
    context[2], context[3] = share(highest(table[GAIN], table[1]), ahead), share(float(room), float(unassigned))
