"""The two steps through which a search sees an objective: `put` changes a level, and `score` gives the value.

The searches are written once, against these names. Run as Python, they reach the functions here, which call the
methods of `data`. For an objective that has kernels, `jit.specialised` compiles them with those in their place.
"""

from collections.abc import Callable
from typing import Any

Put = Callable[[Any, int, int, int], None]
Score = Callable[[Any], float]


def put(data: Any, element: int, old: int, new: int) -> None:
    """Move `element` from the level `old` to `new`."""
    data.put(element, new)


def score(data: Any) -> float:
    """Return the value of the present levels."""
    return data.score()  # type: ignore[no-any-return]
