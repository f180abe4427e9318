"""The exact optimum under the hard budget, by dynamic programming over revealed states."""

from __future__ import annotations

from collections.abc import Generator, Hashable

import numpy as np

from ..problems.base import Problem, State
from ..problems.errors import InputError
from .base import ADAPTIVE, Actions, Guarantee

MOST_LOG_STATES = 12.5
MOST_TRANSITIONS = 600_000
TOO_LARGE = "the instance has too many states to solve exactly: make it smaller, or use rollout"


class _TooLarge(Exception):
    pass


class Solver:
    def __init__(self) -> None:
        self.values: dict[Hashable, float] = {}  # What the best policy still earns from each state.
        self.transitions = 0

    def _action_values(self, state: State) -> Generator[State, None, dict[int, float]]:
        """Yields each successor whose value must be found first."""
        worth = {}
        for action in np.flatnonzero(state.affordable()).tolist():
            total = 0.0
            for probability, outcome in state.outcomes(action):
                self.transitions += 1
                if self.transitions > MOST_TRANSITIONS:
                    raise _TooLarge
                if probability > 0:
                    after = state.copy()
                    reward, key = after.commit(action, outcome), after.key()
                    if not after.finished and key not in self.values:
                        yield after
                    total += probability * (reward + self.values.get(key, 0.0))
            worth[action] = total
        return worth

    def action_values(self, state: State) -> dict[int, float]:
        # An explicit stack, since an episode may be longer than Python's recursion limit.
        self.transitions = 0
        stack = [(state, self._action_values(state))]
        while True:
            try:
                after = next(stack[-1][1])
                stack.append((after, self._action_values(after)))
            except StopIteration as done:
                worth: dict[int, float] = done.value
                self.values[stack.pop()[0].key()] = max([0.0, *worth.values()])
                if not stack:
                    return worth


def _solver(problem: Problem) -> Solver | None:
    def solve() -> Solver | None:
        solver = Solver()
        try:
            solver.action_values(problem.with_mode(False).start())
        except _TooLarge:
            return None
        return solver

    return problem.remember("solver", lambda: solve() if problem.log_states() <= MOST_LOG_STATES else None)


def exact_optimum(problem: Problem) -> float | None:
    """The best policy's expected objective, or None if the instance is too large."""
    solver = _solver(problem)
    if solver is None:
        return None
    start = problem.start()
    return start.value + solver.values[start.key()]


def optimal(state: State, rng: np.random.Generator) -> Actions:
    """The best policy there is, on an instance small enough to solve."""
    solver = _solver(state.problem)
    if solver is None:
        raise InputError(f"optimal cannot run: {TOO_LARGE}")
    choices: dict[Hashable, int | None] = state.problem.remember("optimal actions", dict)
    while True:
        # States with one key have one value, but may differ in which action earns it.
        key = (state.key(), state.levels.tobytes(), *(array.tobytes() for array, _ in state.revealed().values()))
        if key not in choices:
            worth = solver.action_values(state)
            best = max([0.0, *worth.values()])
            choices[key] = next((a for a, value in worth.items() if value >= best * (1 - 1e-12) > 0), None)
        if (action := choices[key]) is None:
            return
        yield action


def objection(problem: Problem) -> str | None:
    return TOO_LARGE if _solver(problem) is None else None


def guarantees(problem: Problem) -> list[Guarantee]:
    return [Guarantee(1.0, ADAPTIVE, True, "it is the optimum", "dynamic programming")]
