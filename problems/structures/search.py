"""The structure of an active search."""

from .base import Structure


class Search(Structure):
    """Each look finds a target or none, and so changes the chances of the others.

    The next look depends on what the last ones showed, so a plan that is fixed in advance is of little use.
    """

    least_value = 0.0
    has_submodular_plans = False
