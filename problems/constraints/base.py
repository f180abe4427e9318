"""The base class of the rules on what may be bought, and the linear rows that they give to solvers."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.plan_space import PlanSpace

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from ..state import State


class Rows(NamedTuple):
    """Linear constraints on a plan. A row's usage, summed over the elements at their levels, must lie in its range.

    They are sparse. A row has one entry for each element that can use it, and the entries are in the order of the rows.

    Attributes
    ----------
    names : list of str
        What messages call each row.
    n_elements : int
        The number of elements in a plan.
    entry_rows, entry_elements : arrays of shape (entries,)
        Each entry's row and its element.
    usage : array of shape (entries, levels + 1)
        What the entry's element uses of its row at each level, from level 0. None is negative.
    low, high : arrays of shape (rows,)
        The least and the most that a plan may use.
    """

    names: list[str]
    n_elements: int
    entry_rows: Array
    entry_elements: Array
    usage: Array
    low: Array
    high: Array

    @staticmethod
    def one(name: str, usage: Array, low: float, high: float, members: Array | None = None) -> Rows:
        """Return one row. `usage` has the shape (elements, levels + 1), and counts only for `members` if given."""
        elements = np.arange(len(usage)) if members is None else members
        elements = elements[usage[elements].any(axis=1)]
        return Rows(
            names=[name],
            n_elements=len(usage),
            entry_rows=np.zeros(len(elements), int),
            entry_elements=elements,
            usage=usage[elements].astype(float),
            low=np.array([low], float),
            high=np.array([high], float),
        )

    @staticmethod
    def joined(parts: list[Rows]) -> Rows:
        """Return the rows of all the parts, in order."""
        firsts = np.cumsum([0, *(len(part.names) for part in parts[:-1])])
        return Rows(
            names=[name for part in parts for name in part.names],
            n_elements=parts[0].n_elements,
            entry_rows=np.concatenate([first + part.entry_rows for first, part in zip(firsts, parts, strict=True)]),
            entry_elements=np.concatenate([part.entry_elements for part in parts]),
            usage=np.concatenate([part.usage for part in parts]),
            low=np.concatenate([part.low for part in parts]),
            high=np.concatenate([part.high for part in parts]),
        )

    def each_row(self) -> Iterator[tuple[Array, Array]]:
        """Yield each row's elements, and their usage, shape (those elements, levels + 1)."""
        starts = np.searchsorted(self.entry_rows, np.arange(len(self.names) + 1))
        for first, end in itertools.pairwise(starts.tolist()):
            yield self.entry_elements[first:end], self.usage[first:end]

    def usage_at(self, levels: Array) -> Array:
        """Return what each entry uses in a plan with these levels, shape (entries,)."""
        return np.asarray(self.usage[np.arange(len(self.usage)), levels[self.entry_elements]])

    def used(self, levels: Array) -> Array:
        """Return what a plan with these levels uses of each row, shape (rows,)."""
        return np.bincount(self.entry_rows, self.usage_at(levels), len(self.names)).astype(float)

    def hold(self, levels: Array) -> bool:
        """Tell whether a plan with these levels keeps to every row."""
        used = self.used(levels)
        return bool(np.all((self.low <= used) & (used <= self.high)))

    def by_purchase(self, nested: bool) -> csr_array:
        """Return what each slot (if `nested`) or each whole level uses, as a matrix for solvers.

        Its shape is (rows, elements * levels), with an element's levels side by side, from level 1.
        """
        from scipy import sparse

        uses = np.diff(self.usage, axis=1) if nested else self.usage[:, 1:]
        n_levels = uses.shape[1]
        entries, levels = np.nonzero(uses)
        places = (self.entry_rows[entries], self.entry_elements[entries] * n_levels + levels)
        return sparse.csr_array((uses[entries, levels], places), shape=(len(self.names), self.n_elements * n_levels))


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
