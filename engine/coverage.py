"""A coverage function with no chance left in it: one world in hindsight, or a pool of samples."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .jit import inlined, kernel


class Cover(NamedTuple):
    """Row `element * n_layers + layer` lists the members that this choice covers.

    When `nested`, a level also covers what the element's lower levels do, and lists only what is new.
    """

    starts: Array
    members: Array
    weights: Array  # By member.
    n_layers: int
    nested: bool


@kernel
def grown(buffer: Array, used: int, extra: int) -> Array:
    """`buffer`, or a longer copy if `extra` more entries would not fit."""
    if used + extra <= len(buffer):
        return buffer
    longer = np.empty(2 * (used + extra), buffer.dtype)
    for index in range(used):
        longer[index] = buffer[index]
    return longer


@inlined
def sum_choices(starts: Array, members: Array, nested: bool, worth: Array, first: int, values: Array) -> None:
    """Fill `values` by (element, layer), from the element `first` on, with the summed `worth` of what is covered."""
    for element in range(len(values)):
        total = 0.0
        for layer in range(values.shape[1]):
            row = (first + element) * values.shape[1] + layer
            total = total if nested else 0.0
            for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                total += worth[np.uint32(members[entry])]
            values[element, layer] = total


@kernel
def choice_values(cover: Cover, worth: Array, first: int, last: int) -> Array:
    """`sum_choices`, for elements `first` to `last` - 1."""
    values = np.empty((last - first, cover.n_layers))
    sum_choices(cover.starts, cover.members, cover.nested, worth, first, values)
    return values


@kernel
def transposed(sizes: Array, entries: Array, n_columns: int) -> tuple[Array, Array]:
    """From each row's size and the columns that it lists: each column's start, and the rows that list it."""
    starts, rows, used = np.zeros(n_columns + 2, np.int64), np.empty(len(entries), np.int32), 0
    for column in entries:
        starts[np.uint64(column + 2)] += 1
    for column in range(2, len(starts)):
        starts[column] += starts[column - 1]
    for row in range(len(sizes)):
        for _ in range(sizes[row]):
            after = np.uint64(entries[np.uint64(used)] + 1)
            rows[np.uint64(starts[after])] = row
            starts[after] += 1
            used += 1
    return starts[:-1], rows


def members_of(cover: Cover, element: int, layer: int) -> Array:
    row = element * cover.n_layers
    return cover.members[cover.starts[row if cover.nested else row + layer] : cover.starts[row + layer + 1]]


def in_reach(cover: Cover) -> float:
    """The weight of all that some choice covers."""
    return float(cover.weights[np.flatnonzero(np.bincount(cover.members))].sum())
