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
    """Purchases that a plan must have."""

    name = "include"

    def __init__(self, space: PlanSpace, floor: Array) -> None:
        self.floor, self.space = floor.astype(np.int32), space
        self.wanted = [a for e in np.flatnonzero(floor).tolist() for a in space.purchases(e, 0, int(floor[e]))]

    def rows(self) -> Rows:
        every, floor = np.arange(self.space.prices.shape[1]), self.floor[:, None]
        met = np.minimum(every, floor) if self.space.nested else (every == floor) & (floor > 0)
        return Rows(["include"], met[..., None] * 1.0, np.array([len(self.wanted) * 1.0]), np.array([np.inf]))

    def feasible(self, purchases: list[int]) -> bool:
        return collections.Counter(self.wanted) <= collections.Counter(purchases)

    def narrow(self, space: PlanSpace) -> PlanSpace:
        return space._replace(floor=self.floor)


class Exclude(Narrowing):
    """Elements that may not be bought."""

    name = "exclude"

    def __init__(self, excluded: Array, width: int, spared: Array | int = 0) -> None:
        """`width` is the actions per element. `spared` has the levels that were bought before the exclusion."""
        self.tops, self.width = np.where(excluded, spared, np.iinfo(np.int32).max).astype(np.int32), width

    def allowed(self, state: State) -> Array:
        return np.asarray(np.repeat(state.levels < self.tops, self.width))

    def feasible(self, purchases: list[int]) -> bool:
        counts = collections.Counter(action // self.width for action in purchases)
        return all(count <= self.tops[element] for element, count in counts.items())

    def narrow(self, space: PlanSpace) -> PlanSpace:
        return space._replace(tops=np.minimum(space.tops, self.tops))


class Start(Constraint):
    """What is open before any purchase. One whose outcome is left to chance is only free."""

    name = "start"

    def __init__(self, elements: list[int]) -> None:
        self.elements = elements

    def allowed(self, state: State) -> Array:
        return np.ones(state.problem.n_purchases, bool)

    def feasible(self, purchases: list[int]) -> bool:
        return True


def start_elements(problem: Problem) -> list[int]:
    """The elements that are starts."""
    return [element for each in problem.constraints if isinstance(each, Start) for element in each.elements]


def opening_purchases(problem: Problem) -> list[int]:
    """The starts that are bought before the first step."""
    return [element for element in start_elements(problem) if is_sure(problem, element)]


def open_starts(state: State) -> None:
    """Buy those in a new state."""
    for element in opening_purchases(state.problem):
        state.ledger.mask[element] = 1  # It need not be linked.
        state.commit(element, state.draw(element, 0))


def first_gains(problem: Problem) -> Array:
    """Return each purchase's gain before any other, and before any start is open, with shape (purchases,)."""

    def compute() -> Array:
        unopened = problem.with_constraints(()) if start_elements(problem) else problem
        return untouched(unopened).gains()

    return problem.cached("first gains", compute)
