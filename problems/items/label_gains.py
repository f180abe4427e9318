"""Active learning's gains, from the information that the state keeps up to date.

A label changes every point's information, and with it every term of every gain. So they are summed anew, unless
nothing was labelled since the last question, or nothing is labelled yet.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.changes import next_change
from ...engine.frames import FRAME, load
from ...engine.jit import inlined, summing, wide
from ...engine.lanes import WIDTH, Lanes, add_up, as_table, every, new_table, read

LARGEST_LESSON = 1e60  # Beyond it, a product of four points' information could overflow.
HIDDEN, INFORMATION = range(2)  # Rows of the scratch table by point. The first is its doubt, or 0 once it is labelled.


def _summed(lessons: Array, depth: int) -> Array:
    """By (z, x): the lessons of z's item, up to z."""
    sums = as_table(lessons[: len(lessons) // depth * depth])
    for level in range(1, depth):
        sums[level::depth] += sums[level - 1 :: depth]
    return sums


class Known(NamedTuple):
    """A cache: the gains with these labels."""

    labels: Array
    gains: Array  # By (item, level - 1).
    found: Array  # By item: whether its row is filled.


def nothing_known(n_points: int, depth: int) -> Known:
    n = n_points // depth
    return Known(np.zeros(n_points, np.int8), np.zeros((n, depth)), np.zeros(n, bool))


def shared_parts(lessons: Array, depth: int) -> tuple[Array, Array, Known]:
    """What the states of an instance share. The points that pad the scratch table have no doubt."""
    scratch = new_table(INFORMATION + 1, len(lessons))
    scratch[INFORMATION] = 1
    return _summed(lessons, depth), scratch, nothing_known(len(lessons), depth)


@summing
def doubt_left(doubt: Array, information: Array) -> float:
    total = 0.0
    for x in range(len(doubt)):
        total += doubt[x] / information[x]
    return total


@inlined
def _term(sums: Array, z: int, scratch: Array, first: int) -> tuple[Lanes, Lanes]:
    """Eight points' doubt, and their information once z's item is labelled up to z."""
    return read(scratch, HIDDEN, first), read(scratch, INFORMATION, first) + read(sums, z, first)


@inlined
def _added(one: tuple[Lanes, Lanes], other: tuple[Lanes, Lanes]) -> tuple[Lanes, Lanes]:
    """Two fractions, over one denominator."""
    return one[0] * other[1] + other[0] * one[1], one[1] * other[1]


@inlined
def _doubt_after(sums: Array, z: int, scratch: Array) -> float:
    """Divisions are slow, so one serves four points."""
    n, totals = sums.shape[1], every(0.0)
    in_fours = n - n % (4 * WIDTH)
    for x in range(0, in_fours, 4 * WIDTH):
        near = _added(_term(sums, z, scratch, x), _term(sums, z, scratch, x + WIDTH))
        far = _added(_term(sums, z, scratch, x + 2 * WIDTH), _term(sums, z, scratch, x + 3 * WIDTH))
        doubt, information = _added(near, far)
        totals = totals + doubt / information
    for x in range(in_fours, n, WIDTH):
        doubt, information = _term(sums, z, scratch, x)
        totals = totals + doubt / information
    return add_up(0.0, totals)  # type: ignore[no-any-return]


@inlined
def _find(sums: Array, scratch: Array, doubt: Array, information: Array, mask: Array, known: Known) -> None:
    """Fill the legal items' rows that are missing."""
    for x in range(len(doubt)):
        scratch[HIDDEN, x], scratch[INFORMATION, x] = doubt[x] * (known.labels[x] == 0), information[x]
    left, depth = doubt_left(scratch[HIDDEN, : len(doubt)], information), known.gains.shape[1]
    for item in range(len(known.found)):
        if mask[item] and not known.found[item]:
            for z in range(item * depth, item * depth + depth):
                scratch[HIDDEN, z] = 0
                known.gains[item, z - item * depth] = left - _doubt_after(sums, z, scratch)
            for z in range(item * depth, item * depth + depth):
                scratch[HIDDEN, z] = doubt[z]
            known.found[item] = True


def catch_up(address: int, gains: Array) -> None:
    """Fill the legal items' rows. `first` is the instance's own cache, of the gains with no labels."""
    sums, scratch, first, latest, doubt, live, mask = load(address, FRAME)
    known = first if next_change(live.labels, first.labels, wide(0)) == len(doubt) else latest
    if next_change(live.labels, known.labels, wide(0)) < len(doubt):
        for x in range(len(doubt)):
            known.labels[x] = live.labels[x]
        for item in range(len(gains)):
            known.found[item] = False
    _find(sums, scratch, doubt, live.information, mask, known)
    for item in range(len(gains)):
        for level in range(gains.shape[1] if mask[item] else 0):
            gains[item, level] = known.gains[item, level]
