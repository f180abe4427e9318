"""The type of every NumPy array here."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
SINGLE = np.dtype(np.float32)  # NumPy is quicker with this than with the scalar type.


def map_arrays(value: Any, change: Callable[[Array], Array]) -> Any:
    """Change an array, or each one in nested named tuples."""
    if isinstance(value, np.ndarray):
        return change(value)
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return type(value)(*[map_arrays(field, change) for field in value])
    return value


def highest(values: Array, count: int) -> Array:
    """The indices of the `count` highest values, in rising order. Ties go to the lowest index.

    `np.argpartition` would leave ties to the processor's instruction set.
    """
    if count >= len(values):
        return np.arange(len(values))
    best_left_out = -np.partition(-values, count)[count]
    chosen = values > best_left_out
    tied = np.flatnonzero(values == best_left_out)
    chosen[tied[: count - np.count_nonzero(chosen)]] = True
    return np.flatnonzero(chosen)


def read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


def writable(saved: dict[str, Any]) -> dict[str, Any]:
    """Unpickled attributes. From shared memory, such as Ray's, their arrays come read-only."""
    return {name: map_arrays(value, lambda a: a if a.flags.writeable else a.copy()) for name, value in saved.items()}
