"""What a constraint is."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from ...arrays import Array
from ...engine.plan_space import PlanSpace

State = Any  # `problems.base` imports this module.


class Rows(NamedTuple):
    """Linear rows on a plan: `low <= usage @ x <= high`, where x marks each slot, item or type that it has."""

    usage: Any  # Sparse, shape (rows, elements * levels).
    low: Array
    high: Array


class Constraint(ABC):
    name: str  # The option that gives it.
    has_floor = False  # Whether it demands purchases, which no mask can do.

    @abstractmethod
    def allowed(self, state: State) -> Array:
        """Whether each purchase may come next."""

    @abstractmethod
    def feasible(self, purchases: list[int]) -> bool:
        """A plain check of a whole plan, apart from `allowed`."""

    def rows(self) -> Rows | None:
        return None

    def narrow(self, space: PlanSpace) -> PlanSpace:
        """The plan space, with what caps and floors can say of this constraint."""
        return space
