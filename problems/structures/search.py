"""The structure of a search."""

from .base import Structure


class Search(Structure):
    """Each look finds a target or none, and so changes the chances of the others.

    A search lives on what it sees, so it has no plan worth the name.
    """

    least_value = 0.0
    has_submodular_plans = False
