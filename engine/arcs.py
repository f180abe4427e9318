"""Arcs that are each live with some probability in each layer, and how a world decides which are."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..checks import room_for
from .jit import inlined, kernel
from .skips import dead_arcs
from .streams import as_uniform, derive

SURE = 40.0  # The hazard of a sure arc: no exponential draw reaches it.
FEW_ARCS = 10_000  # NumPy sorts so many sooner than a kernel compiles.


class Arcs(NamedTuple):
    """A graph in CSR form. A layer is a slot, an influence level or a topic.

    Where a row's arcs all have one probability, only `even` is stored, so memory is rows times layers.
    """

    starts: Array  # By row: where its arcs start. One more entry holds the number of arcs.
    heads: Array  # By arc.
    even: Array  # Probability by (row, layer), or empty.
    stride: Array  # By (row, layer): 1 / hazard, where hazard = -log(1 - probability).
    uneven: Array  # Probability by (arc, layer), or empty.
    hazards: Array  # By (layer, arc): the hazards summed along the row. It is empty where `uneven` is.


def row_starts(rows: Array, n_rows: int) -> Array:
    """Return where each row starts in CSR form, shape (n_rows + 1,), given the row of each entry."""
    return np.concatenate([[0], np.cumsum(np.bincount(rows, minlength=n_rows))]).astype(np.int64)


def row_of_each(starts: Array) -> Array:
    """Return the row of each entry of a table in CSR form."""
    return np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts))


@inlined
def first_at_least(values: Array, mark: float, low: int, high: int) -> int:
    """Return the first index from `low` at which the rising `values` reach `mark`, or `high` if none before it does."""
    while low < high:
        middle = (low + high) >> 1
        is_below = values[middle] < mark
        low = middle + 1 if is_below else low
        high = high if is_below else middle
    return low


@kernel
def order_by_row(rows: Array, starts: Array) -> Array:
    """Return a stable argsort of `rows`, by counting. `starts` comes from `row_starts`."""
    order = np.empty(len(rows), np.int64)
    cursor = starts.copy()
    for index in range(len(rows)):
        order[cursor[rows[index]]] = index
        cursor[rows[index]] += 1
    return order


def _hazard(probability: Array) -> Array:
    with np.errstate(divide="ignore"):
        hazard: Array = np.minimum(-np.log1p(-probability), SURE)
    return hazard


def strides(probability: Array) -> Array:
    """Return 1 / hazard, which turns an exponential draw into a number of dead arcs. It is infinite for 0."""
    with np.errstate(divide="ignore", over="ignore"):
        stride: Array = 1 / np.abs(_hazard(probability))
    return stride


@kernel
def _sum_along_rows(starts: Array, hazards: Array) -> None:
    for layer in range(len(hazards)):
        for row in range(len(starts) - 1):
            for arc in range(starts[row] + 1, starts[row + 1]):
                hazards[layer, arc] += hazards[layer, arc - 1]


def _stable_order(rows: Array, starts: Array) -> Array:
    if len(rows) <= FEW_ARCS:
        return np.argsort(rows, kind="stable")
    return order_by_row(rows.astype(np.int32), starts)


def _is_even(rows: Array, by_arc: Array) -> bool:
    """Return whether the arcs of each row, which lie side by side, all have the same probabilities."""
    starts_row = rows[1:] != rows[:-1]
    return bool(np.all((by_arc[1:] == by_arc[:-1]) | starts_row[:, None]))


def even_arcs(starts: Array, heads: Array, chances: Array) -> Arcs:
    """Build arcs that have their row's probability. `chances` has the shape (rows, layers)."""
    n_layers = chances.shape[1]
    return Arcs(starts, heads, chances, strides(chances), np.empty((0, n_layers)), np.empty((n_layers, 0)))


def build_arcs(n_rows: int, rows: Array, heads: Array, by_row: Array, by_arc: Array | None = None) -> Arcs:
    """Build arcs whose probability is `by_row[row, layer] * by_arc[arc, layer]`. Either table may broadcast."""
    starts = row_starts(rows, n_rows)
    if np.any(rows[1:] < rows[:-1]):
        order = _stable_order(rows, starts)
        rows = rows[order]
        heads = heads[order]
        if by_arc is not None:
            by_arc = by_arc[order]
    n_layers = max(by_row.shape[1], 1 if by_arc is None else by_arc.shape[1])
    table = np.array(np.broadcast_to(by_row, (n_rows, n_layers)), dtype=float, order="C")
    heads = heads.astype(np.int32)
    if by_arc is None or _is_even(rows, by_arc):
        if by_arc is not None:
            table[rows] = table[rows] * by_arc
        has_no_arcs = starts[1:] == starts[:-1]
        table[has_no_arcs] = 0
        return even_arcs(starts, heads, table)
    room_for("a probability for every edge and level", len(heads) * n_layers, 32)
    table = table[rows] * by_arc
    hazards = np.ascontiguousarray(_hazard(table).T)
    _sum_along_rows(starts, hazards)
    return Arcs(starts, heads, np.empty((0, n_layers)), np.empty((0, n_layers)), table, hazards)


def all_sure(arcs: Arcs) -> bool:
    """Return whether every probability is 0 or 1."""
    return not ((arcs.even % 1).any() or (arcs.uneven % 1).any())


def block_misses(arcs: Arcs, floor: Array | None = None) -> Array:
    """Return the chance that an arc is dead in every layer from its row's `floor` up to each level.

    The shape is (arcs, levels + 1) where the arcs are uneven, and otherwise (rows, levels + 1).
    """
    chances = arcs.uneven if len(arcs.uneven) else arcs.even
    if floor is not None:
        floors = floor[row_of_each(arcs.starts)] if len(arcs.uneven) else floor
        chances = chances * (np.arange(chances.shape[1]) >= floors[:, None])
    return np.column_stack([np.ones(len(chances)), np.cumprod(1 - chances, axis=1)])


def row_chances(arcs: Arcs, row: int, layer: int) -> tuple[Array, Array]:
    """Return a row's heads, and their probabilities in one layer."""
    span = slice(arcs.starts[row], arcs.starts[row + 1])
    heads = arcs.heads[span]
    if len(arcs.uneven):
        return heads, arcs.uneven[span, layer]
    return heads, np.full(len(heads), arcs.even[row, layer])


@inlined
def row_key(arcs: Arcs, row: int, layer: int, key: int) -> int:
    """Return the key from which the world `key` decides a row's arcs in one layer."""
    return derive(derive(key, layer), row)


@inlined
def next_live(arcs: Arcs, row: int, layer: int, key: int, arc: int) -> int:
    """Return the row's first live arc from `arc` on, or the row's end. `key` comes from `row_key`.

    One exponential draw jumps over all the dead arcs, so the cost follows the live ones.
    """
    first = arcs.starts[np.uint64(row)]
    end = arcs.starts[np.uint64(row + 1)]
    if arc >= end:
        return end  # type: ignore[no-any-return]
    bits = derive(key, arc - first)
    if len(arcs.uneven) == 0:
        return arc + dead_arcs(bits, arcs.stride[np.uint64(row), np.uint64(layer)], end - arc)
    draw = as_uniform(bits)
    passed = arcs.hazards[layer, arc - 1] if arc > first else 0.0
    # Since -log(draw) >= 1 - draw, this often shows without a logarithm that no arc is live.
    if arcs.hazards[layer, end - 1] <= passed + (1 - draw):
        return end  # type: ignore[no-any-return]
    wait = passed - math.log(draw)
    if arcs.hazards[layer, end - 1] <= wait:
        return end  # type: ignore[no-any-return]
    # A binary search, without branches, for the first arc whose summed hazard passes the wait.
    span = end - arc
    while span > 1:
        half = span >> 1
        arc += half * (arcs.hazards[layer, arc + half - 1] <= wait)
        span -= half
    return arc
