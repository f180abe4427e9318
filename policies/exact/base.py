"""What an exact solver is."""

from abc import ABC, abstractmethod
from collections.abc import Hashable

from ...problems.state import State


class Solver(ABC):
    """The best policy's values on one instance, under the hard budget."""

    met_chance: bool
    work: float  # What solving took, counted in steps of about a microsecond.

    @abstractmethod
    def action_values(self, state: State) -> dict[int, float]:
        """By affordable purchase: what it and the best policy after it still earn."""

    @abstractmethod
    def most_loss(self, start: State) -> float:
        """No episode ends further than this below its start."""

    def key(self, state: State) -> Hashable:
        return state.key()

    def value(self, state: State) -> float:
        return max([0.0, *self.action_values(state).values()])
