"""States whose dynamics are kernels, shared by the single env, the vector env and rollouts."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numba
import numpy as np

from ..arrays import Array
from ..engine.frames import load, pin
from ..engine.jit import specialised
from ..engine.ledger import VALUE
from .base import Outcome, State, World


class Dynamics(NamedTuple):
    """An application's kernels. `data` is the problem's tuple of arrays, and `live` the state's."""

    draw: Callable[..., int]  # (data, live, ledger, action, key, out): write the outcome, return its length.
    reveal: Callable[..., float]  # (data, live, ledger, action, outcome): return the reward.
    clear: Callable[..., None]  # (data, live): forget the episode.


# The templates below are compiled once per application, with these names bound.
FRAME: Any = None
draw: Any = None
reveal: Any = None
clear: Any = None
charge: Any = None
opening: Any = None
play_one: Any = None
restart_one: Any = None


def _play(address: int, action: int, key: int) -> float:
    rules, ledger, data, live, out = load(address, FRAME)
    length = draw(data, live, ledger, action, key, out)
    reward: float = reveal(data, live, ledger, action, out[:length])
    ledger.totals[VALUE] += reward
    charge(rules, ledger, action, out[0])
    return reward


def _restart(address: int) -> None:
    rules, ledger, data, live, _ = load(address, FRAME)
    clear(data, live)
    opening(rules, ledger)


def _play_many(addresses: Array, actions: Array, keys: Array, chosen: Array, rewards: Array) -> None:
    for index in range(len(addresses)):
        if chosen[index]:
            rewards[index] = play_one(addresses[index], actions[index], keys[index])


def _restart_many(addresses: Array) -> None:
    for address in addresses:
        restart_one(address)


class Engine:
    """One application's steps, by frame address."""

    def __init__(self, state: CompiledState, kind: Any) -> None:
        family = state.problem.family
        bound = {**state.dynamics._asdict(), "charge": family.charge, "opening": family.opening}
        names = [f"{function.__module__}.{function.__name__}" for function in bound.values()]
        name = hashlib.sha256(repr((names, kind)).encode()).hexdigest()[:12]
        self.pin = specialised(pin, name)
        self.play = specialised(_play, name, FRAME=kind, **bound)
        self.restart = specialised(_restart, name, FRAME=kind, **bound)
        self.play_many = specialised(_play_many, name, play_one=self.play, **bound)
        self.restart_many = specialised(_restart_many, name, restart_one=self.restart, **bound)


_ENGINES: dict[Dynamics, Engine] = {}


class CompiledState(State):
    """A state that keeps its mutable arrays in `live`, and whose problem keeps its own in `data`.

    The types of both tuples must be the same for every instance of the application.
    """

    dynamics: ClassVar[Dynamics]
    live: Any
    _pinned: tuple[Engine, int, object] | None = None

    @property
    def data(self) -> Any:
        return self.problem.data  # type: ignore[attr-defined]

    def outcome_room(self) -> int:
        """The length of the longest outcome."""
        return 1

    def _out(self) -> Array:
        # States can share it: a kernel holds the GIL, and nothing in it outlives the call.
        return self.problem.remember("outcome", lambda: np.zeros(max(1, self.outcome_room()), np.int32))

    def pinned(self) -> tuple[Engine, int]:
        """The engine, and the address by which it knows this state."""
        if self._pinned is None:
            value = (self.problem.rules, self.ledger, self.data, self.live, self._out())
            if self.dynamics not in _ENGINES:
                _ENGINES[self.dynamics] = Engine(self, numba.typeof(value))
            engine = _ENGINES[self.dynamics]
            frame = engine.pin(value)
            if len(engine.pin.signatures) > 1:  # type: ignore[attr-defined]
                raise TypeError(f"{type(self).__name__} changed the types of its arrays between instances")
            self._pinned = (engine, frame.ctypes.data, (frame, value))
        return self._pinned[:2]

    def draw(self, action: int, key: int) -> Outcome:
        self._check_legal(action)  # Kernels check no bounds.
        out = self._out()
        length = self.dynamics.draw(self.data, self.live, self.ledger, int(action), key, out)
        return tuple(out[:length].tolist())

    def reveal(self, action: int, outcome: Outcome) -> float:
        seen = np.array(outcome, np.int32)
        return self.dynamics.reveal(self.data, self.live, self.ledger, int(action), seen)

    def _record(self, action: int, outcome: Outcome) -> float:
        return self.reveal(action, outcome)

    def play(self, action: int, world: World) -> float:
        if type(world) is not World:
            return super().play(action, world)
        self._check_legal(action)
        engine, address = self.pinned()
        return engine.play(address, int(action), world.key)

    def key(self) -> bytes:
        return b"".join([self.levels.tobytes(), *[array.tobytes() for array, _ in self.revealed().values()]])

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_pinned"}
