"""What a constraint is."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.plan_space import PlanSpace
from ...engine.routes import Rules

State = Any  # `problems.base` imports this module.


class Rows(NamedTuple):
    """Linear rows on a plan: each one's usage, summed over the elements at their levels, lies from `low` to `high`."""

    names: list[str]
    usage: Array  # Shape (elements, levels + 1, rows). None is negative.
    low: Array
    high: Array

    def used(self, levels: Array) -> Array:
        return np.asarray(self.usage[np.arange(len(levels)), levels].sum(axis=0))

    def hold(self, levels: Array) -> bool:
        return bool(np.all((self.low <= (used := self.used(levels))) & (used <= self.high)))

    def by_purchase(self, nested: bool) -> Array:
        """What each slot or type uses, shape (elements, levels, rows)."""
        return np.diff(self.usage, axis=1) if nested else self.usage[:, 1:]

    @staticmethod
    def joined(parts: list["Rows"]) -> "Rows":
        names, *arrays = zip(*parts, strict=True)
        return Rows([name for own in names for name in own], *(np.concatenate(part, axis=-1) for part in arrays))


class Constraint(ABC):
    name: str  # The option that gives it.
    has_floor = False  # Whether it demands purchases, which no mask can do.
    couples = False  # Whether it ties purchases together, beyond what `narrow` says.
    ordered = False  # Whether the order of purchases matters to it.

    def allowed(self, state: State) -> Array | bool:
        """Whether each purchase may come next."""
        return True

    @abstractmethod
    def feasible(self, purchases: list[int]) -> bool:
        """A plain check of a whole plan, apart from `allowed`."""

    def rows(self) -> Rows | None:
        return None

    def narrow(self, space: PlanSpace) -> PlanSpace:
        """The plan space, with what prices, caps and floors can say of this constraint."""
        return space

    def restrict(self, rules: Rules, state: State) -> Rules:
        """The search's rules, with what neither `narrow` nor `rows` can say."""
        return rules

    def tighten(self, problem: Any, values: Array, whole: bool, found: tuple[float, Array]) -> tuple[float, Array]:
        """What `Budget.best_sum` found, or a lower bound that this constraint allows."""
        return found

    def begin(self, state: State) -> None:  # noqa: B027
        """Act on a new state."""

    def surcharge(self, state: State) -> Array | None:
        """What it adds to each purchase's cost."""
        return None

    def owed(self, state: State) -> float:
        """What stopping would still cost."""
        return 0.0

    def shown(self, state: State) -> dict[str, tuple[Array, float]]:
        """Its part of every observation: flat arrays, each with its highest possible entry."""
        return {}

    def tables(self) -> dict[str, Array]:
        """Its fixed part of the graph observation."""
        return {}
