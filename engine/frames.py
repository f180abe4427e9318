"""Hand a kernel a whole tuple of arrays as one integer.

Numba unboxes every array argument on every call, which costs more than most steps do. A frame is that
unboxed tuple, stored once. Whoever holds its address must keep the frame and the arrays alive.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..arrays import Array
from .jit import kernel


def _borrowed(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """`value` with its arrays' owners blanked, so that no reference count is ever touched."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = cgutils.get_null_value(array.meminfo.type)
        array.parent = cgutils.get_null_value(array.parent.type)
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        for index, field in enumerate(kind):
            part = _borrowed(context, builder, field, builder.extract_value(value, index))
            value = builder.insert_value(value, part, index)
    return value


def _size(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.get_constant(types.intp, context.get_abi_sizeof(args[0].type))

    return types.intp(value), generate


def _store(typing: Any, address: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = builder.inttoptr(args[0], args[1].type.as_pointer())
        builder.store(_borrowed(context, builder, value, args[1]), pointer)
        return context.get_dummy_value()

    return types.none(address, value), generate


def _load(typing: Any, address: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        layout = context.get_value_type(kind.instance_type)
        return builder.load(builder.inttoptr(args[0], layout.as_pointer()))

    return kind.instance_type(address, kind), generate


def _move(typing: Any, target: Any, source: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        to, start = (builder.inttoptr(address, cgutils.voidptr_t) for address in args[:2])
        cgutils.raw_memcpy(builder, to, start, args[2], 1)
        return context.get_dummy_value()

    return types.none(target, source, count), generate


size, store, load, move = (intrinsic(function) for function in (_size, _store, _load, _move))


def pin(value: Any) -> Array:
    """The frame of `value`. It is compiled per application: see `dynamics`."""
    frame = np.empty(size(value) // 8 + 1, np.int64)
    store(frame.ctypes.data, value)
    return frame


@kernel
def gather(addresses: Array, target: int, row_bytes: int) -> None:
    """Copy `row_bytes` from each address into successive rows at `target`."""
    for row in range(len(addresses)):
        move(target + row * row_bytes, addresses[row], row_bytes)
