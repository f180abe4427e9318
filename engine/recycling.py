"""Large arrays, in the memory of earlier ones that nobody holds any more."""

import math
import weakref
from typing import Any

import numpy as np

from ..arrays import Array

LEAST_BYTES = 2**22  # Below this, the allocator reuses memory well enough.
KEPT = 2  # A caller usually still holds the last array when it asks for the next.


class Recycler:
    """The system clears each new page, and that takes longer than filling it."""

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
