"""An instance is either generated or the user's. Nothing is drawn for the user's, unless they name a generator."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...engine.streams import Stream
from ...errors import InputError
from ...files import Numbers


def by_element(numbers: Numbers | None, by_level: bool = False) -> Numbers | None:
    """`numbers`, if they tell elements apart. One number, or with `by_level` one for each level, is only a setting."""
    if numbers is None:
        return None
    axes_of_a_setting = 1 if by_level else 0
    return numbers if numbers.labels or numbers.values.ndim > axes_of_a_setting else None


def generates(option: str, main: Any, sizes: dict[str, Any], data: Iterable[Numbers | None]) -> bool:
    """Whether to generate the option that an instance rests on. `sizes` are the options that ask for that."""
    asked = [name for name, size in sizes.items() if size is not None]
    if main is not None and asked:
        raise InputError(f"{' and '.join(sizes)} size a generated instance: leave them out with your own data")
    if main is not None or asked:
        return main is None
    if own := next(filter(None, data), None):
        fix = f"give {option} too, or {next(iter(sizes))} to have it generated"
        raise InputError(f"{own.source} is data of your own, but {option} is missing: {fix}")
    return True


def rng_unless_own(rng: np.random.Generator, generated: bool) -> np.random.Generator:
    """For chance that is no part of an instance's data, such as its samples: on the user's it is always the same."""
    return rng if generated else Stream.INSTANCE.rng(0)
