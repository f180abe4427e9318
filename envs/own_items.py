"""The base of a user's own application on items."""

from collections.abc import Sequence
from typing import Any

from ..files.aliases import NumbersLike, TableLike
from ..problems.items import BaseItemProblem
from .reading.items import read_item_tables


class ItemProblem(BaseItemProblem):
    """The base of your own problem on items, each of which reveals a hidden level when it is picked.

    A subclass gives `objective(levels)`, which is monotone and lattice-submodular. An item that was not picked has
    the level 0.

    Parameters
    ----------
    labels : sequence
        The items' names.
    level_probs : array or table
        The probability of each level from 1 on: by level, or by (item, level). A table is matched by label.
    costs : float, array or table
        One cost for all, or costs by item or by (item, level). A table is matched by label.
    budget : float
        What may be spent. An item may be picked only while its worst cost fits.

    Raises
    ------
    InputError
        If the probabilities or the costs are impossible, or do not match the items.

    Examples
    --------
    >>> import submodgym
    >>> class Bands(submodgym.ItemProblem):
    ...     def objective(self, levels):
    ...         return float(min(levels.sum(), 3))
    >>> problem = Bands(["rock", "folk"], level_probs=[0.5, 0.5], costs=[[2, 4], [1, 2]], budget=5)
    >>> problem.start().gains().tolist()
    [1.5, 1.5]
    """

    def __init__(self, labels: Sequence[Any], level_probs: TableLike, costs: NumbersLike, budget: float) -> None:
        tables = read_item_tables(labels, level_probs, costs)
        super().__init__(labels, tables.chances, tables.costs, budget, tables.notes)
