"""Test an objective that is a plain function of the levels: that of items, or of a user's assignments."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from ...arrays import Array
from ..counterexample import Counterexample
from ..function import BaseFunctionProblem, checked_value
from ..items import BaseItemProblem

Point = tuple[int, ...]
Probe = tuple[int, Point, Point]  # An element, and two points without it, of which the second has more.


def every_probe(n: int, n_levels: int) -> Iterator[Probe]:
    for low in itertools.product(range(n_levels + 1), repeat=n):
        for element, other in itertools.product(range(n), repeat=2):
            if low[element] == 0 and (other == element or low[other] < n_levels):
                yield element, low, _with(low, other, low[other] + (other != element))


def random_probes(n: int, n_levels: int, rng: np.random.Generator, effort: int, ordered: bool) -> Iterator[Probe]:
    """Each element in turn, first against nothing. Where levels are `ordered`, one may also rise."""
    elements = itertools.cycle(rng.permutation(n).tolist())
    for turn, element in zip(range(effort // (2 * n_levels + 2)), elements, strict=False):
        high = rng.integers(1, n_levels + 1, n) * (rng.random(n) < n ** -rng.random())
        high[element] = 0
        lowered = rng.integers(0, high + 1) * ordered
        low = np.where(rng.random(n) < rng.random(), lowered, high) * (turn >= n or turn % 2)
        yield element, tuple(low.tolist()), tuple(high.tolist())


def _with(point: Point, element: int, level: int) -> Point:
    return (*point[:element], level, *point[element + 1 :])


def _shown(point: Point) -> str:
    picked = {element: level for element, level in enumerate(point) if level}
    return str(list(point)) if len(point) <= 12 else f"{picked}, by element"


def _rows(function: Callable[[Array], float], n_levels: int) -> Callable[[int, Point], Array]:
    value = functools.lru_cache(2**16)(lambda point: checked_value(function, point))
    return lambda element, point: np.array([value(_with(point, element, level)) for level in range(n_levels + 1)])


def _fault(premise: str, probe: Probe, name: str, before: float, after: float) -> Counterexample:
    element, low, high = probe
    text = f"{name} gains {before:.6g} at {_shown(low)}" + f", but {after:.6g} at {_shown(high)}" * (low != high)
    return Counterexample(premise, list(low), list(high), element, before, after, text)


def item_faults(problem: BaseItemProblem, probes: Iterator[Probe]) -> Iterator[Counterexample]:
    """A higher level must not be worth less, nor gain more beside higher levels of other items."""
    row = _rows(lambda levels: problem.objective(levels.astype(np.int32)), problem.n_levels)
    own_changes = type(problem).changes is not BaseItemProblem.changes
    for turn, probe in enumerate(probes):
        item, low, high = probe
        values = row(item, high)
        before, after, noise = np.diff(row(item, low)), np.diff(values), 1e-9 * np.abs(values).max()
        name = "{} from level {} to {}".format
        for point, steps in ((low, before), (high, after)):
            for level in np.flatnonzero(steps < -noise)[:1]:
                words = name(problem.labels[item], level, level + 1)
                yield _fault("monotone in the levels", (item, point, point), words, steps[level], steps[level])
        for level in np.flatnonzero(after > before + noise)[:1]:
            words = name(problem.labels[item], level, level + 1)
            yield _fault("lattice-submodular", probe, words, before[level], after[level])
        if own_changes and math.isqrt(turn) ** 2 == turn:  # It works out a whole table, so it is asked ever less.
            stated, true = problem.changes(np.array(high, np.int32))[item], values[1:] - values[0]
            for level in np.flatnonzero(~(np.abs(stated - true) <= 1e4 * noise + 1e-12))[:1]:
                text = f"{problem.labels[item]} gains {true[level]:.6g} at {_shown(high)}, but changes says "
                words = text + f"{stated[level]:.6g}"
                yield Counterexample("true to its objective", high, high, item, true[level], stated[level], words)


def function_faults(problem: BaseFunctionProblem, probes: Iterator[Probe]) -> Iterator[Counterexample]:
    """What `k_submodular=True` and `monotone=True` promise of a function too large to check in full."""
    row = _rows(problem.function, problem.n_levels)
    for probe in probes:
        element, low, high = probe
        first, values = row(element, low), row(element, high)
        before, after, noise = first[1:] - first[0], values[1:] - values[0], 1e-9 * np.abs([first, values]).max()
        label, same = problem.labels[element], (element, high, high)
        for point, seen in ((low, first), (high, values)):
            if seen.min() < -noise:
                at = _with(point, element, int(seen.argmin()))
                text = f"the function is {seen.min():.6g} at {_shown(at)}"
                yield Counterexample("non-negative", list(at), list(at), element, seen.min(), seen.min(), text)
        for kind in np.flatnonzero(after > before + noise)[:1]:
            yield _fault("orthant submodular", probe, f"{label} as type {kind + 1}", before[kind], after[kind])
        least = np.sort(after)[:2]
        if len(least) == 2 and least.sum() < -noise:
            yield _fault("pairwise monotone", same, f"{label}, summed over two types,", least.sum(), least.sum())
        if problem.monotone and least[0] < -noise:
            yield _fault("monotone", same, f"{label} as type {after.argmin() + 1}", least[0], least[0])
