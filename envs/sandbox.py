"""An episode for an environment that must not hold its world."""

import contextlib
from collections.abc import Iterator

from ..errors import InputError
from ..problems.problem import Problem
from ..problems.state import State
from ..problems.world import World
from .episode import LiveEpisode, Step


class ProtocolError(InputError):
    """Something stepped or reset the environment out of turn. Whoever catches it knows who."""


class Sandbox(LiveEpisode):
    """An episode that holds its world only while a step is under way, so nothing that an agent can reach leads there.

    It also keeps the record of purchases from which the score is taken.

    Parameters
    ----------
    problem : Problem
        The instance that is played.
    seed : int
        The seed that wrappers and agents are told. It has no bearing on the world.
    """

    def __init__(self, problem: Problem, seed: int) -> None:
        super().__init__(problem.start(), None)
        self.seed = seed
        self.started = False
        self.received: list[int] = []  # The actions that reached the environment in the latest turn.
        self.purchases: list[tuple[int, float, float]] = []  # Each with the spend and the value after it.
        self.illegal = 0
        self._totals = self.state.ledger.totals.tobytes()

    @contextlib.contextmanager
    def turn(self, world: World) -> Iterator[None]:
        """Lend it `world` for one step or reset."""
        self.check_untouched()
        self.world = world
        self.received = []
        try:
            yield
        finally:
            self.world = None

    def check_untouched(self) -> None:
        """Refuse a state that anything but `take` has changed."""
        if self.state.ledger.totals.tobytes() != self._totals:
            raise ProtocolError("changed the episode's state")

    def start(self, seed: int | None) -> None:
        """Answer the environment's reset, which may come only before the first purchase."""
        if self.world is None or self.purchases:
            raise ProtocolError("reset the environment in mid-episode")
        if seed not in (None, self.seed):
            raise ProtocolError("reset the environment with a seed of its own")
        self.started = True
        self._start_from(self.state)

    def take(self, action: int) -> Step:
        """Take an action that comes in turn, and record it."""
        if self.world is None:
            raise ProtocolError("stepped the episode's own environment")
        self.received.append(action)
        self.check_untouched()
        reward, terminated, truncated, is_illegal = super().take(action)
        if is_illegal:
            self.illegal += 1
        elif not self.has_stopped:
            self.purchases.append((action, self.state.spent, self.state.value))
            self._totals = self.state.ledger.totals.tobytes()
        return reward, terminated, truncated, is_illegal

    def rewind(self, earlier: State) -> None:
        """Refuse, since the outcomes so far would stay known."""
        raise ProtocolError("changed the episode's state")
