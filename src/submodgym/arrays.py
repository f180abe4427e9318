"""The type of every NumPy array here, and small helpers for arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
SINGLE = np.dtype(np.float32)  # NumPy is quicker with this than with the scalar type.
TINY = 1e-200  # Added to a divisor that may be 0.


def map_arrays(value: Any, change: Callable[[Array], Array]) -> Any:
    """Return `value` with `change` applied to it if it is an array, or to each array in its nested named tuples."""
    if isinstance(value, np.ndarray):
        return change(value)
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return type(value)(*[map_arrays(field, change) for field in value])
    return value


def highest(values: Array, count: int) -> Array:
    """Return the indices of the `count` highest values, in rising order. Ties go to the lowest index.

    `np.argpartition` would leave ties to the processor's instruction set.
    """
    if count >= len(values):
        return np.arange(len(values))
    best_left_out = -np.partition(-values, count)[count]
    chosen = values > best_left_out
    tied = np.flatnonzero(values == best_left_out)
    chosen[tied[: count - np.count_nonzero(chosen)]] = True
    return np.flatnonzero(chosen)


def shares_of_best(table: Array) -> Array:
    """Divide each column by its largest entry."""
    return np.asarray(table / (table.max(axis=0) + TINY))


def read_only(array: Array) -> Array:
    """Return a view of `array` that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def writable(saved: dict[str, Any]) -> dict[str, Any]:
    """Return unpickled attributes with writable arrays. From shared memory, such as Ray's, they come read-only."""
    return {name: map_arrays(value, _writable_array) for name, value in saved.items()}


def _writable_array(array: Array) -> Array:
    return array if array.flags.writeable else array.copy()
