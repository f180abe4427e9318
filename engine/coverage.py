"""A coverage function with no chance left in it: one world in hindsight, or a pool of samples."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .jit import kernel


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


@kernel
def choice_values(cover: Cover, worth: Array, first: int, last: int) -> Array:
    """By (element, layer), for elements `first` to `last` - 1: the summed `worth` of what is covered."""
    values = np.empty((last - first, cover.n_layers))
    for element in range(first, last):
        total = 0.0
        for layer in range(cover.n_layers):
            row = element * cover.n_layers + layer
            total = total if cover.nested else 0.0
            for entry in range(cover.starts[row], cover.starts[row + 1]):
                total += worth[cover.members[entry]]
            values[element - first, layer] = total
    return values


def members_of(cover: Cover, element: int, layer: int) -> Array:
    row = element * cover.n_layers
    return cover.members[cover.starts[row if cover.nested else row + layer] : cover.starts[row + layer + 1]]
