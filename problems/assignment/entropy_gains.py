"""Every variable's gain at once. A block that no sensor has split since the last question is not counted again."""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.frames import FRAME, load
from ...engine.jit import inlined, intrinsic, wide
from .partition import Codes, Partition, gains, whole_partition

LEAST_KEPT = 4  # Time steps. A smaller block is counted about as soon as it is looked up.
FEW_CODES = 32  # By variable, on average. Up to this, `members` is no larger than `table`.


class Cells(NamedTuple):
    """Laid out so that the variables' counts need not wait for each other."""

    table: Array  # By (time step, variable): the place of that variable's code in `tally`.
    starts: Array  # By variable, in `tally`.
    members: Array  # By (64 time steps, place in `tally`): a bit for each that has the code. Empty with many codes.
    tally: Array  # Scratch space, left all zero.
    first: Array  # The gains while the partition is one whole block.


def build_cells(codes: Codes) -> Cells:
    starts = np.append(0, np.cumsum(codes.table.max(axis=1).astype(int) + 1)).astype(np.uint32)
    first = gains(codes, whole_partition(codes), 0, len(codes.table))
    table = np.ascontiguousarray(codes.table.T + starts[:-1])
    members = np.zeros((-(-len(table) // 64) if starts[-1] <= FEW_CODES * len(first) else 0, starts[-1]), np.uint64)
    for bit in range(64 if len(members) else 0):
        places = table[bit::64]
        members[np.arange(len(places))[:, None], places] |= np.uint64(1 << bit)
    return Cells(table, starts, members, np.zeros(starts[-1], np.uint32), first)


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


@intrinsic
def _ones(typing: Any, word: Any) -> Any:
    return word(word), lambda context, builder, signature, args: builder.ctpop(args[0])


@inlined
def _count(cells: Cells, steps: Array) -> None:
    """Tally a block's codes: 64 time steps at once, where that is less work. A vector instruction does several."""
    n_words, n_cells = cells.members.shape
    if not 0 < min(len(steps), n_words) * n_cells < 4 * len(steps) * cells.table.shape[1]:
        for step in steps:
            row = cells.table[step]
            for variable in range(len(row)):
                cells.tally[row[variable]] += np.uint32(1)
        return
    word = np.uint64(0)
    for place in range(len(steps)):
        word |= np.uint64(1) << np.uint64(steps[place] & 63)
        if place + 1 == len(steps) or steps[place + 1] >> 6 != steps[place] >> 6:
            members = cells.members[steps[place] >> 6]
            for cell in range(n_cells):
                cells.tally[cell] += np.uint32(_ones(members[cell] & word))
            word = np.uint64(0)


@inlined
def _within(bits: Array, cells: Cells, steps: Array, within: Array) -> None:
    if len(steps) == 2:
        for variable in range(len(within)):
            within[variable] = 2.0 * (cells.table[steps[0], variable] != cells.table[steps[1], variable])
        return
    for variable in range(len(within)):
        within[variable] = bits[len(steps)]
    _count(cells, steps)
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
