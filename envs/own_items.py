"""The base of a user's own application on items."""

from collections.abc import Sequence
from typing import Any

from ..problems.items import BaseItemProblem
from .reading.items import read_item_tables


class ItemProblem(BaseItemProblem):
    """Items with hidden levels. A subclass gives `objective`, which is monotone and lattice-submodular.

    `level_probs` is by level or by (item, level). `costs` is a number, or by item or by (item, level).
    Either may go by label.
    """

    def __init__(self, labels: Sequence[Any], level_probs: Any, costs: Any, budget: float) -> None:
        tables = read_item_tables(labels, level_probs, costs)
        super().__init__(labels, tables.chances, tables.costs, budget, tables.notes)
