"""An agent's progress in one episode: it turns a policy's generator into one action for each call of `act`."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from numpy.random import Generator

from ..arrays import Array
from ..policies.base import Actions
from ..problems.plan import level_after
from ..problems.state import State
from ..problems.world import Outcome

Play = Callable[[State, Generator], Actions]


class _Trace(NamedTuple):
    """All that a run of a policy has met. A generator cannot be copied, so a copy runs the policy again on this."""

    start: State
    coins: Mapping[str, Any]  # The random generator's state at the start.
    actions: tuple[int, ...] = ()
    outcomes: tuple[Outcome, ...] = ()  # It lacks the latest action's until that is seen to be bought.


class Playthrough:
    """The state, the agent's random generator, and where its policy stands. A copy goes on as the original does."""

    _actions: Actions | None = None  # The running policy. A copy lacks it until it has replayed the trace.
    _last: tuple[int, Array] | None = None  # The latest choice, and the levels before it.
    _trace: _Trace | None = None  # None for a policy that can simply start anew.

    def __init__(self, state: State, rng: Generator) -> None:
        self.state = state
        self.rng = rng

    def next_action(self, play: Play, can_restart: Callable[[State], bool]) -> int:
        """Return the policy's next action. If something else was bought than it last chose, it starts anew.

        `can_restart` says whether a policy that begins in a state loses nothing by beginning anew later.
        """
        state = self.state
        if self._last is not None:
            action, before = self._last
            if (state.levels == before).all():  # No step was taken since the last call.
                return action
            if self._is_obeyed():
                self._note_outcome()
            else:
                self._actions = None
                self._trace = None
        if self._actions is None and self._trace is not None:
            self._actions = self._replayed(play, self._trace)
        if self._actions is None:
            self._trace = None if can_restart(state) else _Trace(state.copy(), self.rng.bit_generator.state)
            self._actions = play(state, self.rng)
        action = next(self._actions, state.problem.n_purchases)
        self._last = (action, state.levels.copy())
        if self._trace is not None:
            self._trace = self._trace._replace(actions=(*self._trace.actions, action))
        return action

    def _is_obeyed(self) -> bool:
        """Tell whether the latest choice was bought once, and nothing else was."""
        problem = self.state.problem
        if self._last is None or self._last[0] >= problem.n_purchases:
            return False
        action, before = self._last
        element = problem.element_of(action)
        changed_elements = (self.state.levels != before).nonzero()[0].tolist()
        if changed_elements != [element]:
            return False
        level = self.state.levels[element]
        expected = level_after(problem, action, before[element])
        if expected is None:  # The new level is left to chance.
            return bool(level > before[element])
        return bool(level == expected)

    def _note_outcome(self) -> None:
        """Add the outcome of the latest purchase to the trace, unless it is there already."""
        trace = self._trace
        if trace is not None and len(trace.outcomes) < len(trace.actions):
            self._trace = trace._replace(outcomes=(*trace.outcomes, self.state.last_outcome()))

    def _replayed(self, play: Play, trace: _Trace) -> Actions:
        """Return a new run of the policy, led through the same outcomes with the same random draws."""
        twin = trace.start.copy()
        self.rng.bit_generator.state = trace.coins
        actions = play(twin, self.rng)
        for action, outcome in zip(trace.actions, trace.outcomes, strict=True):
            next(actions, None)
            twin.commit(action, outcome)
        # The policy holds the twin. By sharing the real state's attributes, it sees every later purchase.
        twin.__dict__ = vars(self.state)
        return actions

    def __getstate__(self) -> dict[str, Any]:
        if self._is_obeyed():
            self._note_outcome()
        return {name: value for name, value in vars(self).items() if name != "_actions"}
