"""Test an objective that is a plain function of the levels: that of items, or of a user's assignments."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..counterexample import Counterexample
from ..function import NOISE, BaseFunctionProblem, checked_value
from ..items import BaseItemProblem

Point = tuple[int, ...]  # Each element's level.
MOST_LISTED = 12  # A message shows a longer point by its picked elements alone.
MOST_REMEMBERED = 2**16  # How many values of the objective are cached.


class Probe(NamedTuple):
    """An element whose gains are compared at two points without it. `high` has all that `low` has."""

    element: int
    low: Point
    high: Point


def every_probe(n_elements: int, n_levels: int) -> Iterator[Probe]:
    """Yield each element at every point without it, against that point itself and against each one a level higher."""
    for low in itertools.product(range(n_levels + 1), repeat=n_elements):
        for element, other in itertools.product(range(n_elements), repeat=2):
            if low[element] != 0:
                continue
            if other == element:
                yield Probe(element, low, low)
            elif low[other] < n_levels:
                yield Probe(element, low, _with_level(low, other, low[other] + 1))


def random_probes(
    n_elements: int, n_levels: int, rng: np.random.Generator, effort: int, ordered: bool
) -> Iterator[Probe]:
    """Yield random probes of each element in turn, until they would take `effort` values of the objective.

    `low` lacks some of the elements of `high`. Where levels are `ordered`, it may also have them at lower levels.
    """
    elements = rng.permutation(n_elements).tolist()
    values_per_probe = 2 * (n_levels + 1)
    for turn in range(effort // values_per_probe):
        element = elements[turn % n_elements]
        levels = rng.integers(1, n_levels + 1, n_elements)
        # The share that is picked is log-uniform, so that small sets are tried as often as large ones.
        is_picked = rng.random(n_elements) < n_elements ** -rng.random()
        high = np.where(is_picked, levels, 0)
        high[element] = 0

        lowered = rng.integers(0, high + 1)
        if not ordered:
            lowered[:] = 0
        is_lowered = rng.random(n_elements) < rng.random()
        low = np.where(is_lowered, lowered, high)
        if turn < n_elements and turn % 2 == 0:  # Half of the first round is compared with the empty point.
            low[:] = 0
        yield Probe(element, tuple(low.tolist()), tuple(high.tolist()))


def _with_level(point: Point, element: int, level: int) -> Point:
    return (*point[:element], level, *point[element + 1 :])


def _shown(point: Point) -> str:
    """Return a point as a message shows it."""
    if len(point) <= MOST_LISTED:
        return str(list(point))
    picked = {element: level for element, level in enumerate(point) if level}
    return f"{picked}, by element"


def _along_element(function: Callable[[Array], float], n_levels: int) -> Callable[[int, Point], Array]:
    """Return a function that gives the values at a point with one element at each level, shape (levels + 1,)."""

    @functools.lru_cache(MOST_REMEMBERED)
    def value_at(point: Point) -> float:
        return checked_value(function, point)

    def values_along(element: int, point: Point) -> Array:
        return np.array([value_at(_with_level(point, element, level)) for level in range(n_levels + 1)])

    return values_along


def _fault(premise: str, probe: Probe, name: str, before: float, after: float) -> Counterexample:
    """Return the counterexample in which the purchase `name` gains `before` at the low point, `after` at the high."""
    text = f"{name} gains {before:.6g} at {_shown(probe.low)}"
    if probe.low != probe.high:
        text += f", but {after:.6g} at {_shown(probe.high)}"
    return Counterexample(premise, list(probe.low), list(probe.high), probe.element, before, after, text)


def item_faults(problem: BaseItemProblem, probes: Iterator[Probe]) -> Iterator[Counterexample]:
    """Yield where a higher level is worth less, or gains more beside higher levels of other items."""
    values_along = _along_element(lambda levels: problem.objective(levels.astype(np.int32)), problem.n_levels)
    has_own_changes = type(problem).changes is not BaseItemProblem.changes
    for turn, probe in enumerate(probes):
        item, low, high = probe
        values = values_along(item, high)
        steps_at_low = np.diff(values_along(item, low))
        steps_at_high = np.diff(values)
        noise = NOISE * np.abs(values).max()

        for point, steps in ((low, steps_at_low), (high, steps_at_high)):
            falls = steps < -noise
            if falls.any():
                level = int(falls.argmax())
                name = _step_name(problem, item, level)
                yield _fault("monotone in the levels", Probe(item, point, point), name, steps[level], steps[level])

        rises = steps_at_high > steps_at_low + noise
        if rises.any():
            level = int(rises.argmax())
            name = _step_name(problem, item, level)
            yield _fault("lattice-submodular", probe, name, steps_at_low[level], steps_at_high[level])

        # `changes` works out a whole table, so it is asked only on the turns that are squares.
        if has_own_changes and math.isqrt(turn) ** 2 == turn:
            yield from _changes_faults(problem, probe, values[1:] - values[0], noise)


def _step_name(problem: BaseItemProblem, item: int, level: int) -> str:
    return f"{problem.labels[item]} from level {level} to {level + 1}"


def _changes_faults(problem: BaseItemProblem, probe: Probe, true: Array, noise: float) -> Iterator[Counterexample]:
    """Yield the first level at which `changes` differs from the item's `true` gains at the probe's high point."""
    item, _, high = probe
    stated = problem.changes(np.array(high, np.int32))[item]
    agrees = np.abs(stated - true) <= 1e4 * noise + 1e-12  # A formula may be in single precision.
    if not agrees.all():
        column = agrees.argmin()
        gain = f"{problem.labels[item]} gains {true[column]:.6g} at {_shown(high)}"
        text = f"{gain}, but changes says {stated[column]:.6g}"
        yield Counterexample("true to its objective", high, high, item, true[column], stated[column], text)


def function_faults(problem: BaseFunctionProblem, probes: Iterator[Probe]) -> Iterator[Counterexample]:
    """Yield where a function that is too large to check in full breaks `k_submodular=True` or `monotone=True`."""
    values_along = _along_element(problem.function, problem.n_levels)
    for probe in probes:
        element, low, high = probe
        label = problem.labels[element]
        values_at_low = values_along(element, low)
        values_at_high = values_along(element, high)
        noise = NOISE * np.abs([values_at_low, values_at_high]).max()

        for point, values in ((low, values_at_low), (high, values_at_high)):
            least = values.min()
            if least < -noise:
                worst = _with_level(point, element, int(values.argmin()))
                text = f"the function is {least:.6g} at {_shown(worst)}"
                yield Counterexample("non-negative", list(worst), list(worst), element, least, least, text)

        before = values_at_low[1:] - values_at_low[0]
        after = values_at_high[1:] - values_at_high[0]
        rises = after > before + noise
        if rises.any():
            kind = rises.argmax()
            yield _fault("orthant submodular", probe, f"{label} as type {kind + 1}", before[kind], after[kind])

        at_high = Probe(element, high, high)
        least_pair = np.sort(after)[:2].sum()
        if len(after) >= 2 and least_pair < -noise:
            yield _fault("pairwise monotone", at_high, f"{label}, summed over two types,", least_pair, least_pair)
        if problem.monotone and after.min() < -noise:
            yield _fault("monotone", at_high, f"{label} as type {after.argmin() + 1}", after.min(), after.min())
