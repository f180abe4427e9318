"""Independent trials: list their outcomes, and check one that was observed."""

import itertools
import math
from collections.abc import Iterator, Sequence

from ..arrays import Array
from ..errors import InputError


def subsets(members: Array, chances: Array) -> Iterator[tuple[float, tuple[int, ...]]]:
    """Each set of members that can succeed together, after its probability."""
    options = [
        [(p, kept) for p, kept in ((chance, (member,)), (1 - chance, ())) if p > 0]
        for member, chance in zip(members.tolist(), chances.tolist(), strict=True)
    ]
    for picks in itertools.product(*options):
        yield math.prod(p for p, _ in picks), tuple(member for _, kept in picks for member in kept)


def check_indices(outcome: Sequence[int], count: int) -> None:
    if len(set(outcome)) < len(outcome) or not all(index == int(index) and 0 <= index < count for index in outcome):
        raise InputError(f"an outcome must list whole numbers from 0 to {count - 1}, each at most once")
