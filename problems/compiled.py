"""The base of states whose outcomes are drawn and revealed by compiled kernels."""

from typing import Any, ClassVar

import numpy as np

from ..arrays import Array
from ..engine.dynamics import Dynamics, play_kernel
from .state import State, check_legal
from .world import Outcome, World


class CompiledState(State):
    """A state that keeps its mutable arrays in `live`, and whose problem keeps its own in `data`.

    An outcome is a tuple of integers. `dynamics` names the kernels that draw it and reveal it.
    """

    dynamics: ClassVar[Dynamics]
    live: Any
    _last_outcome: Outcome = ()

    @property
    def data(self) -> Any:
        """The problem's arrays, as the kernels take them."""
        return self.problem.data  # type: ignore[attr-defined]

    def outcome_room(self) -> int:
        """Return the length of the longest outcome."""
        return 1

    def outcome_buffer(self) -> Array:
        """Return a new array that a kernel can write any outcome into."""
        return np.empty(self.problem.cached("outcome room", self.outcome_room) + 1, np.int32)

    def draw(self, action: int, key: int) -> Outcome:
        """Return the outcome of `action` in the world `key`, from the `draw` kernel."""
        check_legal(self, action)  # Kernels check no bounds.
        out = self.outcome_buffer()
        length = self.dynamics.draw(self.data, self.live, self.ledger, int(action), key, out)
        return tuple(out[:length].tolist())

    def reveal(self, action: int, outcome: Outcome) -> float:
        """Record an outcome with the `reveal` kernel, and return the objective's increase."""
        seen = np.array(outcome, np.int32)
        return self.dynamics.reveal(self.data, self.live, self.ledger, int(action), seen)

    def play(self, action: int, world: World) -> float:
        """Draw, reveal and pay in one call of a kernel, and return the reward."""
        if type(world) is not World:  # A kernel can draw only from a key.
            return super().play(action, world)
        check_legal(self, action)
        added_cost = self._added_cost(action)
        kernel = play_kernel(self.dynamics, self.problem.family.charge)
        out = self.outcome_buffer()
        reward, length = kernel(self.problem.rules, self.data, self.live, self.ledger, int(action), world.key, out)
        self._last_outcome = tuple(out[:length].tolist())
        self._obey(action, added_cost)
        return reward

    def _record(self, action: int, outcome: Outcome) -> float:
        self._last_outcome = outcome
        return self.reveal(action, outcome)

    def last_outcome(self) -> Outcome:
        """Return the latest purchase's outcome, which a copy forgets."""
        return self._last_outcome

    def key(self) -> bytes:
        """Return the bytes of the levels and of all that was revealed."""
        revealed = [array.tobytes() for array, _ in self.revealed().values()]
        return b"".join([self.levels.tobytes(), *revealed])

    def __getstate__(self) -> dict[str, Any]:
        saved = dict(vars(self))
        saved.pop("_last_outcome", None)  # It can be long, and searches do little but copy states.
        return saved
