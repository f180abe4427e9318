"""Structures say what an objective is made of. Bounds and searches work from them, and know no application."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from ...arrays import Array
from ...engine.coverage import Cover

if TYPE_CHECKING:
    from ..problem import Problem


class Structure:
    """The base class of the structures. An instance of it says that nothing is known of the objective."""

    varies = True  # Whether a world can change what the best purchases in hindsight are worth.
    reward_samples = math.inf  # Where rewards are counted on fixed samples: how many make one unit.
    least_value: float | None = None  # What the objective never falls below, where the structure shows it.

    @property
    def has_submodular_plans(self) -> bool:
        """Whether a plan's value is known to be submodular. A subclass says so unless it overrides this."""
        return type(self) is not Structure

    def fitted_to(self, problem: Problem) -> Self:
        """Return it in the shape of the user's problem that declared it. One that users can build overrides this."""
        return self

    def plan_cover(self, tops: Array) -> Cover | None:
        """Return the sets whose coverage is exactly a plan's expected value, if there are any.

        `tops` has each element's highest level.
        """
        return None if self.varies else self.hindsight(tops, 0)

    def hindsight(self, tops: Array, key: int) -> Cover | None:
        """Return what each purchase covers in the world `key`, or None if the objective is no coverage."""
        return None


@dataclass
class SetCover(Structure):
    """A weighted coverage, in which each purchase surely covers a set."""

    cover: Cover  # Its members' weights are their means.
    weights_in: Callable[[int], Array] | None = None  # Where they are random: their weights in a world, from its key.

    def __post_init__(self) -> None:
        self.varies = self.weights_in is not None

    def plan_cover(self, tops: Array) -> Cover:
        """Return the sets with their members' mean weights, since the value is linear in those."""
        return self.cover

    def hindsight(self, tops: Array, key: int) -> Cover:
        """Return the sets with their members' weights in the world `key`."""
        if self.weights_in is None:
            return self.cover
        return self.cover._replace(weights=self.weights_in(key))
