"""Joint entropy, by refining a partition of the time steps.

A variable is one kind of sensor at one location. The chosen variables split the n time steps into blocks that they
cannot tell apart, and their joint entropy is log2 n - (sum over blocks of c log2 c) / n, where c is a block's size.
So a further variable gains what it takes off that sum, by splitting the blocks.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.annealing import Objective
from ...engine.jit import inlined, kernel, wide
from ...problems.plan import Plan
from . import entropy_search

# The entries of `Partition.counts`.
N_BLOCKS = 0
N_POSSIBLE = 1  # The time steps that could still be the present. Without feedback, that is all of them.

# The rows of `Partition.spare`.
DISTINCT = 0  # The codes that occur in one block.
SORTED = 1  # The time steps in their new order.


class Codes(NamedTuple):
    """The binned readings, and a table that spares computing logarithms."""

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
    """Return the codes of a table of binned readings, which has the shape (variables, time steps)."""
    counts = np.arange(table.shape[1] + 1)
    bits = counts * np.log2(np.maximum(counts, 1))
    return Codes(np.ascontiguousarray(table, np.uint16), bits, int(table.max()) + 1)


def whole_partition(codes: Codes) -> Partition:
    """Return the partition in which all time steps form one block."""
    n_steps = codes.table.shape[1]
    ends = np.zeros(n_steps, np.int32)
    ends[0] = n_steps
    return Partition(
        steps=np.arange(n_steps, dtype=np.int32),
        ends=ends,
        counts=np.array([1, n_steps], np.int32),
        spare=np.zeros((2, n_steps), np.int32),
        tally=np.zeros(codes.n_codes, np.int32),
    )


def _copy_of(partition: Partition) -> Partition:
    return Partition(*(array.copy() for array in partition))


@inlined
def _count_codes(codes: Codes, partition: Partition, variable: int, first: int, end: int) -> int:
    """Count a block's codes in `tally`, list the distinct ones in `spare`, and return their number."""
    distinct = 0
    for place in range(first, end):
        # An unsigned index spares Numba its check for a negative one.
        code = codes.table[variable, np.uint32(partition.steps[np.uint32(place)])]
        partition.spare[DISTINCT, np.uint32(distinct)] = code
        distinct += partition.tally[code] == 0  # A code that was met before is overwritten.
        partition.tally[code] += 1
    return distinct


@inlined
def gain(codes: Codes, partition: Partition, variable: int) -> float:
    """Return the variable's entropy given the partition, in bits."""
    total = 0.0
    first = wide(0)
    for block in range(partition.counts[N_BLOCKS]):
        end = wide(partition.ends[block])
        within = codes.bits[end - first]
        for index in range(_count_codes(codes, partition, variable, first, end)):
            code = partition.spare[DISTINCT, index]
            within -= codes.bits[partition.tally[code]]
            partition.tally[code] = 0
        total += within
        first = end
    n_possible: int = partition.counts[N_POSSIBLE]
    return total / n_possible


@inlined
def _sort_block(codes: Codes, partition: Partition, variable: int, first: int, end: int, distinct: int) -> None:
    """Copy a block's steps into `spare`, each to the place that `tally` holds for its code, and clear `tally`."""
    tally = partition.tally
    for place in range(first, end):
        step = partition.steps[np.uint32(place)]
        code = codes.table[variable, np.uint32(step)]
        partition.spare[SORTED, np.uint32(tally[code])] = step
        tally[code] += 1
    for index in range(distinct):
        tally[partition.spare[DISTINCT, index]] = 0


@inlined
def refine(codes: Codes, partition: Partition, variable: int) -> float:
    """Split every block by the variable, with a counting sort, and return the variable's gain."""
    tally = partition.tally
    n_blocks = partition.counts[N_BLOCKS]
    last = len(partition.steps) - 1
    for block in range(n_blocks):  # There are at most half as many blocks as steps, so the old ends fit behind.
        partition.ends[last - block] = partition.ends[block]
    total = 0.0
    first = wide(0)
    steps_kept = 0
    blocks_kept = 0
    for block in range(n_blocks):
        end = wide(partition.ends[last - block])
        distinct = _count_codes(codes, partition, variable, first, end)
        within = codes.bits[end - first]
        discard = last  # A step that is alone in its new block goes to the far end, where nothing reads it.
        for index in range(distinct):  # Each code's count becomes the place at which its new block begins.
            code = partition.spare[DISTINCT, index]
            size = tally[code]
            within -= codes.bits[size]
            if size > 1:
                tally[code] = steps_kept
                steps_kept += size
                partition.ends[blocks_kept] = steps_kept
                blocks_kept += 1
            else:
                tally[code] = discard
                discard -= 1
        _sort_block(codes, partition, variable, first, end, distinct)
        total += within
        first = end
    for place in range(steps_kept):
        partition.steps[place] = partition.spare[SORTED, place]
    partition.counts[N_BLOCKS] = blocks_kept
    n_possible: int = partition.counts[N_POSSIBLE]
    return total / n_possible


@kernel
def gains(codes: Codes, partition: Partition, first: int, last: int) -> Array:
    """Return the gain of each variable from `first` up to, but not including, `last`."""
    values = np.empty(last - first)
    for variable in range(first, last):
        values[variable - first] = gain(codes, partition, variable)
    return values


class EntropyPlan(Plan):
    """Sensors fixed in advance, valued by the entropy that they add."""

    def __init__(self, levels: Array, codes: Codes, partition: Partition) -> None:
        super().__init__(levels)
        self.codes = codes
        self.n_types = len(codes.table) // len(levels)
        self.partition = _copy_of(partition)

    def gains(self, first: int, last: int) -> Array:
        """Return the gains at the locations from `first` up to `last`, with shape (locations, kinds)."""
        return gains(self.codes, self.partition, first * self.n_types, last * self.n_types).reshape(-1, self.n_types)

    def gain(self, element: int, level: int) -> float:
        """Return the entropy that a sensor of the kind `level` adds at the location `element`."""
        return gain(self.codes, self.partition, element * self.n_types + level - 1)

    def _absorb(self, element: int, level: int) -> None:
        self.partition = _copy_of(self.partition)  # Copies of the plan share it.
        refine(self.codes, self.partition, element * self.n_types + level - 1)

    def objective(self, levels: Array) -> Objective:
        """Return the entropy given this plan's sensors, in the form that annealing takes."""
        codes = self.codes
        n_blocks, n_steps = self.partition.counts
        ends = self.partition.ends[:n_blocks]
        table = codes.table[:, self.partition.steps[: ends.max(initial=0)]]
        return entropy_search.objective(table, np.diff(codes.bits) / n_steps, self.n_types, ends)
