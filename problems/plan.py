"""The expected objective of a plan, which non-adaptive agents maximise."""

import copy
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np

from ..arrays import Array
from ..engine.coverage import Cover, choice_values, members_of


class Plan(ABC):
    """Purchases fixed in advance, on top of a state. `value` is their expected gain."""

    def __init__(self, levels: Array) -> None:
        self.levels = levels.copy()
        self.value = 0.0

    @abstractmethod
    def gains(self, first: int, last: int) -> Array:
        """By (element, level - 1), for elements `first` to `last` - 1: the gain of setting that level."""

    @abstractmethod
    def _absorb(self, element: int, level: int) -> None:
        """Account for a purchase. `levels` still holds the old level."""

    def gain(self, element: int, level: int) -> float:
        return float(self.gains(element, element + 1)[0, level - 1])

    def all_gains(self) -> Array:
        return self.gains(0, len(self.levels))

    def set_level(self, element: int, level: int) -> float:
        """Add a purchase, and return its gain."""
        gain = self.gain(element, level)
        self._absorb(element, level)
        self.levels[element] = level
        self.value += gain
        return gain

    def copy(self) -> Self:
        """A copy that shares all but the arrays that it may write to."""
        twin = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray) and value.flags.writeable:
                setattr(twin, name, value.copy())
        return twin

    def __deepcopy__(self, memo: object) -> Self:
        return self.copy()


class CoverPlan(Plan):
    """A plan whose expected objective is a weighted coverage."""

    def __init__(self, levels: Array, cover: Cover) -> None:
        super().__init__(levels)
        self.cover = cover
        self.worth = cover.weights.copy()

    def gains(self, first: int, last: int) -> Array:
        return choice_values(self.cover, self.worth, first, last)

    def _absorb(self, element: int, level: int) -> None:
        self.worth[members_of(self.cover, element, level - 1)] = 0


def plan_gains(state: Any, actions: list[int]) -> list[float]:
    """The expected gain of each purchase of a plan, in a state that has plans."""
    plan, problem, gains = state.plan(), state.problem, []
    for action in actions:
        element = problem.element_of(action)
        gains.append(plan.set_level(element, int(problem.level_after(action, plan.levels[element]))))
    return gains
