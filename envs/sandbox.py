"""One episode's outcomes, dealt to an environment that must not hold its world."""

import contextlib
from collections.abc import Iterator

from ..errors import InputError
from ..problems.problem import Problem
from ..problems.state import State
from ..problems.world import World


class ProtocolError(InputError):
    """Something stepped or reset the environment out of turn. Whoever catches it knows who."""


class Sandbox:
    """It holds the world only while a step is under way, so nothing that an agent can reach leads there.

    `seed` is the one that wrappers and agents are told. It has no bearing on the world.
    """

    def __init__(self, problem: Problem, seed: int) -> None:
        self.state, self.seed = problem.start(), seed
        self.started = False
        self.received: list[int] = []  # The actions that reached the environment in the latest turn.
        self.purchases: list[tuple[int, float, float]] = []  # Each with the spend and the value after it.
        self.illegal = 0
        self._world: World | None = None
        self._totals = self.state.ledger.totals.tobytes()

    @contextlib.contextmanager
    def turn(self, world: World) -> Iterator[None]:
        self.check_untouched()
        self._world, self.received = world, []
        try:
            yield
        finally:
            self._world = None

    def check_untouched(self) -> None:
        if self.state.ledger.totals.tobytes() != self._totals:
            raise ProtocolError("changed the episode's state")

    def start(self, seed: int | None) -> State:
        if self._world is None or self.purchases:
            raise ProtocolError("reset the environment in mid-episode")
        if seed not in (None, self.seed):
            raise ProtocolError("reset the environment with a seed of its own")
        self.started = True
        return self.state

    def _take(self, action: int) -> World:
        if self._world is None:
            raise ProtocolError("stepped the episode's own environment")
        self.received.append(action)
        return self._world

    def receive(self, action: int) -> None:
        """An action that buys nothing: stop, or an illegal one."""
        self._take(action)
        self.illegal += action < self.state.problem.n_purchases

    def buy(self, action: int) -> float:
        world = self._take(action)
        self.check_untouched()
        reward = self.state.play(action, world)
        self.purchases.append((action, self.state.spent, self.state.value))
        self._totals = self.state.ledger.totals.tobytes()
        return reward
