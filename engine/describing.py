"""The candidates of one state, or of many in a compiled loop, where a kernel gives the gains."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..arrays import SINGLE, Array
from .frames import FRAME, Pinned, load
from .jit import helper, name_for, specialised, threaded
from .threads import Crew

# The loop below is compiled once per application, with these names bound.
fill: Any = None
describe: Any = None


def _describe_many(addresses: Array, scales: Array, gains: Array, rows: Array, contexts: Array) -> None:
    for index in range(len(scales)):
        fill(addresses[index, 0], gains)
        describe(addresses[index, 1], gains, scales[index], rows[index], contexts[index])


@functools.cache
def _loop(fill: Any, describe: Any, kind: Any) -> Callable[..., None]:
    return specialised(_describe_many, name_for(fill, describe, kind), kind, fill=fill, describe=describe)


def copy_gains(address: int, gains: Array) -> None:
    """The `fill` of a state that keeps its gains in one table."""
    (table,) = load(address, FRAME)
    for entry in range(np.uint64(gains.size)):
        gains.flat[entry] = table.flat[entry]


class Describer:
    """One state's kernels. `fill(gains)` writes the table by (element, level - 1) that `describe` reads."""

    def __init__(self, fill: Pinned, describe: Pinned, scale: float, *shapes: tuple[int, ...]) -> None:
        """`shapes` are those of the gains, the candidates and the context."""
        self.fill, self.describe, self.scale = fill, describe, scale
        self.gains, self.rows, self.context = np.empty(shapes[0]), shapes[1], shapes[2]
        self.kind = (fill.func, describe.func, shapes)

    def features(self) -> tuple[Array, Array]:
        rows, context = np.empty(self.rows, SINGLE), np.empty(self.context, SINGLE)
        self.fill(self.gains)
        self.describe(self.gains, self.scale, rows, context)
        return rows, context


class Describers:
    """Many of one kind. It holds them, since their frames must outlive the addresses."""

    def __init__(self, each: Sequence[Describer], crew: Crew) -> None:
        """The crew's shares must have no scratch space in common."""
        self._each, self._crew = each, crew
        self._loop = _loop(each[0].fill.func, each[0].describe.func, helper if len(crew.shares) == 1 else threaded)
        self._addresses = np.array([one.fill.args + one.describe.args for one in each], np.int64)
        self._scales = np.array([one.scale for one in each])

    def features(self) -> tuple[Array, Array]:
        first, count = self._each[0], len(self._each)
        rows, contexts = np.empty((count, *first.rows), SINGLE), np.empty((count, *first.context), SINGLE)

        def describe_share(share: slice) -> None:
            gains = self._each[share.start].gains
            self._loop(self._addresses[share], self._scales[share], gains, rows[share], contexts[share])

        self._crew.run(describe_share)
        return rows, contexts
