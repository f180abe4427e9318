"""A plan's joint entropy, kept up to date as annealing moves sensors: each time step has a hash of its readings."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.annealing import Objective, compiled_anneal, moves_within
from ...engine.jit import inlined
from ...engine.streams import derive


class Hashed(NamedTuple):
    table: Array  # By (variable, time step).
    rises: Array  # By count c: what c log2 c rises by at c + 1, over the number of time steps.
    n_types: int
    hashes: Array  # By time step.
    seen: Array  # An open hash table, with a row for the hash and one for its count.


@inlined
def _put(data: Hashed, location: int, old: int, new: int) -> None:
    for level, sign in ((old, -1), (new, 1)):
        variable = location * data.n_types + level - 1
        salt = sign * (derive(1, variable) | 1)
        for step in range(len(data.hashes) if level else 0):
            data.hashes[step] += salt * data.table[variable, step]


@inlined
def _score(data: Hashed) -> float:
    seen, mask, total = data.seen, np.uint64(data.seen.shape[1] - 1), 0.0
    for index in range(seen.shape[1]):
        seen[1, index] = 0
    for value in data.hashes:
        place = (np.uint64(value) >> np.uint64(32)) & mask
        while seen[1, place] and seen[0, place] != value:
            place = (place + np.uint64(1)) & mask
        total -= data.rises[seen[1, place]]
        seen[0, place] = value
        seen[1, place] += 1
    return total


_anneal = compiled_anneal("entropy", _put, _score)


def objective(table: Array, rises: Array, n_types: int, ends: Array) -> Objective:
    """`table` has the time steps block after block, and `ends` says where each block ends."""
    n = table.shape[1]
    hashes = np.repeat(np.random.default_rng(0).integers(2**63, size=len(ends)), np.diff(ends, prepend=0))
    seen = np.zeros((2, 2 ** (2 * n).bit_length()), np.int64)
    return Objective(_anneal, Hashed(np.ascontiguousarray(table), rises, n_types, hashes, seen), moves_within(2 * n))
