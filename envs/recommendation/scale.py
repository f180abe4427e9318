"""How ratings become responses."""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...files import read_numbers
from ...files.assumptions import assume
from ...files.ratings import Ratings

USUAL_CUTOFFS = np.array([2, 3, 4])  # In fifths of the scale, which are stars where it has five.
HIGHEST_RATING = 100  # Higher numbers are taken to be counts, such as of plays.
MOST_CUTOFFS = 20


class Scale(NamedTuple):
    """A scale of ratings. A rating's response is the number of cutoffs that it is above."""

    cutoffs: tuple[float, ...]
    lowest: float
    highest: float

    def responses(self, ratings: Array | float) -> Array:
        """Return the response to each rating, from 0 to the number of cutoffs."""
        return np.asarray(np.searchsorted(self.cutoffs, ratings), np.int8)

    def rating(self, response: int) -> float:
        """Return the highest rating that has this response."""
        return (*self.cutoffs, self.highest)[response]


FIVE_STARS = Scale((2.0, 3.0, 4.0), lowest=0.0, highest=5.0)


def scale_of(ratings: Ratings, cutoffs: Any) -> Scale:
    """Return the scale with the user's cutoffs, or else with those that suit the ratings' range."""
    distinct = np.unique(ratings.values)
    lowest = min(0.0, float(distinct[0]))
    highest = float(np.ceil(distinct[-1]))
    if cutoffs is None:
        chosen = _usual_cutoffs(ratings.name, distinct, lowest, highest)
        passed = ", ".join(f"{cutoff:g}" for cutoff in chosen)
        assume(f"A response is the number of these that the rating is above: {passed} (give cutoffs).")
    else:
        chosen = _given_cutoffs(cutoffs)
        if chosen[0] >= distinct[-1]:
            raise InputError(
                f"no rating in {ratings.name} is above the first cutoff, {chosen[0]:g}: give lower cutoffs"
            )
    if highest <= chosen[-1]:
        highest = chosen[-1] + 1
    return Scale(tuple(chosen.tolist()), min(lowest, float(chosen[0])), float(highest))


def _usual_cutoffs(name: str, distinct: Array, lowest: float, highest: float) -> Array:
    """Cut the scale at two, three and four fifths. Likes, with or without dislikes, have one cutoff, at 0."""
    if set(distinct.tolist()) <= {-1, 0, 1} and highest == 1:
        return np.zeros(1)
    span = highest - lowest
    stands_apart = span > FIVE_STARS.highest and np.diff(distinct).max(initial=0) > span / 2
    if stands_apart or not 0 < highest <= HIGHEST_RATING:
        raise InputError(
            f"the ratings in {name} run from {distinct[0]:g} to {distinct[-1]:g}, and fill no usual scale. Remove any "
            "code for a missing rating, or give cutoffs: the ratings above which the responses 1, 2 and so on begin"
        )
    return np.asarray(lowest + span * USUAL_CUTOFFS / 5).round(9)


def _given_cutoffs(cutoffs: Any) -> Array:
    values = np.atleast_1d(read_numbers("cutoffs", cutoffs).values)
    if values.ndim > 1 or len(values) > MOST_CUTOFFS or (np.diff(values) <= 0).any():
        raise InputError(f"cutoffs is {cutoffs!r}: give up to {MOST_CUTOFFS} ratings, each above the one before")
    return values
