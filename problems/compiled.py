"""States whose dynamics are kernels, shared by the single env, the vector env and rollouts."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ..arrays import Array
from ..engine.dynamics import Dynamics, Frame
from .state import State, check_legal
from .world import Outcome, World


class CompiledState(State):
    """A state that keeps its mutable arrays in `live`, and whose problem keeps its own in `data`.

    The types of both tuples must be the same for every instance of the application.
    """

    dynamics: ClassVar[Dynamics]
    live: Any
    _not_copied: ClassVar[tuple[str, ...]] = ("frame", "_out")

    def __setattr__(self, name: str, value: object) -> None:
        if name in ("problem", "ledger", "live", "frame") and "frame" in vars(self):
            raise AttributeError(f"compiled code holds this state's {name}: assign a whole state to the environment")
        object.__setattr__(self, name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in self._not_copied}

    @property
    def data(self) -> Any:
        return self.problem.data  # type: ignore[attr-defined]

    def outcome_room(self) -> int:
        """The length of the longest outcome."""
        return 1

    @cached_property
    def _out(self) -> Array:
        """The latest purchase's outcome. The last entry is its length."""
        return np.empty(1 + self.problem.cached("outcome room", lambda: max(1, self.outcome_room())), np.int32)

    def last_outcome(self) -> Outcome:
        return tuple(self._out[: self._out[-1]].tolist())

    @cached_property
    def frame(self) -> Frame:
        arrays = (self.problem.rules, self.ledger, self.data, self.live, self._out)
        return Frame(self.dynamics, self.problem.family, arrays)

    def draw(self, action: int, key: int) -> Outcome:
        check_legal(self, action)  # Kernels check no bounds.
        out = np.empty_like(self._out)
        length = self.dynamics.draw(self.data, self.live, self.ledger, int(action), key, out)
        return tuple(out[:length].tolist())

    def reveal(self, action: int, outcome: Outcome) -> float:
        seen = np.array(outcome, np.int32)
        return self.dynamics.reveal(self.data, self.live, self.ledger, int(action), seen)

    def _record(self, action: int, outcome: Outcome) -> float:
        self._out[: len(outcome)] = outcome
        self._out[-1] = len(outcome)
        return self.reveal(action, outcome)

    def play(self, action: int, world: World) -> float:
        if type(world) is not World:
            return super().play(action, world)
        check_legal(self, action)
        added_cost = self._added_cost(action)
        reward: float = self.frame.play(self.frame.handle, int(action), world.key)
        self._obey(action, added_cost)
        return reward

    def key(self) -> bytes:
        return b"".join([self.levels.tobytes(), *[array.tobytes() for array, _ in self.revealed().values()]])
