"""Any problem: a search over the states that outcomes lead to."""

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

MOST_LOG_STATES = 12.5
MOST_TRANSITIONS = 600_000
TRANSITION_WORK = 25


class _TooLarge(Exception):
    pass


class StateSearch(Solver):
    def __init__(
        self, key: Callable[[State], Hashable] = lambda state: state.key(), limit: int = MOST_TRANSITIONS
    ) -> None:
        self._key, self.limit = key, limit
        self.values: dict[Hashable, float] = {}  # What the best policy still earns from each state.
        self.losses: dict[Hashable, float] = {}  # The most that any episode can still lose, where it can.
        self.transitions = self.work = 0.0
        self.met_chance = False

    def key(self, state: State) -> Hashable:
        if not state.problem.constraints:
            return self._key(state)
        # Constraints may tell apart elements that are alike to the objective.
        key = (self._key(state), state.levels.tobytes())
        if travel_of(state.problem) or own_constraints(state.problem):
            return key, state.last_element, f"{state.spent:.12g}"
        return key

    def value(self, state: State) -> float:
        known = self.values.get(self.key(state))
        return super().value(state) if known is None else known

    def most_loss(self, start: State) -> float:
        return self.losses.get(self.key(start), 0.0)

    def _count(self, transitions: float) -> None:
        self.transitions += transitions
        if self.transitions > self.limit:
            raise _TooLarge

    def _outcomes(self, state: State, action: int) -> Iterable[tuple[float, Outcome]]:
        """Many cascades end alike, so the number of their outcomes does not show the work of listing them."""
        if isinstance(state, CascadeState):
            return state.counted_outcomes(action, self._count)
        return distribution(state, action)

    def _action_values(self, state: State) -> Generator[State, None, dict[int, float]]:
        """Yields each successor whose value must be found first."""
        worth, loss = {}, 0.0
        for action in np.flatnonzero(state.affordable()).tolist():
            total = 0.0
            for probability, outcome in self._outcomes(state, action):
                self._count(1)
                if probability > 0:
                    self.met_chance |= probability < 1
                    after = state.copy()
                    reward, key = after.commit(action, outcome), self.key(after)
                    if not after.finished and key not in self.values:
                        yield after
                    total += probability * (reward + self.values.get(key, 0.0))
                    loss = max(loss, self.losses.get(key, 0.0) - reward)
            worth[action] = total
        if loss > 0:
            self.losses[self.key(state)] = loss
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
                self.values[self.key(stack.pop()[0])] = max([0.0, *worth.values()])
                if not stack:
                    return worth


def _solved(solver: StateSearch, problem: Problem) -> StateSearch | None:
    try:
        solver.action_values(with_budget_mode(problem, soft=False).start())
    except _TooLarge:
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
    """The default key forgets the order of purchases. Where a user's state remembers it, so must the solver."""
    if log_states(problem) > MOST_LOG_STATES:
        return None
    most = min(most, MOST_TRANSITIONS // 5) if is_ordered(problem) else most  # Its steps are slower.
    if type(untouched(problem)).key is not State.key:
        return _solved(StateSearch(limit=most), problem)
    met: set[tuple[Hashable, bytes]] = set()

    def noting(state: State) -> Hashable:
        if not state.finished:
            met.add((state.key(), _memory(state)))
        return state.key()

    forgetful = _solved(StateSearch(noting, most), problem)
    if forgetful is None or len(met) <= len(forgetful.values):
        return forgetful
    limit = min(max(50_000, 4 * int(forgetful.transitions)), MOST_TRANSITIONS)
    if mindful := _solved(StateSearch(lambda state: (state.key(), _memory(state)), limit), problem):
        return mindful
    faults = sampled_faults(problem.start(), Stream.CHECKS.rng(0), 15_000)
    return None if any(fault.premise == ORDERLESS for fault in faults) else forgetful
