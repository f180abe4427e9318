"""The assignment family's candidates observation. Changing a column needs a new feature version."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.frames import FRAME, load
from ...engine.jit import helper, inlined, larger
from ...engine.lanes import (
    WIDTH,
    as_table,
    every,
    highest,
    look_up,
    maximum,
    new_table,
    padded,
    read,
    shares,
    where,
    write_rows,
)
from ...engine.ledger import SPENT, share
from ..columns import mark_stop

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
LEGAL, GAIN, BEST, RIVAL, WORST, MEAN = range(6)  # Rows of the table by pair. All but two are of its element.


class Tables(NamedTuple):
    first: Array  # One row: each pair's gain before any purchase.
    types: Array  # One row: each pair's type.
    table: Array  # The rest is scratch space.
    by_type: Array  # Each type's highest gain, and its share of the remaining budget.
    bests: Array  # By element.
    heap: Array


def new_tables(first_gains: Array, n_types: int) -> Tables:
    n = len(first_gains)
    types = np.arange(padded(n), dtype=np.uint32)[None] % n_types
    scratch = new_table(MEAN + 1, n), np.zeros((2, n_types)), np.zeros(n // n_types), np.zeros(n // n_types)
    return Tables(as_table([first_gains]), types, *scratch)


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


@helper
def outlook(bests: Array, room: int, heap: Array) -> float:
    """The sum of the `room` highest of the elements' best gains, which are at least 0. `heap` is as long."""
    total, gaining = 0.0, 0
    for best in bests:
        total, gaining = total + best, gaining + (best > 0)
    if gaining <= room:
        return total
    kept, total = heap[:room], 0.0
    for place in range(room):
        kept[place] = 0.0
    for element in range(len(bests) if room else 0):
        if bests[element] > kept[0]:
            _insert(kept, bests[element])
    for _ in range(len(kept)):
        total += kept[0]
        _insert(kept, np.inf)
    return total


@inlined
def _gather(gains: Array, mask: Array, tables: Tables) -> int:
    """Each pair's gain beside its element's others. Returns the number of elements that have a legal one."""
    (n, k), table, by_type, unassigned = gains.shape, tables.table, tables.by_type, 0
    for element in range(n):
        best, second, worst, total, count = -np.inf, -np.inf, np.inf, 0.0, 0
        for kind in range(k):
            if mask[np.uint64(element * k + kind)]:
                gain = gains[element, kind]
                best, second, worst = max(best, gain), max(second, min(best, gain)), min(worst, gain)
                total, count, by_type[0, kind] = total + gain, count + 1, larger(by_type[0, kind], gain)
        unassigned, tables.bests[element] = unassigned + (count > 0), max(0.0, best)
        for kind in range(k if count else 0):
            pair, gain = np.uint64(element * k + kind), gains[element, kind]
            table[GAIN, pair], table[BEST, pair], table[WORST, pair], table[MEAN, pair] = (
                gain,
                best,
                worst,
                total / count,
            )
            table[RIVAL, pair] = gain if count == 1 else second if gain == best else best
    for action in range(n * k):
        table[LEGAL, action] = mask[action]
    return unassigned


@inlined
def _tops(tables: Tables) -> tuple[float, float, float, float]:
    """The legal pairs' highest gain, lead, spread and first gain."""
    table = tables.table
    top_gain = top_lead = top_spread = top_first = every(0.0)
    for first in range(0, table.shape[1], WIDTH):
        legal, gain = read(table, LEGAL, first) > 0, read(table, GAIN, first)
        top_gain = maximum(top_gain, where(legal, gain, 0.0))
        top_lead = maximum(top_lead, where(legal, gain - read(table, RIVAL, first), 0.0))
        top_spread = maximum(top_spread, where(legal, gain - read(table, WORST, first), 0.0))
        top_first = maximum(top_first, where(legal, read(tables.first, 0, first), 0.0))
    return highest(top_gain), highest(top_lead), highest(top_spread), highest(top_first)


def describe(address: int, gains: Array, scale: float, rows: Array, context: Array) -> None:
    """Fill `rows` and `context`."""
    ledger, tables, budget = load(address, FRAME)
    table, by_type = tables.table, tables.by_type
    room, all_left = int(budget - ledger.totals[SPENT]), np.float32(0)
    for left in ledger.remaining:
        all_left += left
    for kind in range(gains.shape[1]):
        left = ledger.remaining[min(kind, len(ledger.remaining) - 1)]
        by_type[0, kind], by_type[1, kind] = 0.0, share(np.float64(left), np.float64(all_left))
    unassigned, ahead = _gather(gains, ledger.mask, tables), outlook(tables.bests, room, tables.heap)
    top_gain, top_lead, top_spread, top_first = _tops(tables)
    for first in range(0, table.shape[1], WIDTH):
        gain, best, before = read(table, GAIN, first), read(table, BEST, first), read(tables.first, 0, first)
        columns = (
            0.0,
            1.0,
            shares(gain, top_gain),
            shares(best, top_gain),
            shares(gain - read(table, RIVAL, first), top_lead or top_spread),
            shares(gain - read(table, WORST, first), top_spread),
            shares(gain - read(table, MEAN, first), best),
            shares(gain, look_up(by_type[0], tables.types, 0, first)),
            shares(gain, before),
            shares(before, top_first),
            look_up(by_type[1], tables.types, 0, first),
            shares(gain, ahead),
        )
        write_rows(rows, first, read(table, LEGAL, first) > 0, columns)
    mark_stop(rows)
    context[0], context[1] = share(ahead, scale), share(float(room), budget)
    context[2], context[3] = share(top_gain, ahead), share(float(room), float(unassigned))
