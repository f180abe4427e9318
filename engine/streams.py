"""Randomness: a separate stream for each purpose, and a counter-based generator for kernels.

A *key* is a 63-bit number that stands for a whole sequence of draws. `derive(key, index)` reads any of them directly,
and the result is a key again. So a world's outcomes do not depend on the order in which they are asked for.
"""

import enum
import math

import numpy as np

from .jit import inlined

MOST_EXPONENT = 700.0  # Little more would overflow `exp`.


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
        """Return this purpose's generator for a seed. Each `path` gives an independent one."""
        return np.random.default_rng(self._sequence(seed, path))

    def key(self, seed: int | None, *path: int) -> int:
        """Return this purpose's key for a seed. Each `path` gives an independent one."""
        return int(self._sequence(seed, path).generate_state(1, np.uint64)[0]) >> 1


def new_key(rng: np.random.Generator) -> int:
    """Draw a key from a NumPy generator."""
    return int(rng.integers(2**63))


@inlined
def derive(key: int, index: int) -> int:
    """Return the `index`-th output of SplitMix64 (Steele, Lea and Flood, 2014) started at `key`, cut to 63 bits."""
    z = np.uint64(key) + (np.uint64(index) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@inlined
def as_uniform(bits: int) -> float:
    """Return what `derive` gave as a number in the open interval (0, 1)."""
    return ((bits >> 11) + 0.5) * 2.0**-52


@inlined
def uniform(key: int, index: int) -> float:
    """Return a key's `index`-th draw, uniform on (0, 1)."""
    return as_uniform(derive(key, index))


@inlined
def exponential(key: int, index: int) -> float:
    """Return a key's `index`-th draw, exponential with mean 1. It is always below 37."""
    return -math.log(uniform(key, index))


@inlined
def gamma_above(shape: float, key: int) -> float:
    """Draw from Gamma(shape + 1), by the rejection method of Marsaglia and Tsang (2000), whose letters it keeps.

    Times exp(-exponential(key, 0) / shape), the draw is from Gamma(shape).
    """
    d = shape + 2 / 3
    index = 1
    while True:
        # Box and Muller's normal draw.
        normal = math.sqrt(2 * exponential(key, index)) * math.cos(2 * math.pi * uniform(key, index + 1))
        v = (1 + normal / math.sqrt(9 * d)) ** 3
        if v > 0 and -exponential(key, index + 2) < normal * normal / 2 + d - d * v + d * math.log(v):
            return d * v
        index += 3


@inlined
def beta(a: float, b: float, key: int) -> float:
    """Draw from Beta(a, b), as X / (X + Y) for two Gamma draws. It uses logarithms, since both may underflow."""
    key_a = derive(key, 0)
    key_b = derive(key, 1)
    log_ratio = math.log(gamma_above(b, key_b) / gamma_above(a, key_a))
    log_ratio = log_ratio - exponential(key_b, 0) / b + exponential(key_a, 0) / a
    return 1 / (1 + math.exp(min(log_ratio, MOST_EXPONENT)))
