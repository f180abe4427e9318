"""The `worth` option: what each customer or node adds to the objective."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...files import Numbers

MOST_WORTH = 1e15


def worth_of(given: Numbers, labels: Sequence[Any], noun: str) -> tuple[Array, tuple[str, ...]]:
    """Return the worths in the order of `labels`, and notes on the reading. `noun` says what the labels name."""
    given = given.by(labels, noun=noun)
    if given.values.shape not in ((), (len(labels),)):
        raise InputError(
            f"{given.source} has shape {given.values.shape}: give a number, or {len(labels):,}, one per {noun}"
        )
    given.require((given.values >= 0) & (given.values <= MOST_WORTH), f"is no worth: give 0 to {MOST_WORTH:g}")
    if given.values.max() < 1 / MOST_WORTH:
        raise InputError(f"{given.source} is 0, or nearly, for every {noun}: give some a worth")
    return np.broadcast_to(given.values, len(labels)).copy(), given.notes
