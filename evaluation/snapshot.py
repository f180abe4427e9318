"""Play on the user's own environment object, so that an agent which refers to it works, and then give it back."""

import contextlib
import copy
import random
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..engine.streams import new_key
from ..envs.wrappers import layers
from ..errors import InputError

_IN_USE = threading.RLock()  # Threads of a sweep may share one environment or one agent.
# Attributes that no episode changes, or that it replaces whole, so they need no copy.
_SETTLED = ("_saved_kwargs", "_cached_spec", "spec", "observation_space", "_observation_space", "_episode")


class Snapshot:
    """The attributes of an environment and its wrappers, as the user gave them."""

    def __init__(self, env: Any) -> None:
        self.env = env
        self.given = [(layer, dict(vars(layer))) for layer in layers(env)]
        settled = []
        for layer, attributes in self.given:
            settled.append(layer)
            settled += [attributes.get(name) for name in _SETTLED]
        # As the memo of `deepcopy`, this makes each of them its own copy.
        self._shared = {id(value): value for value in (*settled, env.unwrapped.state)}

    def renew(self, seed: int) -> None:
        """Reset the wrappers to how they were given, with fresh coins, so that an episode is the same on any worker."""
        copies: dict[int, Any] = dict(self._shared)
        for layer, own in self.given:
            fresh = {name: self._copy(value, copies) for name, value in own.items()}
            vars(layer).clear()
            vars(layer).update(fresh)
        coins = np.random.default_rng(seed)
        for original, made in copies.items():
            if id(made) != original:
                _reseed(made, coins)
        for layer in (self.env, self.env.unwrapped):
            layer.action_space.seed(new_key(coins))

    def _copy(self, value: Any, copies: dict[int, Any]) -> Any:
        """Return a deep copy, or the value itself if it has none. `copies` is the memo of `deepcopy`."""
        known = len(copies)
        try:
            return copy.deepcopy(value, copies)
        except Exception:  # A file, a lock or a connection cannot be copied, and goes on as it is.
            for half_made in list(copies)[known:]:
                if half_made != id(copies):
                    del copies[half_made]
            copies[id(value)] = self._shared[id(value)] = value
            return value

    def give_back(self) -> None:
        """Put the user's own attributes back."""
        for layer, own in self.given:
            vars(layer).clear()
            vars(layer).update(own)


def _reseed(value: Any, coins: np.random.Generator) -> None:
    """Seed the value anew, if it is a random generator of NumPy, Python or torch."""
    if isinstance(value, np.random.Generator):
        value.bit_generator.state = type(value.bit_generator)(new_key(coins)).state
    elif isinstance(value, (np.random.RandomState, random.Random)) and not isinstance(value, random.SystemRandom):
        value.seed(new_key(coins) % 2**32)
    elif (type(value).__module__, type(value).__name__) == ("torch._C", "Generator"):
        value.manual_seed(new_key(coins))


@contextlib.contextmanager
def borrowed(env: Any) -> Iterator[Snapshot]:
    """Yield a snapshot of an environment, which is put back afterwards."""
    with _IN_USE:
        snapshot = Snapshot(env)
        try:
            yield snapshot
        finally:
            snapshot.give_back()


def check_portable(env: Any) -> None:
    """Refuse, by its name, a wrapper that cannot be sent to a worker."""
    import cloudpickle

    wrappers = layers(env)[:-1]
    for layer in reversed(wrappers):
        try:
            cloudpickle.dumps({name: value for name, value in vars(layer).items() if name != "env"})
        except Exception as error:
            raise InputError(f"{type(layer).__name__} cannot be sent to a worker ({error}): use one job") from None
