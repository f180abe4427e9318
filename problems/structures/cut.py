"""The structure of a cut: the weight of the edges whose ends have different types."""

from dataclasses import dataclass

from ...arrays import Array
from .base import Structure


@dataclass
class Cut(Structure):
    """A graph whose best cut bounds the objective, with two arcs for each edge."""

    starts: Array  # By node, in CSR form with `heads`.
    heads: Array  # By arc.
    weights: Array  # By arc.
    least_value: float = 0.0  # The total of the objective's negative weights.
