"""The kernels through which a compiled application steps: draw an outcome, reveal it, and pay for it."""

import functools
import hashlib
from collections.abc import Callable
from typing import Any, NamedTuple

from ..arrays import Array
from .jit import helper, inlined, specialised
from .ledger import VALUE, Ledger


class Dynamics(NamedTuple):
    """An application's kernels. `data` is the problem's tuple of arrays, and `live` the state's."""

    draw: Callable[..., int]  # (data, live, ledger, action, key, out): write the outcome, return its length.
    reveal: Callable[..., float]  # (data, live, ledger, action, outcome): return the reward.


@inlined
def draw_nothing(data: Any, live: Any, ledger: Ledger, action: int, key: int, out: Array) -> int:
    """The `draw` of an application that reveals nothing."""
    return 0


# `_play` is compiled once for each application, with these names bound to its kernels.
draw: Any = None
reveal: Any = None
charge: Any = None


def _play(rules: Any, data: Any, live: Any, ledger: Ledger, action: int, key: int, out: Array) -> tuple[float, int]:
    """Make one purchase. `rules`, `data` and `live` are records whose types each application chooses."""
    length = draw(data, live, ledger, action, key, out)
    reward = reveal(data, live, ledger, action, out[:length])
    ledger.totals[VALUE] += reward
    charge(rules, ledger, action, out[0])
    return reward, length


@functools.cache
def play_kernel(dynamics: Dynamics, charge: Callable[..., None]) -> Callable[..., tuple[float, int]]:
    """Join an application's kernels and its family's `charge` into one, since each call costs more than its work.

    The kernel writes the outcome into `out`, and returns the reward and the outcome's length.
    """
    names = [(part.__module__, part.__qualname__) for part in (*dynamics, charge)]
    name = hashlib.sha256(repr(names).encode()).hexdigest()[:12]
    return specialised(_play, name, helper, draw=dynamics.draw, reveal=dynamics.reveal, charge=charge)
