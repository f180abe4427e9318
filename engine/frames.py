"""Hand a kernel a whole tuple of arrays as one integer.

Numba unboxes every array argument on every call, which costs more than most steps do. A frame is that
unboxed tuple, stored once. Whoever holds its address must keep the frame and the arrays alive.
"""

import hashlib
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils

from ..arrays import Array
from .jit import helper, intrinsic, kernel, specialised

USUAL_WORDS = 256
FRAME: Any = None  # In a kernel that takes a frame: its type, which is bound when the kernel is compiled.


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


def _name(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.get_constant(types.int64, int(hashlib.sha256(_spelt(value).encode()).hexdigest()[:15], 16))

    return types.int64(value), generate


def _spelt(kind: Any) -> str:
    """In full, since two modules may name a tuple alike."""
    if not isinstance(kind, types.BaseTuple):
        return repr(kind)
    return f"{getattr(kind, 'instance_class', tuple)}({', '.join(map(_spelt, kind))})"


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


size, name_of, store, load, move = (intrinsic(function) for function in (_size, _name, _store, _load, _move))


@helper
def _pin(value: Any, address: int, room: int) -> tuple[int, int]:
    """Store it if it fits. Returns its bytes, and the number of its type."""
    if size(value) <= room:
        store(address, value)
    return size(value), name_of(value)


_KINDS: dict[int, Any] = {}


def pinned(value: tuple[Any, ...]) -> tuple[Array, int]:
    """The frame of `value`, and the number of its type. Asking Numba for the type each time would be slow."""
    frame = np.empty(USUAL_WORDS, np.int64)  # A kernel that allocates takes longer to compile.
    needed, name = _pin(value, frame.ctypes.data, frame.nbytes)
    if needed > frame.nbytes:
        frame = np.empty(needed // 8 + 1, np.int64)
        _pin(value, frame.ctypes.data, frame.nbytes)
    if name not in _KINDS:
        _KINDS[name] = numba.typeof(value)
    return frame, name


def for_frames(template: Callable[..., Any], kind: int, name: str = "", **bindings: object) -> Callable[..., Any]:
    """`template`, compiled for frames of one type. It may allocate nothing, so its scratch space is in the frame."""
    return specialised(template, f"{kind:x}{name}", helper, FRAME=_KINDS[kind], **bindings)


@kernel
def gather(addresses: Array, target: int, row_bytes: int) -> None:
    """Copy `row_bytes` from each address into successive rows at `target`."""
    for row in range(len(addresses)):
        move(target + row * row_bytes, addresses[row], row_bytes)
