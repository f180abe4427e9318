"""Independent trials: list their outcomes, and check one that was observed."""

import itertools
import math
from collections.abc import Iterator, Sequence

from ..arrays import Array
from ..errors import InputError


def subsets(members: Array, chances: Array) -> Iterator[tuple[float, tuple[int, ...]]]:
    """Yield the probability and the members of each set that can succeed together. Both have shape (members,)."""
    trials = []
    for member, chance in zip(members.tolist(), chances.tolist(), strict=True):
        results: list[tuple[float, tuple[int, ...]]] = []
        if chance > 0:
            results.append((chance, (member,)))
        if chance < 1:
            results.append((1 - chance, ()))
        trials.append(results)
    for joint in itertools.product(*trials):
        probability = math.prod(chance for chance, _ in joint)
        yield probability, tuple(member for _, successes in joint for member in successes)


def check_indices(outcome: Sequence[int], count: int) -> None:
    """Raise InputError unless the outcome lists distinct whole numbers from 0 to `count` - 1."""
    has_repeats = len(set(outcome)) < len(outcome)
    if has_repeats or not all(index == int(index) and 0 <= index < count for index in outcome):
        raise InputError(f"an outcome must list whole numbers from 0 to {count - 1}, each at most once")
