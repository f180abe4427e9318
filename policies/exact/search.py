"""The exact optimum of any problem, by a depth-first search over the states that outcomes lead to.

A state's value is 0, for stopping, or the best over the purchases of the mean reward plus the next state's value.
Values are remembered by the state's key, so a state that several orders of purchases reach is solved once.
"""

import hashlib
import pickle
from collections.abc import Callable, Generator, Hashable, Iterable

import numpy as np

from ...engine.streams import Stream
from ...problems.constraints.combined import is_ordered, own_constraints
from ...problems.constraints.travel import travel_of
from ...problems.derived import log_states, untouched
from ...problems.family_traits import with_budget_mode
from ...problems.premises.states import ORDERLESS, sampled_faults
from ...problems.problem import Problem
from ...problems.state import State, distribution, own_attributes
from ...problems.structures.cascade import CascadeState
from ...problems.world import Outcome
from .base import Solver

MOST_LOG_STATES = 12.5  # A problem that reckons on more states is not tried.
MOST_TRANSITIONS = 600_000  # A transition is one outcome of one purchase in one state.
TRANSITION_WORK = 25  # What one takes, in the units of `Solver.work`.


class _TooLargeError(Exception):
    """The search has passed its limit of transitions."""


class StateSearch(Solver):
    """The search, with the values found so far. It takes states with the same `key` to be one."""

    def __init__(
        self, key: Callable[[State], Hashable] = lambda state: state.key(), limit: int = MOST_TRANSITIONS
    ) -> None:
        self._key = key
        self.limit = limit
        self.values: dict[Hashable, float] = {}  # What the best policy still earns from each state.
        self.losses: dict[Hashable, float] = {}  # The most that any episode can still lose, where it can.
        self.transitions = 0.0
        self.work = 0.0
        self.met_chance = False

    def key(self, state: State) -> Hashable:
        """Return the state's key, with whatever else the constraints depend on."""
        if not state.problem.constraints:
            return self._key(state)
        # Constraints may tell apart elements that are alike to the objective.
        key = (self._key(state), state.levels.tobytes())
        if travel_of(state.problem) or own_constraints(state.problem):
            return key, state.last_element, f"{state.spent:.12g}"
        return key

    def value(self, state: State) -> float:
        """Return what the best policy still earns from `state`, and search only if that is not known."""
        known = self.values.get(self.key(state))
        return super().value(state) if known is None else known

    def most_loss(self, start: State) -> float:
        """Return the largest loss that the search met on any way from `start`."""
        return self.losses.get(self.key(start), 0.0)

    def _count(self, transitions: float) -> None:
        self.transitions += transitions
        if self.transitions > self.limit:
            raise _TooLargeError

    def _outcomes(self, state: State, action: int) -> Iterable[tuple[float, Outcome]]:
        """Many cascades end alike, so the number of their outcomes does not show the work of listing them."""
        if isinstance(state, CascadeState):
            return state.counted_outcomes(action, self._count)
        return distribution(state, action)

    def _action_values(self, state: State) -> Generator[State, None, dict[int, float]]:
        """Return each purchase's value, after yielding each next state whose value must be found first."""
        worth = {}
        loss = 0.0
        for action in np.flatnonzero(state.affordable()).tolist():
            total = 0.0
            for probability, outcome in self._outcomes(state, action):
                self._count(1)
                if probability > 0:
                    self.met_chance |= probability < 1
                    after = state.copy()
                    reward = after.commit(action, outcome)
                    key = self.key(after)
                    if not after.finished and key not in self.values:
                        yield after
                    total += probability * (reward + self.values.get(key, 0.0))
                    loss = max(loss, self.losses.get(key, 0.0) - reward)
            worth[action] = total
        if loss > 0:
            self.losses[self.key(state)] = loss
        return worth

    def action_values(self, state: State) -> dict[int, float]:
        """Search from `state`, and return what each affordable purchase and the best policy after it earn."""
        # An explicit stack, since an episode may be longer than Python's recursion limit.
        self.transitions = 0
        stack = [(state, self._action_values(state))]
        while True:
            current, unsolved = stack[-1]
            try:
                after = next(unsolved)
                stack.append((after, self._action_values(after)))
            except StopIteration as done:
                worth: dict[int, float] = done.value
                self.values[self.key(current)] = max([0.0, *worth.values()])
                stack.pop()
                if not stack:
                    return worth


def _solved(solver: StateSearch, problem: Problem) -> StateSearch | None:
    """Run the search from the start. Returns the solver, or None if it passed its limit."""
    try:
        solver.action_values(with_budget_mode(problem, soft=False).start())
    except _TooLargeError:
        return None
    solver.limit = MOST_TRANSITIONS
    solver.work = TRANSITION_WORK * solver.transitions
    return solver


def _memory(state: State) -> bytes:
    """A digest of what a user's state keeps of its own."""
    own = own_attributes(state)
    try:
        return hashlib.blake2b(pickle.dumps([value for value in own if value is not state.problem])).digest()[:16]
    except (pickle.PicklingError, AttributeError, TypeError):
        return b""


def solve(problem: Problem, most: int = MOST_TRANSITIONS) -> Solver | None:
    """Solve the problem within `most` transitions, or return None."""
    if log_states(problem) > MOST_LOG_STATES:
        return None
    if is_ordered(problem):  # Its steps are slower.
        most = min(most, MOST_TRANSITIONS // 5)
    has_own_key = type(untouched(problem)).key is not State.key
    if has_own_key:
        return _solved(StateSearch(limit=most), problem)
    return _solved_with_default_key(problem, most)


def _solved_with_default_key(problem: Problem, most: int) -> Solver | None:
    """The default key forgets the order of purchases. Where a user's state remembers it, so must the solver."""
    met: set[tuple[Hashable, bytes]] = set()

    def key_with_memory(state: State) -> tuple[Hashable, bytes]:
        return state.key(), _memory(state)

    def noting_key(state: State) -> Hashable:
        if not state.finished:
            met.add(key_with_memory(state))
        return state.key()

    forgetful = _solved(StateSearch(noting_key, most), problem)
    if forgetful is None or len(met) <= len(forgetful.values):  # No key stood for two memories.
        return forgetful
    limit = min(max(50_000, 4 * int(forgetful.transitions)), MOST_TRANSITIONS)
    mindful = _solved(StateSearch(key_with_memory, limit), problem)
    if mindful is not None:
        return mindful
    # The memory may be a mere log. The first answer stands unless the order is seen to matter.
    faults = sampled_faults(problem.start(), Stream.CHECKS.rng(0), 15_000)
    return None if any(fault.premise == ORDERLESS for fault in faults) else forgetful
