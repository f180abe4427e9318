"""What the user has already decided: `include`, `exclude` and `start`."""

from __future__ import annotations

import collections
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ...engine.plan_space import PlanSpace
from ..derived import untouched
from .base import Constraint, Narrowing, Rows
from .opening import is_sure

if TYPE_CHECKING:
    from ..problem import Problem
    from ..state import State


class Include(Narrowing):
    """Purchases that a plan must have. `floor` has each element's least level, or its type, shape (elements,)."""

    name = "include"

    def __init__(self, space: PlanSpace, floor: Array) -> None:
        self.floor = floor.astype(np.int32)
        self.space = space
        self.wanted: list[int] = []  # The actions that reach the floor.
        for element in np.flatnonzero(floor).tolist():
            self.wanted.extend(space.purchases(element, 0, int(floor[element])))

    def rows(self) -> Rows:
        """Return one row, which counts the wanted purchases that a plan has and asks for all of them."""
        levels = np.arange(self.space.prices.shape[1])
        floor = self.floor[:, None]
        slots_met = np.minimum(levels, floor)
        type_met = (levels == floor) & (floor > 0)
        n_met = slots_met if self.space.nested else type_met
        return Rows.one("include", n_met, low=len(self.wanted), high=np.inf)

    def feasible(self, purchases: list[int]) -> bool:
        """Tell whether a plan has every wanted purchase."""
        return collections.Counter(self.wanted) <= collections.Counter(purchases)

    def narrow(self, space: PlanSpace) -> PlanSpace:
        """Return the space with this floor."""
        return space._replace(floor=self.floor)


class Exclude(Narrowing):
    """Elements that may not be bought.

    Parameters
    ----------
    excluded : array of shape (elements,)
        Whether each element is excluded.
    width : int
        The number of actions of each element.
    spared : array of shape (elements,), or int
        The levels that were bought before the exclusion, which stay.
    """

    name = "exclude"

    def __init__(self, excluded: Array, width: int, spared: Array | int = 0) -> None:
        no_cap = np.iinfo(np.int32).max
        self.tops = np.where(excluded, spared, no_cap).astype(np.int32)
        self.width = width

    def allowed(self, state: State) -> Array:
        """Tell whether each purchase's element is below its cap, shape (purchases,)."""
        return np.asarray(np.repeat(state.levels < self.tops, self.width))

    def feasible(self, purchases: list[int]) -> bool:
        """Tell whether a plan buys no more of an excluded element than was spared."""
        counts = collections.Counter(action // self.width for action in purchases)
        return all(count <= self.tops[element] for element, count in counts.items())

    def narrow(self, space: PlanSpace) -> PlanSpace:
        """Return the space with the excluded elements capped."""
        return space._replace(tops=np.minimum(space.tops, self.tops))


class Start(Constraint):
    """The elements that are open before any purchase. One whose outcome is left to chance is only free."""

    name = "start"

    def __init__(self, elements: list[int]) -> None:
        self.elements = elements

    def allowed(self, state: State) -> Array:
        """Allow every purchase."""
        return np.ones(state.problem.n_purchases, bool)

    def feasible(self, purchases: list[int]) -> bool:
        """Accept every plan."""
        return True


def start_elements(problem: Problem) -> list[int]:
    """Return the indices of the elements that are starts."""
    return [element for each in problem.constraints if isinstance(each, Start) for element in each.elements]


def opening_purchases(problem: Problem) -> list[int]:
    """Return the starts that are bought before the first step, which are those with a sure outcome."""
    return [element for element in start_elements(problem) if is_sure(problem, element)]


def open_starts(state: State) -> None:
    """Make the opening purchases in a new state."""
    for element in opening_purchases(state.problem):
        state.ledger.mask[element] = 1  # It need not be linked.
        state.commit(element, state.draw(element, 0))


def first_gains(problem: Problem) -> Array:
    """Return each purchase's gain before any other, and before any start is open, with shape (purchases,)."""

    def compute() -> Array:
        unopened = problem.with_constraints(()) if start_elements(problem) else problem
        return untouched(unopened).gains()

    return problem.cached("first gains", compute)
