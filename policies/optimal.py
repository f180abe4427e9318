"""The exact optimum under the hard budget, by dynamic programming over revealed states."""

import hashlib
import pickle
from collections.abc import Callable, Generator, Hashable

import numpy as np

from ..engine.streams import Stream
from ..errors import InputError
from ..problems.base import Problem, State, distribution
from ..problems.counterexample import REPEATABLE, Counterexample
from ..problems.premises.states import ORDERLESS, full_key, sampled_faults
from .base import ADAPTIVE, Actions, Guarantee, voided

MOST_LOG_STATES = 12.5
MOST_TRANSITIONS = 600_000
TOO_LARGE = "the instance has too many states to solve exactly: make it smaller, or use rollout"
SOURCE = "dynamic programming"


class _TooLarge(Exception):
    pass


class Solver:
    def __init__(
        self, key: Callable[[State], Hashable] = lambda state: state.key(), limit: int = MOST_TRANSITIONS
    ) -> None:
        self.key, self.limit = key, limit
        self.values: dict[Hashable, float] = {}  # What the best policy still earns from each state.
        self.losses: dict[Hashable, float] = {}  # The most that any episode can still lose, where it can.
        self.transitions = 0
        self.met_chance = False

    def _action_values(self, state: State) -> Generator[State, None, dict[int, float]]:
        """Yields each successor whose value must be found first."""
        worth, loss = {}, 0.0
        for action in np.flatnonzero(state.affordable()).tolist():
            total = 0.0
            for probability, outcome in distribution(state, action):
                self.transitions += 1
                if self.transitions > self.limit:
                    raise _TooLarge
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


def _solved(solver: Solver, problem: Problem) -> Solver | None:
    try:
        solver.action_values(problem.with_mode(False).start())
    except _TooLarge:
        return None
    return solver


def _memory(state: State) -> bytes:
    """A digest of what a user's state keeps of its own."""
    own = [
        value
        for name, value in vars(state).items()
        if name not in ("problem", "ledger", "evaluations", "_bought_and_seen")
    ]
    try:
        return hashlib.blake2b(pickle.dumps([value for value in own if value is not state.problem])).digest()[:16]
    except (pickle.PicklingError, AttributeError, TypeError):
        return b""


def _solve(problem: Problem) -> Solver | None:
    """The default key forgets the order of purchases. Where a user's state remembers it, so must the solver."""
    if type(problem.untouched()).key is not State.key:
        return _solved(Solver(), problem)
    met: set[tuple[Hashable, bytes]] = set()

    def noting(state: State) -> Hashable:
        if not state.finished:
            met.add((state.key(), _memory(state)))
        return state.key()

    forgetful = _solved(Solver(noting), problem)
    if forgetful is None or len(met) <= len(forgetful.values):
        return forgetful
    limit = min(max(50_000, 4 * forgetful.transitions), MOST_TRANSITIONS)
    if mindful := _solved(Solver(lambda state: (state.key(), _memory(state)), limit), problem):
        return mindful
    faults = sampled_faults(problem.start(), Stream.CHECKS.rng(0), 15_000)
    return None if any(fault.premise == ORDERLESS for fault in faults) else forgetful


def solver_of(problem: Problem) -> Solver | None:
    return problem.remember("solver", lambda: _solve(problem) if problem.log_states() <= MOST_LOG_STATES else None)


def exact_optimum(problem: Problem) -> float | None:
    """The best policy's expected objective, or None if the instance is too large."""
    solver = solver_of(problem)
    if solver is None:
        return None
    start = problem.start()
    return start.value + solver.values[solver.key(start)]


def optimal(state: State, rng: np.random.Generator) -> Actions:
    """The best policy there is, on an instance small enough to solve."""
    solver = solver_of(state.problem)
    if solver is None:
        raise InputError(f"optimal cannot run: {TOO_LARGE}")
    choices: dict[Hashable, int | None] = state.problem.remember("optimal actions", dict)
    while True:
        key = (solver.key(state), full_key(state))
        if key not in choices:
            worth = solver.action_values(state)
            best = max([0.0, *worth.values()])
            choices[key] = next((a for a, value in worth.items() if value >= best * (1 - 1e-12) > 0), None)
        if (action := choices[key]) is None:
            return
        yield action


def objection(problem: Problem) -> str | None:
    return TOO_LARGE if solver_of(problem) is None else None


def guarantees(problem: Problem) -> list[Guarantee]:
    return [Guarantee(1.0, ADAPTIVE, True, "it is the optimum", SOURCE)]


def disproved(claimed: list[Guarantee], fault: Counterexample | None) -> list[Guarantee]:
    """What is left of guarantees once a premise is seen to fail. The exact optimum needs only a repeatable problem."""
    if fault is None:
        return claimed
    spared = SOURCE if fault.premise != REPEATABLE else None
    void = voided(claimed, f"the problem is not {fault.premise}")
    return [old if old.source == spared or not old.applies else new for old, new in zip(claimed, void, strict=True)]
