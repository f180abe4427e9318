"""Active learning's gains, from the information that the state keeps up to date.

A label changes every point's information, and with it every term of every gain. So they are summed anew, unless
nothing was labelled since the last question, or nothing is labelled yet.

A point keeps its doubt over its information, which is the inverse of its *certainty*. Labelling z's item up to z adds
to each certainty. Divisions are slow, so a run of those inverses is added over one denominator.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.changes import next_change
from ...engine.frames import FRAME, load
from ...engine.jit import inlined, wide
from ...engine.lanes import WIDTH, Lanes, add_in_pairs, as_table, every, multiply_add, new_table, read

LEAST, BITS = 2.0**-1000, 2000  # A denominator's first value, and the bits by which it may grow.
NEGLIGIBLE = 2.0**-80  # Of the highest doubt. Lower doubts count as this, so that certainties are bounded.
TOGETHER = 3  # Sums that are taken at once, so that none waits for its last term.
Fraction = tuple[Lanes, Lanes]


class Lessons(NamedTuple):
    """What the states of an instance share. Certainties are scaled to be at least 1."""

    sums: Array  # By (z, x): what z's item, up to z, adds to the certainty of x.
    own: Array  # By (z - x, x): those sums where x is of z's item and gets a label with it, and infinite elsewhere.
    scales: Array  # By point: its certainty over its information.
    unit: float  # The doubt that a certainty of 1 keeps.
    settled: float  # A labelled point's certainty: so high that what lessons do to its inverse is lost in rounding.
    run: int  # Points whose certainties can be multiplied, in eight lanes, without overflow.
    certainties: Array  # One row. This and the rest are scratch space.
    wanted: Array  # The z whose gains are missing.
    turns: Array


def summed_lessons(lessons: Array, doubt: Array, depth: int, least_information: float) -> Lessons:
    scales = 1 / (np.maximum(doubt / doubt.max(), NEGLIGIBLE) * least_information)
    sums = as_table(lessons[: len(lessons) // depth * depth])
    sums[:, : len(doubt)] *= scales
    for level in range(1, depth):
        sums[level::depth] += sums[level - 1 :: depth]
    own = np.full((depth, len(sums)), np.inf)
    for gap in range(depth):
        x = np.flatnonzero(np.arange(len(sums)) % depth + gap < depth)
        own[gap, x] = sums[x + gap, x]
    # Features are standardised, so one certainty alone is far below the limit.
    settled = 2.0**32 * float((scales * (least_information + lessons.sum(axis=0))).max())
    run, unit = WIDTH * int(BITS / math.log2(2 * settled)), float(doubt.max()) / least_information
    scratch = new_table(1, len(doubt), settled), np.zeros(len(sums) + TOGETHER, np.uint32), np.zeros(1, np.int64)
    return Lessons(sums, own, scales, unit, settled, run, *scratch)


class Known(NamedTuple):
    """A cache: the gains with these labels."""

    labels: Array
    kept: Array  # By z, which is the last point that an item's level labels: the summed inverses of the certainties.
    gains: Array  # By z. Both are in `Lessons.unit`.
    found: Array  # By item: whether its gains are filled.


def nothing_known(n_points: int, depth: int) -> Known:
    n = n_points // depth
    return Known(np.zeros(n_points, np.int8), np.zeros(n * depth), np.zeros(n * depth), np.zeros(n, bool))


@inlined
def _with_term(so_far: Fraction, lessons: Lessons, z: int, first: int) -> Fraction:
    certainty = read(lessons.certainties, 0, first) + read(lessons.sums, z, first)
    return multiply_add(so_far[0], certainty, so_far[1]), so_far[1] * certainty


@inlined
def _sum_inverses(lessons: Lessons, place: int, kept: Array) -> None:
    """Put that in `kept`, for `TOGETHER` of the wanted z from this place on."""
    wanted, n, first = lessons.wanted, lessons.sums.shape[1], 0
    a, b, c = wanted[np.uint64(place)], wanted[np.uint64(place + 1)], wanted[np.uint64(place + 2)]
    kept_a = kept_b = kept_c = every(0.0)
    while first < n:
        of_a = of_b = of_c = every(0.0), every(LEAST)
        end = min(first + lessons.run, n)
        while first < end:
            of_a, of_b = _with_term(of_a, lessons, a, first), _with_term(of_b, lessons, b, first)
            of_c = _with_term(of_c, lessons, c, first)
            first += WIDTH
        kept_a, kept_b, kept_c = kept_a + of_a[0] / of_a[1], kept_b + of_b[0] / of_b[1], kept_c + of_c[0] / of_c[1]
    kept[a], kept[b], kept[c] = add_in_pairs(kept_a), add_in_pairs(kept_b), add_in_pairs(kept_c)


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
def _find(lessons: Lessons, count: int, information: Array, known: Known) -> None:
    certainties, left = lessons.certainties, every(0.0)
    for x in range(len(information)):
        certainties[0, x] = max(information[x] * lessons.scales[x], (known.labels[x] != 0) * lessons.settled)
    for first in range(0, certainties.shape[1], WIDTH):
        left = left + 1.0 / read(certainties, 0, first)
    lessons.turns[0] += 1  # Every other sweep runs backwards, so it starts with what the cache still holds.
    groups = (count + TOGETHER - 1) // TOGETHER
    for group in range(groups):
        _sum_inverses(lessons, TOGETHER * (groups - 1 - group if lessons.turns[0] % 2 else group), known.kept)
    before = add_in_pairs(left)
    for z in range(len(known.gains)):  # Every z, since that allows vector instructions.
        known.gains[z] = before - known.kept[z]
    for gap in range(len(lessons.own) - 1, -1, -1):  # The points that get a label keep no doubt.
        later = known.gains[gap:]
        for x in range(len(later)):
            later[x] += 1 / (certainties[0, x] + lessons.own[gap, x])


def catch_up(address: int, gains: Array) -> None:
    """Fill the legal items' rows of `gains`. `first` is the instance's own cache, of the gains with no labels."""
    lessons, first, latest, live, mask = load(address, FRAME)
    known = first if next_change(live.labels, first.labels, wide(0)) == len(live.labels) else latest
    if next_change(live.labels, known.labels, wide(0)) < len(live.labels):
        for x in range(len(live.labels)):
            known.labels[x] = live.labels[x]
        for item in range(len(gains)):
            known.found[item] = False
    count = _list_missing(lessons.wanted, mask, gains.shape[1], known)
    if count:
        _find(lessons, count, live.information, known)
    for z in range(len(known.gains)):
        gains.flat[z] = known.gains[z] * lessons.unit
