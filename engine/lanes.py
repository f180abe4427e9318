"""Eight numbers that a kernel treats as one, so that each operation is a vector instruction.

`+ - * /` and comparisons work on them, and a plain number stands for eight of itself. Each lane gets the bits that
plain arithmetic would give it. A *table* has a row per quantity and a column per element, padded to whole eights.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from ..arrays import Array
from .jit import intrinsic

WIDTH = 8
_NUMBERS, _SINGLES, _FLAGS = (ir.VectorType(kind, WIDTH) for kind in (ir.DoubleType(), ir.FloatType(), ir.IntType(1)))
_INDEX, _ALIGNMENT = ir.IntType(32), 64
Lanes = Any


class _LanesType(types.Type):  # type: ignore[misc]
    """Of numbers, or of the flags that comparing them gives."""


_numbers, _flags = _LanesType("lanes"), _LanesType("flags")


@register_model(_LanesType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _NUMBERS if kind == _numbers else _FLAGS)


def padded(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


def new_table(n_rows: int, n_elements: int, padding: float = 0.0) -> Array:
    """It is aligned, so that no eight straddle two lines of the cache."""
    size = n_rows * padded(n_elements)
    memory = np.full(size + _ALIGNMENT // 8, padding)
    start = -memory.ctypes.data % _ALIGNMENT // 8
    return memory[start : start + size].reshape(n_rows, padded(n_elements))


def as_table(rows: Any, padding: float = 0.0) -> Array:
    table = new_table(len(rows), len(rows[0]), padding)
    table[:, : len(rows[0])] = rows
    return table


def _shuffled(builder: Any, first: Any, second: Any, order: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, len(order)), list(order)))


def _joined(builder: Any, numbers: list[Any]) -> Any:
    lanes = ir.Constant(_NUMBERS, ir.Undefined)
    for lane, number in enumerate(numbers):
        lanes = builder.insert_element(lanes, number, _INDEX(lane))
    return lanes


def _as_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, _LanesType):
        return value
    one = _joined(builder, [context.cast(builder, value, kind, types.float64)])
    return _shuffled(builder, one, one, [0] * WIDTH)


def _lowering(generate: Callable[..., Any]) -> Callable[..., Any]:
    """`generate` takes the builder, and the arguments as lanes."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return generate(
            builder, *(_as_lanes(context, builder, *pair) for pair in zip(signature.args, args, strict=True))
        )

    return lower


def _define(operation: Any, result: Any, generate: Callable[..., Any]) -> None:
    def typer(first: Any, second: Any) -> Any:
        return result if isinstance(first, _LanesType) or isinstance(second, _LanesType) else None

    type_callable(operation)(lambda context: typer)
    for pair in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(operation, *pair)(_lowering(generate))


for _name, _method in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define(getattr(operator, _name), _numbers, getattr(ir.IRBuilder, _method))
for _name, _sign in (("gt", ">"), ("le", "<="), ("eq", "==")):
    _define(getattr(operator, _name), _flags, lambda builder, a, b, sign=_sign: builder.fcmp_ordered(sign, a, b))
_define(operator.and_, _flags, ir.IRBuilder.and_)


def _max(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", second, first), second, first)


def _share(builder: Any, part: Any, total: Any) -> Any:
    low, zero, high = (ir.Constant(_NUMBERS, [number] * WIDTH) for number in (-1.0, 0.0, 1.0))
    ratio = builder.fdiv(part, total)
    held = _max(builder, low, builder.select(builder.fcmp_ordered("<", high, ratio), high, ratio))
    return builder.select(builder.fcmp_ordered(">", total, zero), held, zero)


def _multiply_add(builder: Any, *lanes: Any) -> Any:
    kind = ir.FunctionType(_NUMBERS, [_NUMBERS] * 3)
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{WIDTH}f64"), lanes)


def _in_pairs(combine: Callable[..., Any]) -> Callable[..., Any]:
    def generate(builder: Any, lanes: Any) -> Any:
        for step in (4, 2, 1):
            lanes = combine(builder, lanes, _shuffled(builder, lanes, lanes, [lane ^ step for lane in range(WIDTH)]))
        return builder.extract_element(lanes, _INDEX(0))

    return generate


def _any(builder: Any, flags: Any) -> Any:
    bits = builder.bitcast(flags, ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


@intrinsic
def every(typing: Any, number: Any) -> Any:
    return _numbers(number), _lowering(lambda builder, lanes: lanes)


@intrinsic
def where(typing: Any, flags: Any, chosen: Any, otherwise: Any) -> Any:
    return _numbers(flags, chosen, otherwise), _lowering(ir.IRBuilder.select)


@intrinsic
def maximum(typing: Any, first: Any, second: Any) -> Any:
    """Where the second is not a number, it is the first."""
    return _numbers(first, second), _lowering(_max)


@intrinsic
def shares(typing: Any, part: Any, total: Any) -> Any:
    """`ledger.share`, by lane."""
    return _numbers(part, total), _lowering(_share)


@intrinsic
def highest(typing: Any, lanes: Any) -> Any:
    return types.float64(lanes), _lowering(_in_pairs(_max))


@intrinsic
def multiply_add(typing: Any, first: Any, second: Any, third: Any) -> Any:
    """`first * second + third`. Unlike plain arithmetic, it rounds once where the processor can."""
    return _numbers(first, second, third), _lowering(_multiply_add)


@intrinsic
def add_in_pairs(typing: Any, lanes: Any) -> Any:
    """It is quicker than `add_up`, and rounds differently."""
    return types.float64(lanes), _lowering(_in_pairs(ir.IRBuilder.fadd))


@intrinsic
def any_of(typing: Any, flags: Any) -> Any:
    return types.boolean(flags), _lowering(_any)


@intrinsic
def add_up(typing: Any, total: Any, lanes: Any) -> Any:
    """Add the lanes to `total` one by one, as a plain loop would."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total = args[0]
        for lane in range(WIDTH):
            total = builder.fadd(total, builder.extract_element(args[1], _INDEX(lane)))
        return total

    return types.float64(types.float64, lanes), generate


def _pointer(context: Any, builder: Any, kind: Any, value: Any, *indices: Any) -> Any:
    return cgutils.get_item_pointer(context, builder, kind, context.make_array(kind)(context, builder, value), indices)


def _is_table(kind: Any) -> bool:
    return bool((kind.ndim, kind.dtype, kind.layout) == (2, types.float64, "C"))


@intrinsic
def read(typing: Any, table: Any, row: Any, first: Any) -> Any:
    """`table[row, first : first + WIDTH]`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(builder.bitcast(_pointer(context, builder, table, *args), _NUMBERS.as_pointer()), align=8)

    return (_numbers(table, types.intp, types.intp), generate) if _is_table(table) else None


@intrinsic
def write(typing: Any, table: Any, row: Any, first: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = builder.bitcast(_pointer(context, builder, table, *args[:3]), _NUMBERS.as_pointer())
        builder.store(_as_lanes(context, builder, lanes, args[3]), pointer, align=8)
        return context.get_dummy_value()

    return (types.none(table, types.intp, types.intp, lanes), generate) if _is_table(table) else None


def _rows_from(context: Any, builder: Any, kind: Any, array: Any, first: Any) -> list[Any]:
    """Eight rows' numbers. The last row stands in for those past it."""
    count = builder.extract_value(context.make_array(kind)(context, builder, array).shape, 0)
    last, rows = builder.sub(count, count.type(1)), [builder.add(first, first.type(lane)) for lane in range(WIDTH)]
    return [builder.select(builder.icmp_signed("<", row, last), row, last) for row in rows]


@intrinsic
def read_column(typing: Any, array: Any, first: Any, column: Any) -> Any:
    """`array[first : first + WIDTH, column]`, of any array with a row or more. Past the end, its last row repeats."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = _rows_from(context, builder, array, args[0], args[1])
        cells = [builder.load(_pointer(context, builder, array, args[0], row, args[2])) for row in rows]
        return _joined(builder, [context.cast(builder, cell, array.dtype, types.float64) for cell in cells])

    return _numbers(array, types.intp, types.intp), generate


@intrinsic
def look_up(typing: Any, numbers: Any, places: Any, row: Any, first: Any) -> Any:
    """`numbers[places[row, first : first + WIDTH]]`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = _pointer(context, builder, places, *args[1:])
        found = [builder.load(builder.gep(start, [_INDEX(lane)])) for lane in range(WIDTH)]
        indices = [context.cast(builder, place, places.dtype, types.intp) for place in found]
        return _joined(builder, [builder.load(_pointer(context, builder, numbers, args[0], at)) for at in indices])

    return (_numbers(numbers, places, types.intp, types.intp), generate) if places.layout == "C" else None


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Eight by eight, in the three rounds of shuffles that processors have an instruction for."""
    rounds = (
        (1, [0, 8, 1, 9, 4, 12, 5, 13], 2),
        (2, [0, 1, 8, 9, 4, 5, 12, 13], 2),
        (4, [0, 1, 2, 3, 8, 9, 10, 11], 4),
    )
    for step, order, shift in rounds:
        rows = [
            _shuffled(builder, rows[row & ~step], rows[row | step], [lane + shift * bool(row & step) for lane in order])
            for row in range(WIDTH)
        ]
    return [rows[row] for row in (0, 2, 1, 3, 4, 6, 5, 7)]


@intrinsic
def write_rows(typing: Any, rows: Any, first: Any, shown: Any, columns: Any) -> Any:
    """Fill `rows[first : first + WIDTH]`, which are in single precision, from a tuple of columns.

    Rows that are not `shown` get zeros. Those past the end land on the last row, so write that afterwards.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        singles, zeros = [], ir.Constant(_SINGLES, None)
        for kind, column in zip(columns, cgutils.unpack_tuple(builder, args[3]), strict=True):
            single = builder.fptrunc(_as_lanes(context, builder, kind, column), _SINGLES)
            singles.append(builder.select(args[2], single, zeros))
        places = _rows_from(context, builder, rows, args[0], args[1])
        for start in range(0, len(singles), WIDTH):
            part = singles[start : start + WIDTH]
            for place, row in zip(places, _transposed(builder, (part + [zeros] * WIDTH)[:WIDTH]), strict=True):
                cells = _shuffled(builder, row, row, range(len(part)))
                pointer = _pointer(context, builder, rows, args[0], place, place.type(start))
                builder.store(cells, builder.bitcast(pointer, cells.type.as_pointer()), align=4)
        return context.get_dummy_value()

    fits = (rows.ndim, rows.dtype, rows.layout) == (2, types.float32, "C")
    return (types.none(rows, types.intp, shown, columns), generate) if fits else None
