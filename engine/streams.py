"""Randomness: a tagged stream per purpose, and a counter-based generator for worlds."""

import enum
import math

import numpy as np

from .jit import inlined


class Stream(enum.IntEnum):
    """Purposes that must never share random numbers, whatever seeds the user picks."""

    INSTANCE = 1
    WORLD = 2
    AGENT = 3
    ESTIMATES = 4
    BOUNDS = 5
    EPISODES = 6
    TRAINING = 7
    SHIELD = 8
    SIMULATOR = 9
    HANDED_OUT = 10
    CHECKS = 11
    PORTFOLIO = 12

    def _sequence(self, seed: int | None, path: tuple[int, ...]) -> np.random.SeedSequence:
        return np.random.SeedSequence(seed, spawn_key=(*path, int(self)))

    def rng(self, seed: int | None, *path: int) -> np.random.Generator:
        return np.random.default_rng(self._sequence(seed, path))

    def key(self, seed: int | None, *path: int) -> int:
        """A 63-bit key for `derive`."""
        return int(self._sequence(seed, path).generate_state(1, np.uint64)[0]) >> 1


def new_key(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))


@inlined
def derive(key: int, index: int) -> int:
    """The `index`-th output of SplitMix64 started at `key`, cut to 63 bits."""
    z = np.uint64(key) + (np.uint64(index) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@inlined
def uniform(key: int, index: int) -> float:
    """Uniform on the open interval (0, 1)."""
    return ((derive(key, index) >> 11) + 0.5) * 2.0**-52


@inlined
def exponential(key: int, index: int) -> float:
    """Exponential with mean 1. It is always below 37."""
    return -math.log(uniform(key, index))
