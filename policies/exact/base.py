"""The interface that the exact solvers share."""

from abc import ABC, abstractmethod
from collections.abc import Hashable

from ...problems.state import State


class Solver(ABC):
    """The best policy's values on one instance, under the hard budget."""

    met_chance: bool  # Whether any purchase has more than one outcome.
    work: float  # What solving took, counted in steps of about a microsecond.

    @abstractmethod
    def action_values(self, state: State) -> dict[int, float]:
        """Return, for each affordable purchase, what it and the best policy after it earn on average."""

    @abstractmethod
    def most_loss(self, start: State) -> float:
        """Return the most by which an episode can end below the value of `start`."""

    def key(self, state: State) -> Hashable:
        """Return a key that is equal for the states that this solver treats as one."""
        return state.key()

    def value(self, state: State) -> float:
        """Return what the best policy still earns from `state` on average. It may stop at once."""
        return max([0.0, *self.action_values(state).values()])
