"""The structure of a cut."""

from dataclasses import dataclass

from ...arrays import Array
from .base import Structure


@dataclass
class Cut(Structure):
    """A graph whose best cut bounds the objective, with two arcs for each edge."""

    starts: Array
    heads: Array
    weights: Array
    least_value: float = 0.0  # The total of the objective's negative weights.
