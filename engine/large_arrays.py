"""Arrays that are written anew at every step, and are so large that memory sets the pace."""

import math
import weakref
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from ..arrays import Array
from .frames import move
from .jit import helper, intrinsic

LEAST_BYTES = 2**22  # Below this, the allocator and the caches do well enough.
LINE = 64  # Bytes in a line of the cache.
KEPT = 2  # A caller usually still holds the last array when it asks for the next.


class Recycler:
    """Reuses the memory of arrays that nobody holds any more. The system would clear each new page first."""

    def __init__(self) -> None:
        self._lent: dict[str, list[tuple[weakref.ref[Array], Array]]] = {}

    def empty(self, name: str, shape: tuple[int, ...], dtype: Any) -> Array:
        """As `np.empty`. Arrays of one name are likely to be of one size."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if size < LEAST_BYTES:
            return np.empty(shape, dtype)
        lent = self._lent.setdefault(name, [])
        free = [place for place, (array, memory) in enumerate(lent) if array() is None and len(memory) == size]
        memory = lent.pop(free[0])[1] if free else np.empty(size, np.uint8)
        # NumPy does not look through a memoryview for the owner, so every view keeps this very array alive.
        array = np.frombuffer(memory.data, dtype)
        lent[:] = [*lent, (weakref.ref(array), memory)][-KEPT:]
        return array.reshape(shape)


@intrinsic
def _stream_line(typing: Any, target: Any, source: Any) -> Any:
    """Write a whole line past the caches, so that the processor need not read it first."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        to, start = (builder.inttoptr(at, ir.VectorType(ir.IntType(64), LINE // 8).as_pointer()) for at in args)
        store = builder.store(builder.load(start, align=1), to, align=LINE)
        store.set_metadata("nontemporal", builder.module.add_metadata([ir.IntType(32)(1)]))
        return context.get_dummy_value()

    return types.none(types.intp, types.intp), generate


@intrinsic
def _await_streams(typing: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.fence("seq_cst")
        return context.get_dummy_value()

    return types.none(), generate


@helper
def _stream_rows(source: int, row_bytes: int, count: int) -> None:
    for row in range(1, count):
        target = source + row * row_bytes
        first = min(-target % LINE, row_bytes)
        last = row_bytes - (row_bytes - first) % LINE
        move(target, source, first)
        for offset in range(first, last, LINE):
            _stream_line(target + offset, source + offset)
        move(target + last, source + last, row_bytes - last)
    _await_streams()


def repeat_first(array: Array) -> None:
    """`array[1:] = array[0]`, for a contiguous one."""
    if array.nbytes < LEAST_BYTES:
        array[1:] = array[0]
    else:
        _stream_rows(array.ctypes.data, array[0].nbytes, len(array))
