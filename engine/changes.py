"""Find where an array of bytes differs from a cache's copy of it."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from ..arrays import Array
from .jit import inlined, intrinsic

SPAN = 32  # Bytes that are compared at once.


@intrinsic
def _first_difference(typing: Any, one: Any, other: Any, start: Any) -> Any:
    """Within the `SPAN` bytes from `start`, or else `SPAN`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, spans = ir.VectorType(ir.IntType(8), SPAN).as_pointer(), []
        for array, value in zip((one, other), args[:2], strict=True):
            first = builder.gep(context.make_array(array)(context, builder, value).data, [args[2]])
            spans.append(builder.load(builder.bitcast(first, kind), align=1))
        differs = builder.bitcast(builder.icmp_unsigned("!=", *spans), ir.IntType(SPAN))
        return builder.zext(builder.cttz(differs, ir.IntType(1)(0)), ir.IntType(64))

    fits = all((array.ndim, array.dtype, array.layout) == (1, types.int8, "C") for array in (one, other))
    return (types.int64(one, other, types.intp), generate) if fits else None


@inlined
def next_change(now: Array, before: Array, start: int) -> int:
    """The first index from `start` on at which they differ, or their length."""
    while start + SPAN <= len(now):
        offset: int = _first_difference(now, before, start)
        if offset < SPAN:
            return start + offset
        start += SPAN
    while start < len(now) and now[np.uint64(start)] == before[np.uint64(start)]:
        start += 1
    return start
