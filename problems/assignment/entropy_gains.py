"""Every variable's gain at once. A block that no sensor has split since the last question is not counted again."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.frames import FRAME, load
from ...engine.jit import inlined, wide
from .partition import Codes, Partition, gains, whole_partition

LEAST_KEPT = 4  # Time steps. A smaller block is counted about as soon as it is looked up.


class Cells(NamedTuple):
    """Laid out so that the variables' counts need not wait for each other."""

    table: Array  # By (time step, variable): the place of that variable's code in `tally`.
    starts: Array  # By variable, in `tally`.
    tally: Array  # Scratch space, left all zero.
    first: Array  # The gains while the partition is one whole block.


def build_cells(codes: Codes) -> Cells:
    starts = np.append(0, np.cumsum(codes.table.max(axis=1).astype(int) + 1)).astype(np.uint32)
    first = gains(codes, whole_partition(codes), 0, len(codes.table))
    return Cells(np.ascontiguousarray(codes.table.T + starts[:-1]), starts, np.zeros(starts[-1], np.uint32), first)


class Blocks(NamedTuple):
    """A cache of blocks that were counted. Slot 0 is scratch space."""

    within: Array  # By (slot, variable): the block's size times the variable's entropy in it.
    stamps: Array  # By slot. Only that block's steps ever get its stamp, whose remainder by the slots is the slot.
    sizes: Array  # By slot.
    stamped: Array  # By time step.
    slots: Array  # Scratch space by block.
    in_use: Array  # Scratch space by slot, left all false.


def no_blocks(cells: Cells) -> Blocks:
    n_steps, n = cells.table.shape
    n_slots = n_steps // LEAST_KEPT + 1
    sizes, stamped, slots = (np.zeros(length, np.int64) for length in (n_slots, n_steps, n_steps // 2 + 1))
    return Blocks(np.empty((n_slots, n)), np.arange(n_slots), sizes, stamped, slots, np.zeros(n_slots, bool))


@inlined
def _within(bits: Array, cells: Cells, steps: Array, within: Array) -> None:
    if len(steps) == 2:
        for variable in range(len(within)):
            within[variable] = 2.0 * (cells.table[steps[0], variable] != cells.table[steps[1], variable])
        return
    for variable in range(len(within)):
        within[variable] = bits[len(steps)]
    for step in steps:
        row = cells.table[step]
        for variable in range(len(row)):
            cells.tally[row[variable]] += np.uint32(1)
    if 2 * len(cells.tally) < len(steps) * len(within):
        for variable in range(len(within)):
            left = within[variable]
            for cell in range(cells.starts[variable], cells.starts[variable + 1]):
                left, cells.tally[cell] = left - bits[cells.tally[cell]], 0
            within[variable] = left
        return
    for step in steps:
        row = cells.table[step]
        for variable in range(len(row)):
            cell = row[variable]
            within[variable] -= bits[cells.tally[cell]]
            cells.tally[cell] = 0


@inlined
def _recognise(partition: Partition, known: Blocks) -> None:
    """Give each block the slot that holds it, or 0."""
    first = wide(0)
    for block in range(partition.counts[0]):
        steps, slot = partition.steps[first : partition.ends[block]], wide(0)
        if len(steps) >= LEAST_KEPT:
            stamp = known.stamped[steps[0]]
            slot = wide(np.uint64(stamp) % np.uint64(len(known.stamps)))
            is_same = known.stamps[slot] == stamp and known.sizes[slot] == len(steps)
            for step in steps[: len(steps) * is_same]:
                is_same &= known.stamped[np.uint32(step)] == stamp
            slot *= is_same
        known.slots[block], known.in_use[slot], first = slot, True, first + len(steps)


def all_gains(address: int, values: Array) -> None:
    """Fill `values` with what `gains` gives. The blocks are added in order, so the cache leaves no residue."""
    bits, cells, known, partition = load(address, FRAME)
    (n_steps, n), totals = cells.table.shape, values.reshape(-1)
    is_whole = partition.counts[0] == 1 and partition.ends[0] == n_steps
    for variable in range(n):
        totals[variable] = cells.first[variable] if is_whole else 0.0
    if is_whole:
        return
    _recognise(partition, known)
    first, free = wide(0), wide(0)
    for block in range(partition.counts[0]):
        steps, slot = partition.steps[first : partition.ends[block]], known.slots[block]
        if slot == 0:
            if len(steps) >= LEAST_KEPT:
                free += 1
                while known.in_use[free]:
                    free += 1
                slot, known.sizes[free] = free, len(steps)
                known.stamps[slot] += len(known.stamps)
                for step in steps:
                    known.stamped[np.uint32(step)] = known.stamps[slot]
            _within(bits, cells, steps, known.within[slot])
        within, first = known.within[slot], first + len(steps)
        for variable in range(n):
            totals[variable] += within[variable]
    for slot in range(len(known.in_use)):
        known.in_use[slot] = False
    for variable in range(n):
        totals[variable] /= partition.counts[1]
