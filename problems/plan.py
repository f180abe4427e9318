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
    from .state import State

PYTHON_MOVES = 20_000  # The moves of annealing, where a plan's value takes one call of Python code.
MOVES_PER_CHOICE = 1000  # A small instance needs fewer moves: this many for each level on offer, for one purchase.


class Plan(ABC):
    """Purchases that are fixed in advance, on top of a state. A subclass writes `gains` and `_absorb`.

    Attributes
    ----------
    levels : array of shape (elements,)
        Each element's level, with what the state had bought.
    value : float
        The expected gain of the purchases that were added.
    evaluations : int
        How many gains a greedy search has asked for.
    """

    evaluations_per_value = 1  # Calls of Python code that `value_at` makes for each purchase, or in all.
    patience = 1.0  # A factor on the number of moves of annealing.

    def __init__(self, levels: Array) -> None:
        self.levels = levels.copy()
        self.value = 0.0
        self.evaluations = 0

    @abstractmethod
    def gains(self, first: int, last: int) -> Array:
        """Return the gain of setting each level, for elements `first` to `last` - 1, shape (last - first, levels)."""

    @abstractmethod
    def _absorb(self, element: int, level: int) -> None:
        """Account for a purchase. `levels` still holds the old level."""

    def gain(self, element: int, level: int) -> float:
        """Return the gain of setting one element to this level."""
        return float(self.gains(element, element + 1)[0, level - 1])

    def all_gains(self) -> Array:
        """Return the gain of setting each level of each element, shape (elements, levels)."""
        return self.gains(0, len(self.levels))

    def set_level(self, element: int, level: int) -> float:
        """Add a purchase, and return its gain."""
        gain = self.gain(element, level)
        self._absorb(element, level)
        self.levels[element] = level
        self.value += gain
        return gain

    def value_at(self, levels: Array) -> float:
        """Return the gain of raising the plan to these levels, and leave the plan as it is."""
        plan = self.copy()
        changed = np.flatnonzero(levels != self.levels).tolist()
        return sum(plan.set_level(element, int(levels[element])) for element in changed)

    def objective(self, levels: Array) -> Objective:
        """Return the objective for annealing from `levels`. An application with kernels gives a compiled one."""
        moves = PYTHON_MOVES / self.evaluations_per_value**0.5
        return Objective(IN_PYTHON, Remembered(self.value_at, self.levels), moves)

    def annealed(self, space: PlanSpace, levels: Array, effort: float, key: int) -> Array:
        """Return the best levels that simulated annealing meets from these. `effort` scales its number of moves."""
        purchases_by_element = levels - self.levels if space.nested else levels != self.levels
        n_purchases = int(purchases_by_element.sum())
        walk = new_walk(space, self.levels, self._ranked_by_density(space))
        objective = self.objective(levels)
        enough_moves = MOVES_PER_CHOICE * space.tops.sum() * n_purchases**0.5
        usual_moves = self.patience * min(objective.moves, enough_moves)
        mean_gain = abs(self.value_at(levels)) / n_purchases  # It sets the scale of the temperature.
        return objective.anneal(space, walk, levels.astype(int), mean_gain, usual_moves, effort, key)

    def _ranked_by_density(self, space: PlanSpace) -> Array:
        """Return the elements that annealing may add, by falling gain per price of their best level."""
        prices = np.maximum(space.prices[:, 1:], 1e-12 * space.budget)
        densities = np.where(space.offered(), self.all_gains() / prices, -np.inf).max(axis=1)
        ranked = np.argsort(-densities, kind="stable")
        if not space.nested:  # Annealing checks the cap before it adds a slot, but not before it gives a type.
            ranked = ranked[space.tops[ranked] > 0]
        return ranked

    def copy(self) -> Self:
        """Return a copy with its own writable arrays. It shares everything else."""
        other = object.__new__(type(self))
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray) and value.flags.writeable:
                value = value.copy()
            vars(other)[name] = value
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
        self.worth = cover.weights.copy()  # By target. It falls to 0 once the target is covered.

    def gains(self, first: int, last: int) -> Array:
        """Return the worth that each choice would newly cover, shape (last - first, levels)."""
        return choice_values(self.cover, self.worth, first, last)

    def _absorb(self, element: int, level: int) -> None:
        self.worth[members_of(self.cover, element, level - 1)] = 0

    def objective(self, levels: Array) -> Objective:
        """Return the compiled coverage of the targets that are still uncovered."""
        return cover_objective(self.cover._replace(weights=self.worth), levels)


def plan_gains(state: State, actions: list[int]) -> list[float]:
    """Return the expected gain of each purchase of a plan, after those before it."""
    plan = state.plan()
    gains = []
    for action in actions:
        element = state.problem.element_of(action)
        level = level_after(state.problem, action, plan.levels[element])
        if level is None:  # A plan gives a picked item the level 1.
            level = 1
        gains.append(plan.set_level(element, int(level)))
    return gains


def level_after(problem: Problem, action: int, level: int) -> int | None:
    """Return the level to which `action` takes its element from `level`, or None where chance decides."""
    if problem.family.name == "lattice":
        return level + 1
    if problem.family.name == "assignment":
        return action % problem.n_levels + 1
    return None
