"""A weighted coverage function with no chance left in it: one world in hindsight, or a sample of RR sets."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .jit import inlined, kernel


class Cover(NamedTuple):
    """The members that each choice covers. A choice is an element in a layer, and has row `element * n_layers + layer`.

    When `nested`, a level also covers what the element's lower levels do, and lists only what is new.
    """

    starts: Array  # By row, in CSR form with `members`.
    members: Array
    weights: Array  # By member.
    n_layers: int
    nested: bool


@kernel
def grown(buffer: Array, used: int, extra: int) -> Array:
    """Return `buffer`, or a longer copy of its first `used` entries if `extra` more would not fit."""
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
            if not nested:
                total = 0.0
            for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                total += worth[np.uint32(members[entry])]
            values[element, layer] = total


@kernel
def choice_values(cover: Cover, worth: Array, first: int, last: int) -> Array:
    """Return the `worth` that each choice of the elements `first` to `last` - 1 covers, shape (elements, layers)."""
    values = np.empty((last - first, cover.n_layers))
    sum_choices(cover.starts, cover.members, cover.nested, worth, first, values)
    return values


@kernel
def transposed(sizes: Array, entries: Array, n_columns: int) -> tuple[Array, Array]:
    """Transpose a table, given as its rows' sizes and the columns that they list. Return it in CSR form."""
    # A counting sort. Column c is counted at c + 2. After the sums its start is at c + 1, and filling it moves that on
    # to its end, which is the start of column c + 1.
    starts = np.zeros(n_columns + 2, np.int64)
    rows = np.empty(len(entries), np.int32)
    for column in entries:
        starts[np.uint64(column + 2)] += 1
    for column in range(2, len(starts)):
        starts[column] += starts[column - 1]
    used = 0
    for row in range(len(sizes)):
        for _ in range(sizes[row]):
            after = np.uint64(entries[np.uint64(used)] + 1)
            rows[np.uint64(starts[after])] = row
            starts[after] += 1
            used += 1
    return starts[:-1], rows


def members_of(cover: Cover, element: int, layer: int) -> Array:
    """Return all the members that an element covers in a layer."""
    row = element * cover.n_layers + layer
    first_row = row - layer if cover.nested else row
    return cover.members[cover.starts[first_row] : cover.starts[row + 1]]


def in_reach(cover: Cover) -> float:
    """Return the weight of all the members that some choice covers."""
    return float(cover.weights[np.flatnonzero(np.bincount(cover.members))].sum())
