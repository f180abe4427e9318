"""Active learning's gains, from the information that the state keeps up to date.

A label changes every point's information, and with it every term of every gain. So they are summed anew, unless
nothing was labelled since the last question, or nothing is labelled yet.

Once z's item is labelled up to z, a point keeps its doubt divided by its *growth*, the factor by which its information
rises. Divisions are slow, so a run of those terms is added over one denominator.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.changes import next_change
from ...engine.frames import FRAME, load
from ...engine.jit import inlined, wide
from ...engine.lanes import WIDTH, Lanes, add_in_pairs, as_table, every, multiply_add, new_table, read

DIGITS = 300  # That a denominator may have.
LEFT, INVERSE = range(2)  # Rows of the table by point: the doubt that it has left, and 1 / its information.
TOGETHER = 4  # Sums that are taken at once, so that none waits for its last term.
Fraction = tuple[Lanes, Lanes]


class Lessons(NamedTuple):
    """What the states of an instance share."""

    sums: Array  # By (z, x): the lessons of z's item, up to z.
    run: int  # Points whose growths can be multiplied, in eight lanes, without overflow.
    table: Array  # The rest is scratch space.
    wanted: Array  # The z whose gains are missing.


def summed_lessons(lessons: Array, depth: int, least_information: float) -> Lessons:
    sums = as_table(lessons[: len(lessons) // depth * depth])
    for level in range(1, depth):
        sums[level::depth] += sums[level - 1 :: depth]
    # Features are standardised, so one growth alone is far below the limit.
    run = WIDTH * int(DIGITS / math.log10(2 + sums.max() / least_information))
    return Lessons(sums, run, new_table(INVERSE + 1, len(lessons)), np.zeros(len(sums) + TOGETHER, np.uint32))


class Known(NamedTuple):
    """A cache: the gains with these labels."""

    labels: Array
    gains: Array  # By z, which is the last point that an item's level labels.
    found: Array  # By item: whether its gains are filled.


def nothing_known(n_points: int, depth: int) -> Known:
    n = n_points // depth
    return Known(np.zeros(n_points, np.int8), np.zeros(n * depth), np.zeros(n, bool))


@inlined
def _with_term(so_far: Fraction, lessons: Lessons, z: int, first: int) -> Fraction:
    growth = multiply_add(read(lessons.sums, z, first), read(lessons.table, INVERSE, first), 1.0)
    return multiply_add(so_far[0], growth, read(lessons.table, LEFT, first) * so_far[1]), so_far[1] * growth


@inlined
def _sum_kept_doubt(lessons: Lessons, place: int, gains: Array) -> None:
    """Put it in `gains`, for `TOGETHER` of the wanted z from this place on."""
    wanted, n, first = lessons.wanted, lessons.sums.shape[1], 0
    a, b, c, d = wanted[place], wanted[place + 1], wanted[place + 2], wanted[place + 3]
    kept_a = kept_b = kept_c = kept_d = every(0.0)
    while first < n:
        of_a = of_b = of_c = of_d = every(0.0), every(1.0)
        end = min(first + lessons.run, n)
        while first < end:
            of_a, of_b = _with_term(of_a, lessons, a, first), _with_term(of_b, lessons, b, first)
            of_c, of_d = _with_term(of_c, lessons, c, first), _with_term(of_d, lessons, d, first)
            first += WIDTH
        kept_a, kept_b = kept_a + of_a[0] / of_a[1], kept_b + of_b[0] / of_b[1]
        kept_c, kept_d = kept_c + of_c[0] / of_c[1], kept_d + of_d[0] / of_d[1]
    gains[a], gains[b] = add_in_pairs(kept_a), add_in_pairs(kept_b)
    gains[c], gains[d] = add_in_pairs(kept_c), add_in_pairs(kept_d)


@inlined
def _list_missing(wanted: Array, mask: Array, depth: int, known: Known) -> int:
    """Of the legal items. The last z repeats, to fill its group."""
    count = 0
    for item in range(len(known.found)):
        if mask[item] and not known.found[item]:
            known.found[item] = True
            for level in range(depth):
                wanted[np.uint64(count + level)] = item * depth + level
            count += depth
    for place in range(count, count + TOGETHER if count else 0):
        wanted[place] = wanted[count - 1]
    return count


@inlined
def _find(lessons: Lessons, count: int, depth: int, doubt: Array, information: Array, known: Known) -> None:
    sums, table, wanted, left = lessons.sums, lessons.table, lessons.wanted, every(0.0)
    for x in range(len(doubt)):
        table[INVERSE, x] = inverse = 1 / information[x]
        table[LEFT, x] = (known.labels[x] == 0) * doubt[x] * inverse
    for first in range(0, table.shape[1], WIDTH):
        left = left + read(table, LEFT, first)
    for place in range(0, count, TOGETHER):
        _sum_kept_doubt(lessons, place, known.gains)
    before = add_in_pairs(left)
    for place in range(0, count, depth):
        start = wanted[np.uint64(place)]
        for level in range(depth):
            z = np.uint64(start + level)
            gain = before - known.gains[z]
            for own in range(level + 1):  # The points that get a label keep no doubt.
                point = np.uint64(start + own)
                gain += table[LEFT, point] / (1 + sums[z, point] * table[INVERSE, point])
            known.gains[z] = gain


def catch_up(address: int, gains: Array) -> None:
    """Fill the legal items' rows. `first` is the instance's own cache, of the gains with no labels."""
    lessons, first, latest, doubt, live, mask = load(address, FRAME)
    known = first if next_change(live.labels, first.labels, wide(0)) == len(doubt) else latest
    if next_change(live.labels, known.labels, wide(0)) < len(doubt):
        for x in range(len(doubt)):
            known.labels[x] = live.labels[x]
        for item in range(len(gains)):
            known.found[item] = False
    depth = gains.shape[1]
    count = _list_missing(lessons.wanted, mask, depth, known)
    if count:
        _find(lessons, count, depth, doubt, live.information, known)
    for item in range(len(gains)):
        for level in range(depth if mask[item] else 0):
            gains[item, level] = known.gains[np.uint64(item * depth + level)]
