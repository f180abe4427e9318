"""Turn option values into numbers and arrays, or say what is wrong with them."""

import contextlib
import functools
import math
import numbers
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import Array
from .errors import InputError, unknown
from .files import DataFile, read_table

MAX_LEVELS = 100_000
MAX_CELLS = 500_000_000


def number(name: str, value: object, low: float = 0.0, high: float = math.inf) -> float:
    """A finite number from `low` to `high`."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        result = float(value)
        if math.isfinite(result) and low <= result <= high:
            return result
    span = f"of {low:g} or more" if high == math.inf else f"between {low:g} and {high:g}"
    raise InputError(f"{name} is {value!r}: give a finite number {span}")


def positive(name: str, value: object) -> float:
    if isinstance(value, numbers.Real) and 0 < float(value) < math.inf:
        return number(name, value)
    raise InputError(f"{name} is {value!r}: give a finite number above 0")


def whole(name: str, value: object, low: int = 1, high: float = math.inf) -> int:
    """A whole number from `low` to `high`."""
    given: Any = value
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        fits = low <= given <= high and given != math.inf
        if fits and given == int(given):
            return int(given)
    span = f"of {low} or more" if high == math.inf else f"from {low} to {int(high):,}"
    raise InputError(f"{name} is {value!r}: give a whole number {span}")


def switch(name: str, value: object) -> bool:
    if isinstance(value, (bool, np.bool_, int)) and value in (0, 1):
        return bool(value)
    raise InputError(f"{name} is {value!r}: give true or false")


def choice(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise unknown(name, value, choices)
    return value


def array(name: str, value: object) -> Array:
    """Finite numbers, given as such or as a table's path. A file of one row or column gives a vector."""
    if isinstance(value, (str, os.PathLike, DataFile)):
        result = read_table(value, name).numbers()
        return result.ravel() if 1 in result.shape else result
    try:
        result = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, or numbers in rows of equal length") from None
    require(name, result, np.isfinite(result), "is not a finite number")
    if result.size == 0:
        raise InputError(f"{name} is empty: give at least one number")
    return result


def require(name: str, values: Array, good: Array, complaint: str) -> None:
    """Name the first entry that is not `good`, counting rows and columns from 1."""
    if not np.all(good):
        where = np.argwhere(~np.atleast_1d(good))[0][: values.ndim]
        axes = ("entry",) if values.ndim == 1 else ("row", "column", "level")
        place = "".join(f", {axis} {index + 1}" for axis, index in zip(axes, where, strict=False))
        raise InputError(f"{name}{place}: {values[tuple(where)]:g} {complaint}")


def probabilities(name: str, value: object) -> Array:
    result = array(name, value)
    require(name, result, (result >= 0) & (result <= 1), "is not a probability between 0 and 1")
    return result


def by_element_and_level(name: str, values: Array, n_elements: int, n_levels: int) -> Array:
    """Spread a number, or an array by element, over (element, level). Further levels are cut off."""
    if values.ndim == 0 or values.shape == (n_elements,):
        return np.repeat(np.broadcast_to(values, n_elements)[:, None], n_levels, axis=1)
    if values.ndim == 2 and len(values) == n_elements and values.shape[1] >= n_levels:
        return values[:, :n_levels].copy()
    raise InputError(
        f"{name} has shape {values.shape}: give a number, {n_elements} numbers (one per element), "
        f"or an array of shape ({n_elements}, {n_levels}) by element and level"
    )


def room_for(what: str, cells: float, bytes_each: int = 8) -> None:
    """Refuse a job that cannot fit in memory, before anything is allocated."""
    need = cells * bytes_each
    if cells > MAX_CELLS or need > _memory():
        raise InputError(
            f"{what} would take about {need / 2**30:,.1f} GiB, for {cells:,.0f} entries. This machine has "
            f"{_memory() / 2**30:,.1f} GiB, and the limit is {MAX_CELLS:,} entries: make the instance smaller"
        )


@functools.cache
def _memory() -> float:
    """The machine's memory, or its container's if that is less."""
    sizes = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(sizes)
