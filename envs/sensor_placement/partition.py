"""Joint entropy, by refining a partition of the time steps."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.annealing import Objective
from ...engine.jit import inlined, kernel, wide
from ...problems.plan import Plan
from . import entropy_search


class Codes(NamedTuple):
    table: Array  # By (variable, time step): the binned reading, numbered from 0.
    bits: Array  # By count c: c log2 c.
    n_codes: int


class Partition(NamedTuple):
    """The time steps that the chosen variables cannot tell apart. Blocks of one step are dropped."""

    steps: Array  # Block after block.
    ends: Array  # Of each block, in `steps`.
    counts: Array  # The number of blocks, and of time steps still possible.
    spare: Array  # Scratch space: two rows, each as long as `steps`.
    tally: Array  # Scratch space by code, left all zero.


def build_codes(table: Array) -> Codes:
    counts = np.arange(table.shape[1] + 1)
    return Codes(np.ascontiguousarray(table, np.uint16), counts * np.log2(np.maximum(counts, 1)), int(table.max()) + 1)


def whole_partition(codes: Codes) -> Partition:
    n = codes.table.shape[1]
    rows = (np.zeros(shape, np.int32) for shape in (n, n, 2, (2, n), codes.n_codes))
    partition = Partition(*rows)
    merge(codes, partition)
    return partition


@inlined
def merge(codes: Codes, partition: Partition) -> None:
    for step in range(len(partition.steps)):
        partition.steps[step] = step
    partition.ends[0] = partition.counts[1] = len(partition.steps)
    partition.counts[0] = 1


@inlined
def _count_codes(codes: Codes, partition: Partition, variable: int, first: int, end: int) -> int:
    """CoverageCounts a block's codes, list the distinct ones in `spare[0]`, and return their number."""
    distinct = 0
    for place in range(first, end):
        code = codes.table[variable, np.uint32(partition.steps[np.uint32(place)])]
        partition.spare[0, np.uint32(distinct)] = code
        distinct += partition.tally[code] == 0
        partition.tally[code] += 1
    return distinct


@inlined
def gain(codes: Codes, partition: Partition, variable: int) -> float:
    """The variable's entropy given the partition."""
    total, first = 0.0, wide(0)
    for block in range(partition.counts[0]):
        end = wide(partition.ends[block])
        within = codes.bits[end - first]
        for index in range(_count_codes(codes, partition, variable, first, end)):
            code = partition.spare[0, index]
            within -= codes.bits[partition.tally[code]]
            partition.tally[code] = 0
        total, first = total + within, end
    return total / partition.counts[1]  # type: ignore[no-any-return]


@inlined
def refine(codes: Codes, partition: Partition, variable: int) -> float:
    """Split every block by the variable, and return its gain."""
    steps, tally, spare = partition.steps, partition.tally, partition.spare
    n_blocks, last = partition.counts[0], len(steps) - 1
    for block in range(n_blocks):  # There are at most half as many blocks as steps, so the old ends fit behind.
        partition.ends[last - block] = partition.ends[block]
    total, first, used, kept = 0.0, wide(0), 0, 0
    for block in range(n_blocks):
        end = wide(partition.ends[last - block])
        distinct = _count_codes(codes, partition, variable, first, end)
        within, lonely = codes.bits[end - first], last
        for index in range(distinct):
            code = spare[0, index]
            size = tally[code]
            within -= codes.bits[size]
            if size > 1:
                tally[code], used = used, used + size
                partition.ends[kept] = used
                kept += 1
            else:
                tally[code], lonely = lonely, lonely - 1
        for place in range(first, end):
            step = steps[np.uint32(place)]
            code = codes.table[variable, np.uint32(step)]
            spare[1, np.uint32(tally[code])] = step
            tally[code] += 1
        for index in range(distinct):
            tally[spare[0, index]] = 0
        total, first = total + within, end
    for place in range(used):
        steps[place] = spare[1, place]
    partition.counts[0] = kept
    return total / partition.counts[1]  # type: ignore[no-any-return]


@kernel
def gains(codes: Codes, partition: Partition, first: int, last: int) -> Array:
    values = np.empty(last - first)
    for variable in range(first, last):
        values[variable - first] = gain(codes, partition, variable)
    return values


class EntropyPlan(Plan):
    def __init__(self, levels: Array, codes: Codes, partition: Partition) -> None:
        super().__init__(levels)
        self.codes, self.n_types = codes, len(codes.table) // len(levels)
        self.partition = Partition(*(array.copy() for array in partition))

    def gains(self, first: int, last: int) -> Array:
        return gains(self.codes, self.partition, first * self.n_types, last * self.n_types).reshape(-1, self.n_types)

    def gain(self, element: int, level: int) -> float:
        return gain(self.codes, self.partition, element * self.n_types + level - 1)

    def _absorb(self, element: int, level: int) -> None:
        self.partition = Partition(*(array.copy() for array in self.partition))  # Copies of the plan share it.
        refine(self.codes, self.partition, element * self.n_types + level - 1)

    def objective(self, levels: Array) -> Objective:
        (n_blocks, n_steps), codes = self.partition.counts, self.codes
        ends = self.partition.ends[:n_blocks]
        table = codes.table[:, self.partition.steps[: ends.max(initial=0)]]
        return entropy_search.objective(table, np.diff(codes.bits) / n_steps, self.n_types, ends)
