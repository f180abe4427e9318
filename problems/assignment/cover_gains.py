"""A coverage's rewards, and its pairs' gains, kept up to date from the elements assigned since the last question."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.coverage import Cover, transposed
from ...engine.frames import FRAME, load
from ...engine.jit import inlined
from ...engine.ledger import Ledger


class Covered(NamedTuple):
    members: Array


@inlined
def cover_members(cover: Cover, live: Covered, ledger: Ledger, pair: int, outcome: Array) -> float:
    """Returns the weight that is newly covered, summed as a plan sums it."""
    total = 0.0
    for member in cover.members[cover.starts[pair] : cover.starts[pair + 1]]:
        total += cover.weights[np.uint32(member)] * (not live.members[np.uint32(member)])
        live.members[np.uint32(member)] = True
    return total


@inlined
def uncover(cover: Cover, live: Covered) -> None:
    for member in range(len(live.members)):
        live.members[member] = False


class Members(NamedTuple):
    """The pairs that cover each member."""

    starts: Array
    pairs: Array
    worth: Array  # Of 0, 1, 2... members, added one by one as a plan adds them. Empty where their weights differ.


def index_members(cover: Cover) -> Members:
    sizes, weights = np.diff(cover.starts), cover.weights
    worth = np.append(0, np.full(sizes.max(), weights[0]).cumsum()) if (weights == weights[0]).all() else np.empty(0)
    return Members(*transposed(sizes, cover.members, len(weights)), worth)


class Uncovered(NamedTuple):
    """A cache: a function of the levels, as they were when it last caught up."""

    levels: Array
    covered: Array  # By member.
    counts: Array  # By pair: its members that are not covered.

    @staticmethod
    def new(cover: Cover) -> Uncovered:
        counts = np.diff(cover.starts)
        return Uncovered(np.zeros(len(counts) // cover.n_layers, np.int32), np.zeros(len(cover.weights), bool), counts)


@inlined
def _take_in(known: Uncovered, cover: Cover, members: Members, pair: int) -> None:
    for entry in range(np.uint64(cover.starts[pair]), np.uint64(cover.starts[pair + 1])):
        member = np.uint64(cover.members[entry])
        if not known.covered[member]:
            known.covered[member] = True
            for place in range(np.uint64(members.starts[member]), np.uint64(members.starts[member + np.uint64(1)])):
                known.counts[np.uint32(members.pairs[place])] -= 1


@inlined
def _gain(known: Uncovered, cover: Cover, members: Members, pair: int) -> float:
    if len(members.worth):
        return members.worth[known.counts[pair]]  # type: ignore[no-any-return]
    total = 0.0
    for member in cover.members[cover.starts[pair] : cover.starts[pair + 1]]:
        total += cover.weights[member] * (not known.covered[member])
    return total


@inlined
def _forget(known: Uncovered, cover: Cover) -> None:
    for element in range(len(known.levels)):
        known.levels[element] = 0
    for member in range(len(known.covered)):
        known.covered[member] = False
    for pair in range(len(known.counts)):
        known.counts[pair] = cover.starts[pair + 1] - cover.starts[pair]


def catch_up(address: int, gains: Array) -> None:
    """Fill `gains` by (element, type - 1)."""
    known, cover, members, levels = load(address, FRAME)
    for element in range(len(levels)):
        if known.levels[element] and known.levels[element] != levels[element]:  # As after a reset.
            _forget(known, cover)
    for element in range(len(levels)):
        if levels[element] != known.levels[element]:
            known.levels[element] = levels[element]
            _take_in(known, cover, members, element * cover.n_layers + levels[element] - 1)
    for element in range(len(levels)):
        for kind in range(cover.n_layers):
            gains[element, kind] = _gain(known, cover, members, element * cover.n_layers + kind)
