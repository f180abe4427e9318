"""The `prior` option: the a and b of each medium's Beta law."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...files import Numbers, read_numbers
from ...files.aliases import TableLike
from ...files.labels import as_label
from ...files.roles import name_words

LEAST = 1e-6  # Of a and b.
MOST = 1e9
_COLUMNS = {"a": 0, "alpha": 0, "b": 1, "beta": 1}


def _columns_of_a_and_b(names: Sequence[str]) -> list[int]:
    """Return [0, 1] if the names are a and b, [1, 0] if they are b and a, and otherwise an empty list."""
    columns = [column for name in names for word, column in _COLUMNS.items() if word in name_words(name)]
    if len(names) == 2 and sorted(columns) == [0, 1]:
        return columns
    return []


def read_prior(value: TableLike | None) -> Numbers | None:
    """Read the option, if it is given. The columns of a table with a header go by their names."""
    if value is None:
        return None
    given = read_numbers("prior", value, by_topic=True)
    given.require((given.values >= LEAST) & (given.values <= MOST), f"is no a or b: give {LEAST:g} to {MOST:g}")
    if given.values.shape == (2,) and given.keys and _columns_of_a_and_b(given.keys[0].labels):
        given = dataclasses.replace(given, titles=tuple(given.keys[0].labels), keys=(), unlabelled=None)
    if all(title.startswith("column ") for title in given.titles):
        return given
    columns = _columns_of_a_and_b(given.titles)
    if not columns:
        raise InputError(f"{given.source}: {', '.join(given.titles[:8])} is no prior: name two columns a and b")

    def ordered(numbers: Numbers) -> Numbers:
        inner = ordered(numbers.unlabelled) if numbers.unlabelled else None
        return dataclasses.replace(numbers, values=numbers.values[..., columns], unlabelled=inner)

    return ordered(given)


def prior_table(prior: Numbers, media: Sequence[Any]) -> Array:
    """Return a and b with shape (media, 2), from a prior that is matched to the media."""
    n_media = len(media)
    if prior.values.shape == (2,) and set(prior.titles) == set(map(as_label, media)):
        raise InputError(
            f"{prior.source} has one number for each medium: give each a pair, or give one plain pair a, b"
        )
    if prior.values.shape != (n_media, 2) and (prior.matched or prior.values.shape != (2,)):
        raise InputError(
            f"{prior.source} has shape {prior.values.shape}: give a pair a, b, or one for each of {n_media:,} media"
        )
    return np.array(np.broadcast_to(prior.values, (n_media, 2)), order="C")
