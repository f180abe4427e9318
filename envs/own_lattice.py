"""The base of a user's own application on the lattice."""

from collections.abc import Sequence
from typing import Any

from ..problems.lattice import BaseLatticeProblem
from .reading.slots import read_slots


class LatticeProblem(BaseLatticeProblem):
    """Slots and their costs.

    `slots` is a number or one per element. `costs` is a number, or an array by element or by
    (element, level). Either may go by label. Slots that the budget could never pay for are dropped, as the
    proofs require.
    """

    def __init__(
        self,
        labels: Sequence[Any],
        slots: Any,
        budget: float,
        costs: Any = 1.0,
        budget_mode: str = "hard",
        n_levels: int = 1,
    ) -> None:
        offer = read_slots(labels, slots, costs, budget)
        super().__init__(labels, offer.slots, budget, offer.costs, budget_mode, n_levels, offer.notes)
