"""One episode under way: what each action does to it."""

import operator
from typing import Any

import gymnasium as gym
import numpy as np

from ..errors import InputError
from ..problems.derived import max_steps
from ..problems.problem import Problem
from ..problems.state import State, is_untouched
from ..problems.world import World
from .observations.spaces import check_alike

Step = tuple[float, bool, bool, bool]  # The reward, terminated, truncated, and whether the action was illegal.


class LiveEpisode:
    """A state, the world that it is played in, and the rules that end an episode.

    Parameters
    ----------
    state : State
        Where the episode starts. Steps change it in place.
    world : World or None
        What deals the outcomes. An environment that was never reset has none.
    """

    def __init__(self, state: State, world: World | None) -> None:
        self.world = world
        self._start_from(state)

    def _start_from(self, state: State) -> None:
        self.state = state
        self.mistakes = 0
        self.has_stopped = False
        # What is open at the start has a value, which the first step's reward includes.
        self.unpaid = state.value

    def take(self, action: int) -> Step:
        """Buy `action`, or stop if it is the last one. An illegal action buys nothing."""
        if self.world is None:
            raise gym.error.ResetNeeded("call reset() before step()")
        state = self.state
        is_illegal = False
        reward = self.unpaid
        if action == state.problem.n_purchases:
            self.has_stopped = True
        elif self.has_stopped or not state.ledger.mask[action]:
            is_illegal = True
            self.mistakes += 1
        else:
            reward += state.play(action, self.world)
        self.unpaid = 0.0
        terminated = self.has_stopped or state.finished
        truncated = is_illegal and not terminated and too_many_mistakes(self.mistakes, state.problem)
        return reward, terminated, truncated, is_illegal

    def rewind(self, earlier: State) -> None:
        """Go on from a copy of `earlier`, in the same world."""
        check_alike(earlier, self.state)
        self._start_from(earlier.copy())  # Steps change a state in place, and the user may rewind to it again.
        if not is_untouched(earlier):
            self.unpaid = 0.0

    def without_world(self) -> "LiveEpisode":
        """Return an episode that has come as far, and holds nothing that leads to this one's world."""
        other = LiveEpisode(self.state, None)
        other.mistakes = self.mistakes
        other.has_stopped = self.has_stopped
        other.unpaid = self.unpaid
        return other


def too_many_mistakes(count: int, problem: Problem) -> bool:
    """Tell whether `count` illegal actions truncate an episode: as many as the longest legal one has purchases do."""
    return count >= max_steps(problem)


def as_action(action: Any, stop: int) -> int:
    """Return `action` as a whole number from 0 to `stop`, or refuse it."""
    is_boxed = isinstance(action, np.ndarray) and action.size == 1
    try:
        index = operator.index(action.item() if is_boxed else action)
    except TypeError:
        index = -1
    if not 0 <= index <= stop:
        hint = ", which is the first of what predict returns" if isinstance(action, tuple) else ""
        raise InputError(f"action {action!r} is outside the space: give a whole number from 0 to {stop}{hint}")
    return index
