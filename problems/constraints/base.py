"""What a constraint is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.plan_space import PlanSpace

if TYPE_CHECKING:
    from ..state import State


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
    def joined(parts: list[Rows]) -> Rows:
        names, *arrays = zip(*parts, strict=True)
        return Rows([name for own in names for name in own], *(np.concatenate(part, axis=-1) for part in arrays))


class Constraint(ABC):
    """A rule on what may be bought, beside the budget.

    A subclass writes `allowed` and `feasible`, which must agree: a plan that `feasible` accepts can be bought in its
    order, whatever is revealed. It keeps nothing of an episode, since many episodes share it.

    Examples
    --------
    >>> import numpy as np
    >>> import submodgym
    >>> class NotBoth(submodgym.Constraint):
    ...     def allowed(self, state):
    ...         return np.array([state.levels[1] == 0, state.levels[0] == 0, True])
    ...
    ...     def feasible(self, purchases):
    ...         return not {0, 1} <= set(purchases)
    >>> submodgym.plan("StochasticKnapsack", values=[9, 8, 3], budget=2, constraints=[NotBoth()])["value"]
    12.0
    """

    @property
    def name(self) -> str:
        """What messages call it."""
        return type(self).__name__

    @abstractmethod
    def allowed(self, state: State) -> Array:
        """Say which purchases may come next.

        Parameters
        ----------
        state : State
            What was bought and revealed so far.

        Returns
        -------
        numpy.ndarray
            A mask, shape (purchases,). Stop is always allowed, and has no entry.
        """

    @abstractmethod
    def feasible(self, purchases: list[int]) -> bool:
        """Check a whole plan plainly, without `allowed`.

        Parameters
        ----------
        purchases : list of int
            The plan's actions, in order.

        Returns
        -------
        bool
            Whether the plan keeps to this constraint.
        """

    def rows(self) -> Rows | None:
        """Linear rows that every feasible plan keeps to. They make bounds tighter."""
        return None

    def costs(self, state: State) -> Array | None:
        """What it adds to the cost of each purchase that may come next, shape (purchases,). None is negative."""
        return None

    def observation(self, state: State) -> dict[str, tuple[Array, float]]:
        """Its part of every observation: flat arrays by name, each with its highest possible entry."""
        return {}


class Narrowing(Constraint):
    """A constraint that only changes the budget, the caps or the floors, which every search already heeds."""

    def allowed(self, state: State) -> Array:
        """Every purchase, since the budget's own mask comes from the narrowed space."""
        return np.ones(state.problem.n_purchases, bool)

    @abstractmethod
    def narrow(self, space: PlanSpace) -> PlanSpace:
        """The plans of `space` that keep to it."""
