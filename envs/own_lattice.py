"""The base of a user's own application on the lattice."""

from collections.abc import Sequence
from typing import Any

from ..files.aliases import NumbersLike
from ..problems.lattice import BaseLatticeProblem
from .reading.slots import read_slots


class LatticeProblem(BaseLatticeProblem):
    """The base of your own problem in which each element has slots, which are bought in order.

    A subclass gives `start()`, which returns its `LatticeState`.

    Parameters
    ----------
    labels : sequence
        The elements' names.
    slots : int, array or table
        The number of slots, for all elements or for each. Slots that the budget could never pay for are dropped, as
        the proofs require.
    budget : float
        What may be spent.
    costs : float, array or table, default 1
        A slot's cost: one for all, or by element or by (element, level). A table is matched by label.
    budget_mode : {"hard", "soft"}, default "hard"
        A soft budget allows twice `budget`.
    n_levels : int, default 1
        The least number of levels that its arrays have room for.

    Raises
    ------
    InputError
        If the slots, the costs or the budget are impossible, or do not match the elements.

    Examples
    --------
    >>> import submodgym
    >>> class Calls(submodgym.LatticeProblem):
    ...     def start(self):
    ...         return CallState(self)
    >>> class CallState(submodgym.LatticeState):
    ...     def outcomes(self, action):
    ...         return [(0.25, 1), (0.75, 0)]
    ...
    ...     def reveal(self, action, outcome):
    ...         return outcome
    >>> Calls(["Ann", "Bob"], slots=2, budget=3).start().gains().tolist()
    [0.25, 0.25]
    """

    def __init__(
        self,
        labels: Sequence[Any],
        slots: NumbersLike,
        budget: float,
        costs: NumbersLike = 1.0,
        budget_mode: str = "hard",
        n_levels: int = 1,
    ) -> None:
        offer = read_slots(labels, slots, costs, budget)
        super().__init__(labels, offer.slots, budget, offer.costs, budget_mode, n_levels, offer.notes)
