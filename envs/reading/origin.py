"""An instance is either generated or the user's. Nothing is drawn for the user's, unless they name a generator."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...engine.streams import Stream
from ...errors import InputError
from ...files import Numbers


def by_element(numbers: Numbers | None, by_level: bool = False) -> Numbers | None:
    """Return `numbers` if they tell elements apart. One number, or with `by_level` one per level, does not."""
    if numbers is None:
        return None
    axes_of_a_setting = 1 if by_level else 0
    return numbers if numbers.labels or numbers.values.ndim > axes_of_a_setting else None


def generates(option: str, main: Any, sizes: dict[str, Any], data: Iterable[Numbers | None]) -> bool:
    """Tell whether to generate `option`, on which an instance rests, and whose value is `main`.

    `sizes` are the options that ask for a generated one. `data` are the user's other data, which are refused if
    neither `main` nor a size goes with them.
    """
    asked = [name for name, size in sizes.items() if size is not None]
    if main is not None and asked:
        raise InputError(f"{' and '.join(sizes)} size a generated instance: leave them out with your own data")
    if main is not None or asked:
        return main is None
    own = next(filter(None, data), None)
    if own:
        fix = f"give {option} too, or {next(iter(sizes))} to have it generated"
        raise InputError(f"{own.source} is data of your own, but {option} is missing: {fix}")
    return True


def rng_unless_own(rng: np.random.Generator, generated: bool) -> np.random.Generator:
    """Return the generator for draws that are no data, such as samples. On the user's data it is always the same."""
    return rng if generated else Stream.INSTANCE.rng(0)
