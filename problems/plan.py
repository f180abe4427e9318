"""The expected objective of a plan, which non-adaptive agents maximise."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..arrays import Array, writable
from ..engine.annealing import IN_PYTHON, Objective, Remembered, cover_objective, new_walk
from ..engine.coverage import Cover, choice_values, members_of
from ..engine.plan_space import PlanSpace

if TYPE_CHECKING:
    from .problem import Problem

PYTHON_MOVES = 20_000  # Of annealing, where a plan's value takes one call of Python code.


class Plan(ABC):
    """Purchases fixed in advance, on top of a state. `value` is their expected gain."""

    evaluations_per_value = 1  # Calls of Python code that `value_at` makes for each purchase, or in all.
    patience = 1.0  # Times the usual moves of annealing.

    def __init__(self, levels: Array) -> None:
        self.levels = levels.copy()
        self.value = 0.0
        self.evaluations = 0  # Gains that a greedy search has asked for.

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

    def value_at(self, levels: Array) -> float:
        """The gain of raising the plan to these levels."""
        plan = self.copy()
        return sum(plan.set_level(e, int(levels[e])) for e in np.flatnonzero(levels != self.levels).tolist())

    def objective(self, levels: Array) -> Objective:
        """The objective for annealing from `levels`. An application with kernels gives a compiled one."""
        return Objective(
            IN_PYTHON, Remembered(self.value_at, self.levels), PYTHON_MOVES / self.evaluations_per_value**0.5
        )

    def annealed(self, space: PlanSpace, levels: Array, effort: float, key: int) -> Array:
        """The best levels that annealing meets from these."""
        n_purchases = int(np.sum(levels - self.levels if space.nested else levels != self.levels))
        prices = np.maximum(space.prices[:, 1:], 1e-12 * space.budget)
        densities = np.where(space.offered(), self.all_gains() / prices, -np.inf).max(axis=1)
        ranked = np.argsort(-densities, kind="stable")
        ranked = ranked if space.nested else ranked[space.tops[ranked] > 0]  # Only a slot's offer heeds the top.
        walk, objective = new_walk(space, self.levels, ranked), self.objective(levels)
        moves = int(effort * self.patience * min(objective.moves, 1000 * space.tops.sum() * n_purchases**0.5))
        unit = abs(self.value_at(levels)) / n_purchases
        return objective.anneal(space, walk, levels.astype(int), unit, moves, key)

    def copy(self) -> Self:
        """A copy that shares all but the arrays that it may write to."""
        other = object.__new__(type(self))
        for name, value in vars(self).items():
            vars(other)[name] = value.copy() if isinstance(value, np.ndarray) and value.flags.writeable else value
        return other

    def __deepcopy__(self, memo: object) -> Self:
        return self.copy()

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(writable(saved))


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

    def objective(self, levels: Array) -> Objective:
        return cover_objective(self.cover._replace(weights=self.worth), levels)


def plan_gains(state: Any, actions: list[int]) -> list[float]:
    """The expected gain of each purchase of a plan."""
    plan, problem, gains = state.plan(), state.problem, []
    for action in actions:
        element = problem.element_of(action)
        gains.append(plan.set_level(element, int(level_after(problem, action, plan.levels[element]) or 1)))
    return gains


def level_after(problem: Problem, action: int, level: int) -> int | None:
    """Return the level to which `action` takes its element from `level`, or None where chance decides."""
    if problem.family.name == "lattice":
        return level + 1
    if problem.family.name == "assignment":
        return action % problem.n_levels + 1
    return None
