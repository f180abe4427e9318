"""Outcomes that a user reports: read one from its words, and check that it could happen.

By default both list the purchase's outcomes. An application that has too many of them registers its own.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import singledispatch
from typing import TYPE_CHECKING

from ..errors import InputError, unknown
from .world import Outcome

if TYPE_CHECKING:
    from .state import State


@singledispatch
def interpret(state: State, action: int, seen: Sequence[str]) -> Outcome:
    """Return the outcome of `action` that the words `seen` stand for. It undoes `state.describe`."""
    return find_described(state, action, seen)


@singledispatch
def check_outcome(state: State, action: int, outcome: Outcome) -> None:
    """Raise InputError unless `action` can have this outcome now."""
    check_listed(state, action, outcome)


@singledispatch
def sees_ratings(problem: object) -> bool:
    """Tell whether what is seen is a rating, so that a history may have the columns of a table of ratings."""
    return False


def find_described(state: State, action: int, seen: Sequence[str]) -> Outcome:
    """Return the one of `state.outcomes(action)` that `state.describe` gives as `seen`."""
    possible = [outcome for probability, outcome in state.outcomes(action) if probability > 0]
    by_words = {tuple(state.describe(action, outcome)): outcome for outcome in possible}
    if tuple(seen) not in by_words:
        names = (" ".join(words) for words in by_words)
        raise unknown(f"outcome of {state.problem.action_label(action)},", " ".join(seen), names)
    return by_words[tuple(seen)]


def check_listed(state: State, action: int, outcome: Outcome) -> None:
    """Raise InputError unless `state.outcomes(action)` gives `outcome` a chance."""
    if not any(probability > 0 and outcome == other for probability, other in state.outcomes(action)):
        raise InputError(f"{state.problem.action_label(action)} cannot have the outcome {outcome!r} now")
