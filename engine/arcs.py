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


class Arcs(NamedTuple):
    """A graph in CSR form. A layer is a slot, an influence level or a topic.

    Where a row's arcs all have one probability, only `even` is stored, so memory is rows times layers.
    """

    starts: Array
    heads: Array
    even: Array  # Probability by (row, layer), or empty.
    stride: Array  # By (row, layer): 1 / hazard, where hazard = -log(1 - probability).
    uneven: Array  # Probability by (arc, layer), or empty.
    hazards: Array  # By (layer, arc): summed along the row.


def row_starts(rows: Array, n_rows: int) -> Array:
    return np.concatenate([[0], np.cumsum(np.bincount(rows, minlength=n_rows))]).astype(np.int64)


def row_of_each(starts: Array) -> Array:
    return np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts))


@kernel
def order_by_row(rows: Array, starts: Array) -> Array:
    """A stable argsort of `rows`, by counting."""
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
    with np.errstate(divide="ignore", over="ignore"):
        stride: Array = 1 / np.abs(_hazard(probability))
    return stride


@kernel
def _sum_along_rows(starts: Array, hazards: Array) -> None:
    for layer in range(len(hazards)):
        for row in range(len(starts) - 1):
            for arc in range(starts[row] + 1, starts[row + 1]):
                hazards[layer, arc] += hazards[layer, arc - 1]


def build_arcs(n_rows: int, rows: Array, heads: Array, by_row: Array, by_arc: Array | None = None) -> Arcs:
    """Arcs whose probability is `by_row[row, layer] * by_arc[arc, layer]`. Either table may broadcast."""
    starts = row_starts(rows, n_rows)
    if np.any(rows[1:] < rows[:-1]):
        # NumPy sorts a small graph sooner than the kernel compiles.
        order = order_by_row(rows.astype(np.int32), starts) if len(rows) > 10_000 else np.argsort(rows, kind="stable")
        rows, heads, by_arc = rows[order], heads[order], None if by_arc is None else by_arc[order]
    n_layers = max(by_row.shape[1], 1 if by_arc is None else by_arc.shape[1])
    table = np.array(np.broadcast_to(by_row, (n_rows, n_layers)), dtype=float, order="C")
    heads = heads.astype(np.int32)
    if by_arc is None or np.all((by_arc[1:] == by_arc[:-1]) | (rows[1:] != rows[:-1])[:, None]):
        if by_arc is not None:
            table[rows] = table[rows] * by_arc
        table[starts[1:] == starts[:-1]] = 0
        return Arcs(starts, heads, table, strides(table), np.empty((0, n_layers)), np.empty((n_layers, 0)))
    room_for("a probability for every edge and level", len(heads) * n_layers, 32)
    table = table[rows] * by_arc
    hazards = np.ascontiguousarray(_hazard(table).T)
    _sum_along_rows(starts, hazards)
    return Arcs(starts, heads, np.empty((0, n_layers)), np.empty((0, n_layers)), table, hazards)


def all_sure(arcs: Arcs) -> bool:
    """Whether every probability is 0 or 1."""
    return not ((arcs.even % 1).any() or (arcs.uneven % 1).any())


def block_misses(arcs: Arcs, floor: Array | None = None) -> Array:
    """By (row or, where they differ, arc; level from 0): the chance that no layer from `floor` to the level is live."""
    chances = arcs.uneven if len(arcs.uneven) else arcs.even
    if floor is not None:
        floors = floor[row_of_each(arcs.starts)] if len(arcs.uneven) else floor
        chances = chances * (np.arange(chances.shape[1]) >= floors[:, None])
    return np.column_stack([np.ones(len(chances)), np.cumprod(1 - chances, axis=1)])


def row_chances(arcs: Arcs, row: int, layer: int) -> tuple[Array, Array]:
    """A row's heads, and their probabilities in one layer."""
    span = slice(arcs.starts[row], arcs.starts[row + 1])
    heads = arcs.heads[span]
    return heads, arcs.uneven[span, layer] if len(arcs.uneven) else np.full(len(heads), arcs.even[row, layer])


@inlined
def row_key(arcs: Arcs, row: int, layer: int, key: int) -> int:
    return derive(derive(key, layer), row)


@inlined
def next_live(arcs: Arcs, row: int, layer: int, key: int, arc: int) -> int:
    """The row's first live arc from `arc` on, or the row's end. `key` comes from `row_key`.

    One exponential draw jumps over all the dead arcs, so the cost follows the live ones.
    """
    first, end = arcs.starts[np.uint64(row)], arcs.starts[np.uint64(row + 1)]
    if arc >= end:
        return end  # type: ignore[no-any-return]
    bits = derive(key, arc - first)
    if len(arcs.uneven) == 0:
        return arc + dead_arcs(bits, arcs.stride[np.uint64(row), np.uint64(layer)], end - arc)
    draw, passed = as_uniform(bits), arcs.hazards[layer, arc - 1] if arc > first else 0.0
    if arcs.hazards[layer, end - 1] <= passed + (1 - draw):
        return end  # type: ignore[no-any-return]
    wait = passed - math.log(draw)
    if arcs.hazards[layer, end - 1] <= wait:
        return end  # type: ignore[no-any-return]
    span = end - arc
    while span > 1:
        half = span >> 1
        arc += half * (arcs.hazards[layer, arc + half - 1] <= wait)
        span -= half
    return arc
