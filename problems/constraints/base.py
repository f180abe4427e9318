"""The base class of the rules on what may be bought, and the linear rows that they give to solvers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.plan_space import PlanSpace

if TYPE_CHECKING:
    from ..state import State

TINY = 1e-200  # Added to a divisor that may be 0.


class Rows(NamedTuple):
    """Linear constraints on a plan. A row's usage, summed over the elements at their levels, must lie in its range.

    Attributes
    ----------
    names : list of str
        What messages call each row.
    usage : array of shape (elements, levels + 1, rows)
        What an element uses of a row at each level, from level 0. No entry is negative.
    low, high : arrays of shape (rows,)
        The least and the most that a plan may use.
    """

    names: list[str]
    usage: Array
    low: Array
    high: Array

    def used(self, levels: Array) -> Array:
        """Return what a plan with these levels uses of each row, shape (rows,)."""
        return np.asarray(self.usage[np.arange(len(levels)), levels].sum(axis=0))

    def hold(self, levels: Array) -> bool:
        """Tell whether a plan with these levels keeps to every row."""
        used = self.used(levels)
        return bool(np.all((self.low <= used) & (used <= self.high)))

    def by_purchase(self, nested: bool) -> Array:
        """Return what each slot (if `nested`) or each type uses, shape (elements, levels, rows)."""
        return np.diff(self.usage, axis=1) if nested else self.usage[:, 1:]

    @staticmethod
    def joined(parts: list[Rows]) -> Rows:
        """Return the rows of all the parts, in order."""
        return Rows(
            names=[name for part in parts for name in part.names],
            usage=np.concatenate([part.usage for part in parts], axis=-1),
            low=np.concatenate([part.low for part in parts], axis=-1),
            high=np.concatenate([part.high for part in parts], axis=-1),
        )


def actions_per_element(space: PlanSpace) -> int:
    """Return how many actions an element has: one for its next slot, or one for each type."""
    return 1 if space.nested else int(space.prices.shape[1]) - 1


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
        """Give linear rows that every feasible plan keeps to, which make bounds tighter.

        Returns
        -------
        Rows or None
            The rows. The default, None, gives none.
        """
        return None

    def costs(self, state: State) -> Array | None:
        """Give what the constraint adds to the cost of each purchase that may come next.

        Parameters
        ----------
        state : State
            What was bought and revealed so far.

        Returns
        -------
        numpy.ndarray or None
            Costs of 0 or more, shape (purchases,). The default, None, adds nothing.
        """
        return None

    def observation(self, state: State) -> dict[str, tuple[Array, float]]:
        """Give the constraint's part of every observation.

        Parameters
        ----------
        state : State
            What was bought and revealed so far.

        Returns
        -------
        dict of str to (numpy.ndarray, float)
            Flat arrays by name, each with its highest possible entry.
        """
        return {}


class Narrowing(Constraint):
    """A constraint that only changes the budget, the caps or the floors, which every search already heeds."""

    def allowed(self, state: State) -> Array:
        """Allow every purchase, since the budget's own mask comes from the narrowed space."""
        return np.ones(state.problem.n_purchases, bool)

    @abstractmethod
    def narrow(self, space: PlanSpace) -> PlanSpace:
        """Return the plans of `space` that keep to this constraint."""
