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
    TEST = 13
    BOOTSTRAP = 14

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
def as_uniform(bits: int) -> float:
    """What `derive` gave, as a number in the open interval (0, 1)."""
    return ((bits >> 11) + 0.5) * 2.0**-52


@inlined
def uniform(key: int, index: int) -> float:
    return as_uniform(derive(key, index))


@inlined
def exponential(key: int, index: int) -> float:
    """Exponential with mean 1. It is always below 37."""
    return -math.log(uniform(key, index))


@inlined
def gamma_above(shape: float, key: int) -> float:
    """Marsaglia and Tsang's Gamma(shape + 1). Times exp(-exponential(key, 0) / shape), it is Gamma(shape)."""
    d = shape + 2 / 3
    index = 1
    while True:
        normal = math.sqrt(2 * exponential(key, index)) * math.cos(2 * math.pi * uniform(key, index + 1))
        v = (1 + normal / math.sqrt(9 * d)) ** 3
        if v > 0 and -exponential(key, index + 2) < normal * normal / 2 + d - d * v + d * math.log(v):
            return d * v
        index += 3


@inlined
def beta(a: float, b: float, key: int) -> float:
    """From the logarithms of two Gamma draws, which may both be too small to hold."""
    one, other = derive(key, 0), derive(key, 1)
    lead = math.log(gamma_above(b, other) / gamma_above(a, one)) - exponential(other, 0) / b + exponential(one, 0) / a
    return 1 / (1 + math.exp(min(lead, 700.0)))
