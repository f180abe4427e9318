"""A user's own function on assignments, and a check that it is k-submodular."""

import itertools
import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import checks
from ..arrays import Array
from ..errors import InputError
from .assignment import AssignmentProblem, PlannedState, Quota
from .counterexample import Counterexample
from .plan import Plan

Function = Callable[[Array], float]
CHECKED_UNASKED = 5_000
MOST_CHECKED = 2_000_000


def checked_value(function: Function, x: Any) -> float:
    value = function(np.array(x, dtype=int))
    if not isinstance(value, (numbers.Real, np.bool_)) or not math.isfinite(value):
        raise InputError(f"the function gave {value!r} for {np.asarray(x).tolist()}: it must give a finite number")
    return float(value)


def _table(function: Function, n: int, k: int) -> Array:
    if n * math.log(k + 1) > math.log(MOST_CHECKED):
        raise InputError(f"{k + 1}^{n} assignments are too many to check: try fewer elements")
    values = [checked_value(function, x) for x in itertools.product(range(k + 1), repeat=n)]
    return np.reshape(values, (k + 1,) * n)


def _gains(table: Array, element: int) -> Array:
    """By assignment, with the element's own axis running over its types."""
    gains: Array = np.delete(table, 0, element) - table.take([0], element)
    return gains


def _first(wrong: Array, element: int) -> tuple[list[int], int]:
    x = np.argwhere(wrong)[0].tolist()
    kind, x[element] = x[element] + 1, 0
    return x, kind


def _violation(table: Array) -> Counterexample | None:
    noise = 1e-9 * np.abs(table).max()
    for element in range(table.ndim):
        gains = _gains(table, element)
        if gains.shape[element] > 1:
            least = np.sort(gains, element).take([0, 1], element).sum(element, keepdims=True)
            if (least < -noise).any():
                x = _first(least < -noise, element)[0]
                own = np.moveaxis(gains, element, -1)[tuple(np.delete(x, element))]
                one, two = np.argsort(own, kind="stable")[:2]
                text = (
                    f"at {x}, element {element} gains {own[one]:g} as type {one + 1} and {own[two]:g} as type {two + 1}"
                )
                return Counterexample("pairwise monotone", x, x, (element, one + 1), own[one], own[two], text)
        for other in set(range(table.ndim)) - {element}:
            if (rises := gains > gains.take([0], other) + noise).any():
                later, kind = _first(rises, element)
                earlier = [*later[:other], 0, *later[other + 1 :]]
                before, after = (float(gains[(*x[:element], kind - 1, *x[element + 1 :])]) for x in (earlier, later))
                text = f"element {element} as type {kind} gains {before:g} at {earlier}, but {after:g} at {later}"
                return Counterexample("orthant submodular", earlier, later, (element, kind), before, after, text)
    return None


def check_k_submodular(function: Function, n_elements: int, n_types: int) -> Counterexample | None:
    """Try every assignment, and return a counterexample, or None if the function is k-submodular."""
    return _violation(_table(function, checks.whole("n_elements", n_elements), checks.whole("n_types", n_types)))


class BaseFunctionProblem(AssignmentProblem):
    """A plain function on assignments. Where it is small enough, it is checked in full.

    Parameters
    ----------
    function : callable
        It takes an array with a type from 1 to `n_types`, or 0, for each element.
    n_types : int
        k.
    k_submodular, monotone : bool
        What the user promises of a function that is too large to check.
    labels, budget, notes
        As in `AssignmentProblem`.
    """

    informative = extends_to_pairs = False

    def __init__(
        self,
        function: Function,
        labels: Sequence[Any],
        n_types: int,
        budget: Quota,
        k_submodular: bool,
        monotone: bool,
        notes: tuple[str, ...] = (),
    ) -> None:
        n_elements = len(labels)
        offset = checked_value(function, [0] * n_elements)
        super().__init__(labels, range(1, n_types + 1), budget, offset, notes)
        self.function = function
        self.monotone = monotone
        if n_elements * math.log(n_types + 1) <= math.log(CHECKED_UNASKED):
            self._check_in_full(_table(function, n_elements, n_types))
        elif not k_submodular:
            self.not_k_submodular = "the function is too large to check, and k_submodular=True was not given"
        self.broken_premise = self.not_k_submodular or (None if self.monotone else "it is not known to be monotone")

    def _check_in_full(self, table: Array) -> None:
        """What the table of every value shows replaces what the user promised."""
        noise = 1e-9 * np.abs(table).max()
        self.monotone = all(_gains(table, element).min() >= -noise for element in range(table.ndim))
        if violation := _violation(table):
            self.not_k_submodular = str(violation)
        elif table.min() < -noise:
            self.not_k_submodular = "the function can be negative"

    def start(self) -> PlannedState:
        return PlannedState(self, FunctionPlan(self))


class FunctionPlan(Plan):
    def __init__(self, problem: BaseFunctionProblem) -> None:
        super().__init__(np.zeros(len(problem.labels), np.int32))
        self.function, self.n_types, self.current = problem.function, problem.n_levels, problem.rules.offset
        self.known: dict[tuple[int, int], float] = {}

    def _with(self, element: int, level: int) -> float:
        if (element, level) not in self.known:
            trial = self.levels.copy()
            trial[element] = level
            self.known[element, level] = checked_value(self.function, trial)
        return self.known[element, level]

    def gain(self, element: int, level: int) -> float:
        return 0.0 if self.levels[element] else self._with(element, level) - self.current

    def gains(self, first: int, last: int) -> Array:
        return np.array([[self.gain(e, t + 1) for t in range(self.n_types)] for e in range(first, last)])

    def value_at(self, levels: Array) -> float:
        return checked_value(self.function, levels) - self.current

    def _absorb(self, element: int, level: int) -> None:
        self.current, self.known = self._with(element, level), {}
