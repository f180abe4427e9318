"""The options of the items family, as checked arrays: the levels' probabilities, and numbers that rise with them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError
from ...files import Numbers, read_numbers
from ...files.assumptions import assume
from ...files.options import GENERATED, is_generated, optional_numbers, spread
from ..item_generator import USUAL_LEVELS, random_chances

ROUNDING = 0.005  # Per level: probabilities may have been written with two decimals.
MOST_ROUNDING = 0.02  # The most by which a whole row's sum may miss 1.
MOST_LEVELS = 1000


class ItemTables(NamedTuple):
    """What `BaseItemProblem` takes."""

    chances: Array  # Shape (items, levels), or (1, levels) where all items are alike.
    costs: Array  # Shape (items, levels).
    notes: tuple[str, ...]


def read_item_tables(labels: Sequence[Any], level_probs: Any, costs: Any) -> ItemTables:
    """Read the options `level_probs` and `costs`, and put their rows in the order of `labels`."""
    given_chances = read_numbers("level_probs", level_probs).by(labels)
    given_costs = read_numbers("costs", costs).by(labels)
    chances = _level_table(given_chances, len(labels))
    cost_table = rising_table(given_costs, len(labels), chances.shape[1])
    return ItemTables(chances, cost_table, given_chances.notes + given_costs.notes)


def _level_table(level_probs: Numbers, n_items: int) -> Array:
    """Return the probabilities with a row for each item, or one for all. Each row must sum to 1."""
    given = level_probs.probabilities().values
    if level_probs.matched and given.ndim == 1:
        given = given[:, None]
    if given.ndim > 2 or (given.ndim == 2 and len(given) != n_items):
        raise InputError(f"level_probs has shape {given.shape}: give one per level, or {n_items} such rows")
    rows = np.atleast_2d(given)
    totals = rows.sum(axis=1)
    wrong = np.abs(totals - 1) > min(ROUNDING * rows.shape[1], MOST_ROUNDING)
    if wrong.any():
        row = int(wrong.argmax())
        first_entry = (row, 0) if given.ndim == 2 else (0,) * given.ndim
        where = level_probs.place(first_entry)
        raise InputError(f"{where}: the probabilities from here sum to {totals[row]:g}. Make each row sum to 1")
    return rows


def rising_table(given: Numbers, n_items: int, n_levels: int) -> Array:
    """Return numbers of 0 or more, shape (items, levels), which do not fall as the level rises."""
    values = given.values
    given.require(values >= 0, "is negative: give 0 or more")
    if values.ndim == 2 and values.shape[1] > n_levels:
        raise InputError(f"{given.source} has {values.shape[1]} levels, where there are {n_levels}: make them agree")
    one_item = n_items == 1 and values.shape == (n_levels,)
    if one_item or values.ndim == 2:
        given.require(np.diff(values, prepend=0) >= 0, "is below the level before: a higher level must not have less")
    if one_item:
        return values[None].copy()
    return spread(given, n_items, n_levels)


def count_levels(n_levels: int | None, generated: bool, level_probs: Any, *by_item: Numbers | None) -> int:
    """Return `n_levels`, or else the number that the given arrays imply, or else the usual one."""
    implied = _implied_levels(optional_numbers("level_probs", level_probs), by_item)
    if n_levels is not None:
        if implied is not None and implied != checks.whole("n_levels", n_levels):
            raise InputError(f"n_levels is {n_levels}, but the arrays have {implied} levels: leave it out")
        return checks.whole("n_levels", n_levels, high=MOST_LEVELS)
    if implied is not None:
        return checks.whole("n_levels", implied, high=MOST_LEVELS)
    return USUAL_LEVELS if generated or is_generated(level_probs) else 1


def _implied_levels(chances: Numbers | None, by_item: Sequence[Numbers | None]) -> int | None:
    """Return the number of levels that the given arrays have, or None if none goes by level."""
    if chances is not None:
        item_axes = 1 if chances.labels else 0
        return int(chances.values.shape[-1]) if chances.values.ndim > item_axes else 1
    for table in by_item:
        if table is not None and table.values.ndim == 2:
            return int(table.values.shape[1])
    return None


def item_levels(
    rng: np.random.Generator, level_probs: Any, generated: bool, n_items: int, n_levels: int
) -> Numbers | Array:
    """Return the levels' probabilities: as given, drawn for a generated instance or on request, or of one level."""
    given = optional_numbers("level_probs", level_probs)
    if given:
        return given
    if generated or is_generated(level_probs):
        return random_chances(rng, n_items, n_levels)
    if n_levels > 1:
        fix = f"give level_probs, or give it as {GENERATED!r} to have them drawn"
        raise InputError(f"the items have {n_levels} levels, whose probabilities are missing: {fix}")
    assume("Each item has one level, so nothing is left to chance (give level_probs).")
    return np.ones(1)


def unit_costs() -> Numbers:
    """Return a cost of 1 for every item, and report that as assumed."""
    assume("Each item costs 1 (give costs).")
    return read_numbers("costs", 1)
