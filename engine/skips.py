"""How many equally likely arcs a draw skips: the whole part of -log(draw) times the stride.

The next draw waits for the answer, and a logarithm is slow. So a tangent bounds it from both sides, and it is taken
only where a whole number lies between the bounds. The answer is always the one that the logarithm gives.
"""

import math

import numpy as np

from ..arrays import Array
from .jit import inlined, wide
from .streams import as_uniform

CELL_BITS = 9  # A draw's highest bits name its cell, one of the equal parts of (0, 1).
MARGIN = 1e-9  # Far above any rounding error.


def _tangents() -> tuple[Array, Array, Array]:
    """By cell: the tangent at its upper end, as height and slope, and the most by which -log passes it."""
    ends = np.linspace(0, 1, 2**CELL_BITS + 1).clip(2.0**-54)
    low, high = ends[:-1], ends[1:]
    heights, slopes = 1 - np.log(high) * (1 - MARGIN), 1 / high
    return heights, slopes, -np.log(low) - (heights - slopes * low) + MARGIN


_HEIGHTS, _SLOPES, _GAPS = _tangents()


@inlined
def _whole(wait: float, left: int) -> int:
    return wide(wait if wait < left else float(left))


@inlined
def dead_arcs(bits: int, stride: float, left: int) -> int:
    """How many of `left` arcs come before the first live one. `bits` come from `derive`."""
    cell, draw = np.uint64(bits >> 63 - CELL_BITS), as_uniform(bits)
    least = _HEIGHTS[cell] - _SLOPES[cell] * draw
    dead = _whole(least * stride, left)
    if dead == _whole((least + _GAPS[cell]) * stride, left):
        return dead
    return _whole(-math.log(draw) * stride, left)
