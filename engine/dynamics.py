"""An application's kernels, compiled into steps on one frame or on many. Nothing else knows of frames."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from .frames import FRAME, for_frames, gather, load, pinned
from .jit import inlined, name_for
from .ledger import VALUE, Ledger


class Dynamics(NamedTuple):
    """An application's kernels. `data` is the problem's tuple of arrays, and `live` the state's."""

    draw: Callable[..., int]  # (data, live, ledger, action, key, out): write the outcome, return its length.
    reveal: Callable[..., float]  # (data, live, ledger, action, outcome): return the reward.
    clear: Callable[..., None]  # (data, live): forget the episode.


@inlined
def draw_nothing(data: Any, live: Any, ledger: Ledger, action: int, key: int, out: Array) -> int:
    """The `draw` of an application that reveals nothing."""
    return 0


# The templates below are compiled once per application, with these names bound.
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
    out[-1] = length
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


class _Steps:
    """One application's compiled steps."""

    def __init__(self, kernels: dict[str, Callable[..., Any]], kind: int) -> None:
        name = name_for(*kernels.values())
        self.play, self.restart = (for_frames(template, kind, name, **kernels) for template in (_play, _restart))
        self.play_many = for_frames(_play_many, kind, name, play_one=self.play)
        self.restart_many = for_frames(_restart_many, kind, name, restart_one=self.restart)


@functools.cache
def _steps(dynamics: Dynamics, charge: Any, opening: Any, kind: int) -> _Steps:
    return _Steps({**dynamics._asdict(), "charge": charge, "opening": opening}, kind)


class Frame:
    """One state's rules, ledger, data, live arrays and outcome buffer.

    `play(handle, action, key)` and `restart(handle)` are bare kernels: binding the handle would slow every step.
    """

    def __init__(self, dynamics: Dynamics, family: Any, arrays: tuple[Any, ...]) -> None:
        self._arrays, (self._memory, kind) = arrays, pinned(arrays)  # Both must outlive the address.
        self._steps = steps = _steps(dynamics, family.charge, family.opening, kind)
        self.handle, self.play, self.restart = self._memory.ctypes.data, steps.play, steps.restart


class FrameBatch:
    """Many frames, stepped at once. Named arrays of theirs are gathered into rows."""

    _steps: _Steps

    def __init__(self, count: int, like: dict[str, Array]) -> None:
        self._like, self._frames = like, dict[int, Frame]()
        self._addresses = np.zeros(count, np.int64)
        self._rows = {name: np.zeros(count, np.int64) for name in like}

    def put(self, index: int, frame: Frame, arrays: dict[str, Array]) -> None:
        """`arrays` must be the frame's own, and shaped as `like`."""
        if self._frames and frame._steps is not self._steps:
            raise TypeError("an application changed the types of its arrays between instances")
        self._frames[index], self._addresses[index], self._steps = frame, frame.handle, frame._steps
        for name, array in arrays.items():
            self._rows[name][index] = array.ctypes.data

    def stack(self, name: str) -> Array:
        like = self._like[name]
        rows = np.empty((len(self._addresses), len(like)), like.dtype)
        gather(self._rows[name], rows.ctypes.data, like.nbytes)
        return rows

    def play(self, actions: Array, keys: Array, chosen: Array, rewards: Array) -> None:
        self._steps.play_many(self._addresses, actions, keys, chosen, rewards)

    def restart(self, indices: Array) -> None:
        self._steps.restart_many(self._addresses[indices])
