"""Test the premises of the adaptive guarantees by enumeration."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .base import Problem, State
from .errors import InputError
from .lattice.base import LatticeState
from .ledger import Array

History = list[tuple[str, list[str]]]


@dataclass(frozen=True)
class Counterexample:
    """`purchase` gains `before` at `earlier` and `after` at `later`, which breaks `premise`."""

    premise: str
    earlier: Any
    later: Any
    purchase: Any
    before: float
    after: float
    text: str

    def __str__(self) -> str:
        return f"not {self.premise}: {self.text}"


def _successors(state: State, action: int) -> Iterator[tuple[float, float, State, list[str]]]:
    for probability, outcome in state.outcomes(action):
        if probability > 0:
            after = state.copy()
            yield probability, after.commit(action, outcome), after, state.describe(action, outcome)


def _exact_gains(state: State) -> Array:
    """By (action, level - 1), from the outcomes alone. NaN marks what cannot be bought."""
    if isinstance(state, LatticeState):
        column = np.arange(state.problem.n_levels)
        offered = (column >= state.levels[:, None]) & (column < state.problem.slots[:, None])
        return np.where(offered, LatticeState.block_gains(state), np.nan)
    gains = np.full((state.problem.n_purchases, 1), np.nan)
    for action in np.flatnonzero(state.unused()).tolist():
        gains[action] = sum(probability * reward for probability, reward, _, _ in _successors(state, action))
    return gains


def _in_words(history: History) -> str:
    steps = [f"{label} ({', '.join(seen) or 'nothing seen'})" for label, seen in history]
    return "after " + " then ".join(steps) if steps else "at the start"


def _blame(state: State, wrong: Array) -> tuple[tuple[int, int], str]:
    action, column = np.argwhere(wrong)[0].tolist()
    level = f" up to slot {column + 1}" if isinstance(state, LatticeState) else ""
    return (action, column), state.problem.action_label(action) + level


def check_premises(problem: Problem, max_states: int = 20_000) -> Counterexample | None:
    """Return a counterexample to adaptive monotonicity or submodularity, or None if both hold.

    Every reachable state is visited, whatever the budget, since the proofs run two policies in a row.
    """
    too_large = InputError(f"the check would pass max_states={max_states:,}: try a smaller instance")
    if problem.log_states() > np.log(max_states) + 12 and problem.log_states() != np.inf:
        raise too_large
    start = problem.start()
    known: dict[Hashable, Array] = {start.key(): _exact_gains(start)}
    noise = 1e-9 * np.nanmax(np.abs(known[start.key()]), initial=1e-3)
    waiting: list[tuple[State, History]] = [(start, [])]
    for state, history in waiting:
        gains = known[state.key()]
        if (gains < -noise).any():
            at, name = _blame(state, gains < -noise)
            text = f"{name} gains {gains[at]:.6g} {_in_words(history)}"
            return Counterexample("adaptive monotone", history, history, name, gains[at], gains[at], text)
        for action in np.flatnonzero(state.unused()).tolist():
            for _, _, after, seen in _successors(state, action):
                longer = [*history, (problem.action_label(action), seen)]
                if after.key() not in known:
                    known[after.key()] = _exact_gains(after)
                    waiting.append((after, longer))
                later = known[after.key()]
                if (later > gains + noise).any():
                    at, name = _blame(state, later > gains + noise)
                    text = f"{name} gains {gains[at]:.6g} {_in_words(history)}, but {later[at]:.6g} {_in_words(longer)}"
                    return Counterexample("adaptive submodular", history, longer, name, gains[at], later[at], text)
                if len(known) > max_states:
                    raise too_large
    return None
