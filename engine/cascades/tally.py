"""Gains estimated from a pool, kept up to date as cascades are revealed.

Each sample that met a newly active spot is searched again in the same world, without the active spots. Dropping it
instead would bias the gains. Lanes do not meet, so each is searched on its own. `pruning.py` has a quicker way to the
same counts, where it applies.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..frames import FRAME, load
from ..jit import inlined, wide
from ..streams import derive
from .network import Active, Network, clear, locate, split_spot
from .pool import Lists, Pool, Search, search_back
from .pruning import Pruning, discount, prune
from .roots import root_of


class Tally(NamedTuple):
    """A cache: by spot, the samples that it covers, as of `active`."""

    active: Active
    counts: Array
    struck: Array | None = None  # `Pruning.struck`, where the counts are kept by pruning.

    @staticmethod
    def of(pool: Pool, active: Active, n_spots: int) -> Tally:
        """The first `n_spots` counts of a pool that was drawn under `active`."""
        return Tally(Active(active.held.copy(), active.reached.copy()), np.diff(pool.starts[: n_spots + 1]))


@inlined
def _any_held(network: Network, held: Array, spots: Array) -> bool:
    for spot in spots:
        node, layer = split_spot(network, spot)
        index, level = locate(network, node, layer)
        if held[np.uint64(index)] >= level:
            return True
    return False


@inlined
def _count(spots: Array, counts: Array, sign: int) -> None:
    for spot in spots:
        discount(counts, np.uint32(spot), -sign)


@inlined
def _recount(
    network: Network,
    pool: Pool,
    lists: Lists,
    tally: Tally,
    now: Active,
    search: Search,
    root: int,
    sample: int,
    lane: int,
) -> None:
    """One that earlier cascades have cut off from every newly active spot stays as it is."""
    searched = len(lists.roots) == 0
    if not searched:
        row = np.uint64(sample * network.n_lanes + lane)
        spots = lists.spots[lists.starts[row] : lists.starts[row + np.uint64(1)]]
        searched = _any_held(network, tally.active.held, spots)
        if not searched:
            _count(spots, tally.counts, wide(-1))
    for turn in range(0 if searched else 1, 1 if now.reached[root] else 2):
        held = now.held if turn else tally.active.held
        found = search.queue[: search_back(network, held, search, root, derive(pool.key, sample), lane, lane + 1)]
        if not (turn or now.reached[root] or _any_held(network, now.held, found)):
            return
        _count(found, tally.counts, 2 * turn - 1)


@inlined
def _take_in(
    network: Network, pool: Pool, lists: Lists, tally: Tally, now: Active, search: Search, marks: Array
) -> None:
    """`marks`, by (sample, lane), is left all zero."""
    before, lanes, depth = tally.active, network.n_lanes, network.n_layers // network.n_lanes
    # Under the threshold model, a sample that was searched again may hold nodes that the pool does not list it under.
    redraws = network.thresholds is not None
    for mark in range(1, -1, -1):
        for index in range(len(now.held)):
            if now.held[index] == (0 if redraws else before.held[index]):
                continue
            own = index % lanes
            for entry in range(pool.starts[index * depth], pool.starts[index * depth + now.held[index]]):
                sample = wide(np.uint32(pool.samples[entry]))
                root = wide(
                    np.uint32(lists.roots[sample])
                    if len(lists.roots)
                    else root_of(network, sample, pool.n_samples, pool.key)
                )
                if before.reached[root]:
                    continue
                for lane in range(0 if now.reached[root] else own, lanes if now.reached[root] else own + 1):
                    if marks[np.uint64(sample * lanes + lane)] != mark:
                        marks[np.uint64(sample * lanes + lane)] = mark
                        if mark:
                            _recount(network, pool, lists, tally, now, search, root, sample, lane)


@inlined
def _update(
    network: Network,
    pool: Pool,
    lists: Lists,
    tally: Tally,
    now: Active,
    search: Search,
    marks: Array | None,
    pruning: Pruning | None,
) -> None:
    """One of the last two is None, so that Numba compiles only the other's way."""
    before, was_reset, has_changed = tally.active, False, False
    for index in range(len(now.held)):
        was_reset |= now.held[index] < before.held[index]
        has_changed |= now.held[index] != before.held[index]
    if was_reset:
        clear(network, before)
        for spot in range(len(tally.counts)):
            tally.counts[spot] = pool.starts[spot + 1] - pool.starts[spot]
        if pruning is not None:
            for word in range(len(pruning.struck)):
                pruning.struck[word] = 0
    if not has_changed:
        return
    if pruning is not None:
        prune(network, pool, lists, pruning, tally.counts, before, now, search)
    if marks is not None:
        _take_in(network, pool, lists, tally, now, search, marks)
    for index in range(len(now.held)):
        before.held[index] = now.held[index]
    for node in range(len(now.reached)):
        before.reached[node] = now.reached[node]


def catch_up(address: int, gains: Array) -> None:
    """Bring the tally up to date, and fill `gains` by (element, layer). A level's gain includes those below it."""
    network, pool, lists, tally, now, search, marks, pruning, per_unit = load(address, FRAME)
    _update(network, pool, lists, tally, now, search, marks, pruning)
    flat = gains.reshape(-1)
    for spot in range(len(flat)):
        flat[spot] = np.int32(tally.counts[spot]) / per_unit
    for element in range(len(gains) if network.n_lanes == 1 else 0):
        total = 0.0
        for layer in range(gains.shape[1]):
            gains[element, layer] = total = total + gains[element, layer]
