"""A plan's joint entropy, kept up to date as annealing moves sensors.

Each time step has a hash of what the placed sensors read then. It is a sum, so a sensor is as easily taken out as put
in. Steps with equal hashes cannot be told apart, and the entropy follows from how many share each hash.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.annealing import Objective, compiled_anneal, moves_within
from ...engine.jit import inlined, wide
from ...engine.streams import derive

# The rows of `Hashed.seen`.
HASH = 0
COUNT = 1


class Hashed(NamedTuple):
    """The arrays in which annealing keeps a plan's entropy."""

    table: Array  # By (variable, time step).
    rises: Array  # By count c: what c log2 c rises by at c + 1, over the number of time steps.
    n_types: int
    hashes: Array  # By time step.
    seen: Array  # An open hash table, with a row for the hash and one for its count.


@inlined
def _add_sensor(data: Hashed, location: int, level: int, sign: int) -> None:
    """Add a sensor's readings to the hashes, or with the sign -1 take them out. The level 0 is no sensor."""
    if level == 0:
        return
    variable = location * data.n_types + level - 1
    salt = sign * (derive(1, variable) | 1)
    for step in range(len(data.hashes)):
        data.hashes[step] += salt * data.table[variable, step]


@inlined
def _put(data: Hashed, location: int, old: int, new: int) -> None:
    """Replace the location's sensor of the kind `old` with one of the kind `new`."""
    _add_sensor(data, location, old, wide(-1))
    _add_sensor(data, location, new, wide(1))


@inlined
def _score(data: Hashed) -> float:
    """Return the entropy less a constant: minus the sum of c log2 c over the hashes' counts, per time step."""
    seen = data.seen
    mask = np.uint64(seen.shape[1] - 1)
    for index in range(seen.shape[1]):
        seen[COUNT, index] = 0
    total = 0.0
    for value in data.hashes:
        place = (np.uint64(value) >> np.uint64(32)) & mask
        while seen[COUNT, place] and seen[HASH, place] != value:
            place = (place + np.uint64(1)) & mask
        total -= data.rises[seen[COUNT, place]]
        seen[HASH, place] = value
        seen[COUNT, place] += 1
    return total


_anneal = compiled_anneal("entropy", _put, _score)


def objective(table: Array, rises: Array, n_types: int, ends: Array) -> Objective:
    """Return what annealing maximises. `table` has the time steps block after block, which end at `ends`."""
    n_steps = table.shape[1]
    block_hashes = np.random.default_rng(0).integers(2**63, size=len(ends))
    hashes = np.repeat(block_hashes, np.diff(ends, prepend=0))
    capacity = 2 ** (2 * n_steps).bit_length()  # A power of two that leaves the hash table under half full.
    seen = np.zeros((2, capacity), np.int64)
    data = Hashed(np.ascontiguousarray(table), rises, n_types, hashes, seen)
    return Objective(_anneal, data, moves_within(2 * n_steps))
