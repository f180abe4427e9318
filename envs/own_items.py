"""The base of a user's own application on items."""

from ..problems.items import BaseItemProblem


class ItemProblem(BaseItemProblem):
    """Items with hidden levels. A subclass gives `objective`, which is monotone and lattice-submodular.

    `level_probs` is by level or by (item, level). `costs` is a number, or by item or by (item, level).
    Either may go by label.
    """
