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
_SETTLED = ("_saved_kwargs", "_cached_spec", "spec", "observation_space", "_observation_space", "_episode")


class Snapshot:
    def __init__(self, env: Any) -> None:
        self.env, self.given = env, [(layer, dict(vars(layer))) for layer in layers(env)]
        settled = [value for layer, own in self.given for value in (layer, *map(own.get, _SETTLED))]
        self._shared = {id(value): value for value in (*settled, env.unwrapped.state)}

    def renew(self, seed: int) -> None:
        """Every episode starts from the wrappers as they were given, with fresh coins, on whichever worker."""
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
        for layer, own in self.given:
            vars(layer).clear()
            vars(layer).update(own)


def _reseed(value: Any, coins: np.random.Generator) -> None:
    if isinstance(value, np.random.Generator):
        value.bit_generator.state = type(value.bit_generator)(new_key(coins)).state
    elif isinstance(value, (np.random.RandomState, random.Random)) and not isinstance(value, random.SystemRandom):
        value.seed(new_key(coins) % 2**32)
    elif (type(value).__module__, type(value).__name__) == ("torch._C", "Generator"):
        value.manual_seed(new_key(coins))


@contextlib.contextmanager
def borrowed(env: Any) -> Iterator[Snapshot]:
    with _IN_USE:
        snapshot = Snapshot(env)
        try:
            yield snapshot
        finally:
            snapshot.give_back()


def check_portable(env: Any) -> None:
    """Name the wrapper that cannot be sent to a worker."""
    import cloudpickle

    for layer in layers(env)[-2::-1]:
        try:
            cloudpickle.dumps({name: value for name, value in vars(layer).items() if name != "env"})
        except Exception as error:
            raise InputError(f"{type(layer).__name__} cannot be sent to a worker ({error}): use one job") from None
