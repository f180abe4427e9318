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
CHECKED_UNASKED = 5_000  # A function with up to this many assignments is checked when its problem is built.
MOST_CHECKED = 2_000_000  # The most assignments that `check_k_submodular` tries.
NOISE = 1e-9  # Differences below this share of the largest value are put down to rounding.


def checked_value(function: Function, x: Array | Sequence[int]) -> float:
    """Return the function's value at a copy of the assignment `x`, or raise InputError unless it is finite."""
    value = function(np.array(x, dtype=int))
    if not isinstance(value, (numbers.Real, np.bool_)) or not math.isfinite(value):
        raise InputError(f"the function gave {value!r} for {np.asarray(x).tolist()}: it must give a finite number")
    return float(value)


def _table(function: Function, n: int, k: int) -> Array:
    """Return the value of every assignment, in an array with an axis of length k + 1 for each of the n elements."""
    if n * math.log(k + 1) > math.log(MOST_CHECKED):
        raise InputError(f"{k + 1}^{n} assignments are too many to check: try fewer elements")
    values = [checked_value(function, x) for x in itertools.product(range(k + 1), repeat=n)]
    return np.reshape(values, (k + 1,) * n)


def _gains(table: Array, element: int) -> Array:
    """Return an element's gain at every assignment of the others. Its own axis runs over its types, less 1."""
    gains: Array = np.delete(table, 0, element) - table.take([0], element)
    return gains


def _first_marked(marked: Array, element: int) -> tuple[list[int], int]:
    """Return the assignment of the others and the element's type, for the first mark in a mask over `_gains`."""
    x = np.argwhere(marked)[0].tolist()
    kind = x[element] + 1
    x[element] = 0
    return x, kind


def _gain_at(gains: Array, x: list[int], element: int, kind: int) -> float:
    """Look up the element's gain as this type at the assignment `x`."""
    index = list(x)
    index[element] = kind - 1
    return float(gains[tuple(index)])


def _pairwise_violation(gains: Array, element: int, noise: float) -> Counterexample | None:
    """Find an assignment at which two of the element's types have gains that sum to less than 0."""
    if gains.shape[element] < 2:
        return None
    two_least = np.sort(gains, element).take([0, 1], element)
    is_negative = two_least.sum(element, keepdims=True) < -noise
    if not is_negative.any():
        return None
    x, _ = _first_marked(is_negative, element)
    by_type = np.moveaxis(gains, element, -1)[tuple(np.delete(x, element))]
    one, two = np.argsort(by_type, kind="stable")[:2]
    text = f"at {x}, element {element} gains {by_type[one]:g} as type {one + 1} and {by_type[two]:g} as type {two + 1}"
    return Counterexample("pairwise monotone", x, x, (element, one + 1), by_type[one], by_type[two], text)


def _orthant_violation(gains: Array, element: int, noise: float) -> Counterexample | None:
    """Find an assignment at which the element's gain rises when one other element gets a type."""
    for other in set(range(gains.ndim)) - {element}:
        rises = gains > gains.take([0], other) + noise
        if not rises.any():
            continue
        later, kind = _first_marked(rises, element)
        earlier = list(later)
        earlier[other] = 0
        before = _gain_at(gains, earlier, element, kind)
        after = _gain_at(gains, later, element, kind)
        text = f"element {element} as type {kind} gains {before:g} at {earlier}, but {after:g} at {later}"
        return Counterexample("orthant submodular", earlier, later, (element, kind), before, after, text)
    return None


def _violation(table: Array) -> Counterexample | None:
    """Find where a table of values is not k-submodular, which means pairwise monotone and orthant submodular."""
    noise = NOISE * np.abs(table).max()
    for element in range(table.ndim):
        gains = _gains(table, element)
        for find in (_pairwise_violation, _orthant_violation):
            violation = find(gains, element, noise)
            if violation is not None:
                return violation
    return None


def check_k_submodular(function: Function, n_elements: int, n_types: int) -> Counterexample | None:
    """Check that a function is k-submodular, by trying every assignment.

    Parameters
    ----------
    function : callable
        It takes an array with a type from 1 to `n_types`, or 0, for each element, and returns a number.
    n_elements : int
        The length of that array.
    n_types : int
        The number of types, k.

    Returns
    -------
    Counterexample or None
        Where it is not pairwise monotone or not orthant submodular, or None if it is k-submodular.

    Raises
    ------
    InputError
        If there are over 2,000,000 assignments, or a value is no finite number.

    Examples
    --------
    >>> import submodgym
    >>> submodgym.check_k_submodular(lambda x: (x > 0).sum(), n_elements=3, n_types=2) is None
    True
    """
    n_elements = checks.whole("n_elements", n_elements)
    n_types = checks.whole("n_types", n_types)
    return _violation(_table(function, n_elements, n_types))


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

    informative = False
    extends_to_pairs = False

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
        self.broken_premise = self.not_k_submodular
        if self.broken_premise is None and not self.monotone:
            self.broken_premise = "it is not known to be monotone"

    def _check_in_full(self, table: Array) -> None:
        """Replace what the user promised by what the table of every value shows."""
        noise = NOISE * np.abs(table).max()
        self.monotone = all(_gains(table, element).min() >= -noise for element in range(table.ndim))
        violation = _violation(table)
        if violation is not None:
            self.not_k_submodular = str(violation)
        elif table.min() < -noise:
            self.not_k_submodular = "the function can be negative"

    def start(self) -> PlannedState:
        """Return the state in which no element has a type."""
        return PlannedState(self, FunctionPlan(self))


class FunctionPlan(Plan):
    """A plan that is valued by calling the user's function, once for each pair between two purchases."""

    def __init__(self, problem: BaseFunctionProblem) -> None:
        super().__init__(np.zeros(len(problem.labels), np.int32))
        self.function = problem.function
        self.n_types = problem.n_levels
        self.current = problem.rules.offset  # The function's value at `levels`.
        self.known: dict[tuple[int, int], float] = {}  # Its value with one more (element, type).

    def _value_with(self, element: int, level: int) -> float:
        if (element, level) not in self.known:
            trial = self.levels.copy()
            trial[element] = level
            self.known[element, level] = checked_value(self.function, trial)
        return self.known[element, level]

    def gain(self, element: int, level: int) -> float:
        """Return the gain of giving an element this type, or 0 if it has one."""
        if self.levels[element]:
            return 0.0
        return self._value_with(element, level) - self.current

    def gains(self, first: int, last: int) -> Array:
        """Return the gains of elements `first` to `last` - 1, shape (last - first, types)."""
        types = range(1, self.n_types + 1)
        return np.array([[self.gain(element, kind) for kind in types] for element in range(first, last)])

    def value_at(self, levels: Array) -> float:
        """Return the gain of moving to this assignment, by one call of the function."""
        return checked_value(self.function, levels) - self.current

    def _absorb(self, element: int, level: int) -> None:
        self.current = self._value_with(element, level)
        self.known = {}  # A new dictionary, since copies of the plan share the old one.
