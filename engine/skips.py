"""Geometric skips: how many equally likely arcs are dead before the next live one.

That is the whole part of -log(draw) times the stride. A logarithm is slow, and the next draw waits for the answer. So
a tangent bounds it from both sides, and it is taken only where a whole number lies between the bounds. The answer is
always the one that the logarithm gives.
"""

import math

import numpy as np

from ..arrays import Array
from .jit import inlined, wide
from .streams import as_uniform

CELL_BITS = 9  # A draw's highest bits name its cell, one of the equal parts of (0, 1).
MARGIN = 1e-9  # Far above any rounding error.


def _tangents() -> tuple[Array, Array, Array]:
    """Return, by cell, the tangent to -log at its upper end as height and slope, and the most by which -log passes it.

    Since -log is convex, it lies above the tangent, and farthest from it at the cell's lower end.
    """
    ends = np.linspace(0, 1, 2**CELL_BITS + 1).clip(2.0**-54)
    low = ends[:-1]
    high = ends[1:]
    heights = 1 - np.log(high) * (1 - MARGIN)
    slopes = 1 / high
    gaps = -np.log(low) - (heights - slopes * low) + MARGIN
    return heights, slopes, gaps


_HEIGHTS, _SLOPES, _GAPS = _tangents()


@inlined
def _whole(wait: float, left: int) -> int:
    """Return the whole part of `wait`, which may be infinite, but at most `left`."""
    return wide(wait if wait < left else float(left))


@inlined
def dead_arcs(bits: int, stride: float, left: int) -> int:
    """Return how many of `left` arcs come before the first live one. `bits` come from `derive`."""
    cell = np.uint64(bits >> (63 - CELL_BITS))
    draw = as_uniform(bits)
    least = _HEIGHTS[cell] - _SLOPES[cell] * draw
    dead = _whole(least * stride, left)
    if dead == _whole((least + _GAPS[cell]) * stride, left):
        return dead
    return _whole(-math.log(draw) * stride, left)
