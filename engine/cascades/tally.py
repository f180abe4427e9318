"""Gains estimated from a pool, kept up to date as cascades are revealed.

Each sample that met a newly active spot is searched again in the same world, without the active spots. Dropping it
instead would bias the gains. Lanes do not meet, so each is searched on its own.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..arcs import row_of_each
from ..coverage import transposed
from ..frames import FRAME, load
from ..jit import inlined, kernel, wide
from ..streams import derive
from .network import Active, Network, clear, locate, split_spot
from .pool import Pool, Search, root_of, search_back


class Tally(NamedTuple):
    """A cache: by spot, the samples that it covers, as of `active`."""

    active: Active
    counts: Array

    @staticmethod
    def of(pool: Pool, active: Active, n_spots: int) -> Tally:
        """The first `n_spots` counts of a pool that was drawn under `active`."""
        return Tally(Active(active.held.copy(), active.reached.copy()), np.diff(pool.starts[: n_spots + 1]))


class Lists(NamedTuple):
    """A pool by (sample, lane), which spares a search wherever no cascade has come yet. It may be left empty."""

    roots: Array
    starts: Array
    spots: Array


NO_LISTS = Lists(np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0, np.int32))


@kernel
def _roots(network: Network, pool: Pool) -> Array:
    roots = np.empty(pool.n_samples, np.int32)
    for sample in range(pool.n_samples):
        roots[sample] = root_of(network, sample, pool.n_samples, pool.key)
    return roots


def lists_of(network: Network, pool: Pool) -> Lists:
    lanes, sizes, rows = network.n_lanes, np.diff(pool.starts).astype(np.int32), pool.samples
    if lanes > 1:
        rows = rows * np.int64(lanes) + row_of_each(pool.starts) % lanes
    return Lists(_roots(network, pool), *transposed(sizes, rows, pool.n_samples * lanes))


@inlined
def _any_held(network: Network, held: Array, spots: Array) -> bool:
    for spot in spots:
        if network.n_lanes == network.n_layers:
            index, level = wide(spot), 1
        else:
            node, layer = split_spot(network, spot)
            index, level = locate(network, node, layer)
        if held[np.uint64(index)] >= level:
            return True
    return False


@inlined
def _count(spots: Array, counts: Array, sign: int) -> None:
    for spot in spots:
        if spot < len(counts):
            counts[np.uint64(spot)] += sign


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
    for index in range(len(now.held)):
        before.held[index] = now.held[index]
    for node in range(len(now.reached)):
        before.reached[node] = now.reached[node]


def catch_up(address: int, gains: Array) -> None:
    """Bring the tally up to date, and fill `gains` by (element, layer). A level's gain includes those below it."""
    network, pool, lists, tally, now, search, marks, per_unit = load(address, FRAME)
    was_reset = has_changed = False
    for index in range(len(now.held)):
        was_reset |= now.held[index] < tally.active.held[index]
        has_changed |= now.held[index] != tally.active.held[index]
    if was_reset:
        clear(network, tally.active)
        for spot in range(len(tally.counts)):
            tally.counts[spot] = pool.starts[spot + 1] - pool.starts[spot]
    if has_changed:
        _take_in(network, pool, lists, tally, now, search, marks)
    flat = gains.reshape(-1)
    for spot in range(len(flat)):
        flat[spot] = np.int32(tally.counts[spot]) / per_unit
    for element in range(len(gains) if network.n_lanes == 1 else 0):
        total = 0.0
        for layer in range(gains.shape[1]):
            gains[element, layer] = total = total + gains[element, layer]
