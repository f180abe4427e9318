"""What an objective is made of. Bounds and searches work from these records, and know no application."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ...arrays import Array
from ...engine.coverage import Cover


class Structure:
    """The base of the records. As it is, it says nothing."""

    varies = True  # Whether a world can change what the best purchases in hindsight are worth.
    reward_samples = math.inf  # Where rewards are counted on fixed samples: how many make one unit.
    least_value: float | None = None  # What the objective never falls below, where the structure shows it.

    @property
    def has_submodular_plans(self) -> bool:
        """Whether a plan's value is submodular, as it is for every record that says something."""
        return type(self) is not Structure

    def plan_cover(self, tops: Array) -> Cover | None:
        """The sets whose coverage is exactly a plan's expected value. `tops` has each element's highest level."""
        return None if self.varies else self.hindsight(tops, 0)

    def hindsight(self, tops: Array, key: int) -> Cover | None:
        """What each purchase covers in the world `key`."""
        return None


@dataclass
class SetCover(Structure):
    """Each purchase surely covers a set. The members' weights are their means, and `weights_in` has a world's own."""

    cover: Cover
    weights_in: Callable[[int], Array] | None = None

    def __post_init__(self) -> None:
        self.varies = self.weights_in is not None

    def plan_cover(self, tops: Array) -> Cover:
        return self.cover

    def hindsight(self, tops: Array, key: int) -> Cover:
        return self.cover._replace(weights=self.weights_in(key)) if self.weights_in else self.cover
