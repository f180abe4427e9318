"""One episode's hidden outcomes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .state import State

Outcome = Any  # Hashable. The built-in applications use tuples of integers.


class World:
    """One episode's hidden outcomes, each a function of `key` and of which variable it is."""

    def __init__(self, key: int) -> None:
        self.key = key

    def outcome(self, state: State, action: int) -> Outcome:
        return state.draw(action, self.key)

    def ceiling(self, state: State) -> float:
        """The most that any purchases can earn here, where real data tells."""
        return math.inf
