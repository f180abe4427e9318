"""Keep the coverage counts up to date by striking entries off the RR sets.

That needs every lane to have one level, under the independent cascade. A sample can then only lose spots: those that
are held, and those whose every path to the root passes one. Each state keeps a bit for every entry, so no search has
to find what a sample held before.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ...arrays import Array
from ..arcs import next_live, row_key
from ..jit import inlined, wide
from ..streams import derive
from .network import Active, LayeredGraph, split_spot
from .rr_sets import Lists, RRSets, Scratch, search_back

SHORT = 32  # Entries. A longer list is searched again in its world.
_ONE, _SHIFT, _LAST = np.uint64(1), np.uint64(6), np.uint64(63)


class Pruning(NamedTuple):
    """The states of an instance share all but the last."""

    by_root: Array  # Where each node's samples start, in `Lists.spots`.
    links: Array  # By entry of a short list: the entries with a live arc to it. They are found when first needed.
    visits: Array  # By long list: the last call that met it. One more place counts the calls.
    struck: Array  # A bit by entry. Those of a root that was reached are left as they are.


def can_prune(network: LayeredGraph) -> bool:
    return network.n_lanes == network.n_layers and network.thresholds is None


def shared_parts(network: LayeredGraph, lists: Lists) -> tuple[Array, Array, Array]:
    first_samples = np.searchsorted(lists.roots, np.arange(len(network.worth) + 1))
    links, visits = np.zeros(len(lists.spots), np.uint32), np.zeros(len(lists.starts), np.int64)
    return lists.starts[first_samples * network.n_lanes], links, visits


def nothing_struck(lists: Lists) -> Array:
    return np.zeros(len(lists.spots) // 64 + 1, np.uint64)


@inlined
def _stands(struck: Array, entry: int) -> int:
    return wide(~struck[np.uint64(entry) >> _SHIFT] >> (np.uint64(entry) & _LAST) & _ONE)


@inlined
def discount(counts: Array, spot: np.uint32, count: int) -> None:
    if spot < len(counts):
        counts[np.uint64(spot)] -= count


@inlined
def _strike(lists: Lists, struck: Array, counts: Array, entry: int, count: int) -> None:
    struck[np.uint64(entry) >> _SHIFT] |= np.uint64(count) << (np.uint64(entry) & _LAST)
    discount(counts, np.uint32(lists.spots[np.uint64(entry)]), count)


@inlined
def _link(network: LayeredGraph, spots: Array, places: Array, key: int, links: Array) -> None:
    """Find a list's live arcs. `places` is scratch space by spot, left all zero."""
    arcs = network.backward
    for place in range(len(spots)):
        places[spots[place]] = place
    for place in range(len(spots)):
        node, lane = split_spot(network, spots[place])
        tries = row_key(arcs, node, lane, key)
        arc = next_live(arcs, node, lane, tries, arcs.starts[node])
        while arc < arcs.starts[node + 1]:
            links[place] |= 1 << places[arcs.heads[arc] * network.n_lanes + lane]
            arc = next_live(arcs, node, lane, tries, arc + 1)
    for spot in spots:
        places[spot] = 0


@inlined
def _prune_short(
    network: LayeredGraph,
    lists: Lists,
    pruning: Pruning,
    counts: Array,
    held: Array,
    search: Scratch,
    row: int,
    key: int,
) -> None:
    """A set of the list's entries is a number, with a bit for each."""
    sample, lane = split_spot(network, row)
    first, end = lists.starts[np.uint64(row)], lists.starts[np.uint64(row + 1)]
    root, standing, blocked, found = lists.roots[np.uint64(sample)] * network.n_lanes + lane, 0, 0, 0
    for entry in range(first, end):
        spot = np.uint32(lists.spots[np.uint64(entry)])
        standing |= _stands(pruning.struck, entry) << (entry - first)
        blocked |= wide(held[spot] != 0) << (entry - first)
        found |= wide(spot == root) << (entry - first)
    if standing & blocked == 0:
        return
    unseen = standing & ~blocked & ~found
    if unseen and pruning.links[np.uint64(first + trailing_zeros(found))] == 0:
        _link(network, lists.spots[first:end], search.need, derive(key, sample), pruning.links[first:end])
    while found and unseen:
        tails = wide(pruning.links[np.uint64(first + trailing_zeros(found))]) & unseen
        found, unseen = found & (found - 1) | tails, unseen ^ tails
    lost = unseen | standing & blocked
    while lost:
        _strike(lists, pruning.struck, counts, first + trailing_zeros(lost), wide(1))
        lost &= lost - 1


@inlined
def _prune_long(
    network: LayeredGraph, lists: Lists, struck: Array, counts: Array, held: Array, search: Scratch, row: int, key: int
) -> None:
    entries, blocked = range(lists.starts[np.uint64(row)], lists.starts[np.uint64(row + 1)]), 0
    for entry in entries:
        blocked |= _stands(struck, entry) & wide(held[np.uint32(lists.spots[np.uint64(entry)])] != 0)
    if not blocked:
        return
    sample, lane = split_spot(network, row)
    root = wide(np.uint32(lists.roots[np.uint64(sample)]))
    for place in range(search_back(network, held, search, root, derive(key, sample), lane, lane + 1)):
        search.need[np.uint32(search.queue[place])] = 1
    for entry in entries:
        spot = np.uint32(lists.spots[np.uint64(entry)])
        _strike(lists, struck, counts, entry, _stands(struck, entry) & (search.need[spot] ^ 1))
        search.need[spot] = 0


@inlined
def prune(
    network: LayeredGraph,
    rr_sets: RRSets,
    lists: Lists,
    pruning: Pruning,
    counts: Array,
    before: Active,
    now: Active,
    search: Scratch,
) -> None:
    """Take what became active since `before` off `counts`."""
    pruning.visits[-1] = call = pruning.visits[-1] + 1
    for node in range(len(now.reached)):
        if now.reached[node] != before.reached[node]:
            for entry in range(pruning.by_root[node], pruning.by_root[node + 1]):
                discount(counts, np.uint32(lists.spots[np.uint64(entry)]), _stands(pruning.struck, entry))
    for spot in range(len(now.held)):
        if now.held[spot] != before.held[spot]:
            lane = split_spot(network, spot)[1]
            for entry in range(rr_sets.starts[spot], rr_sets.starts[spot + 1]):
                sample = np.uint32(rr_sets.samples[np.uint64(entry)])
                if not now.reached[np.uint32(lists.roots[sample])]:
                    row = wide(sample) * network.n_lanes + lane
                    if lists.starts[np.uint64(row + 1)] - lists.starts[np.uint64(row)] <= SHORT:
                        _prune_short(network, lists, pruning, counts, now.held, search, row, rr_sets.key)
                    elif pruning.visits[np.uint64(row)] != call:  # A large cascade meets it many times.
                        pruning.visits[np.uint64(row)] = call
                        _prune_long(network, lists, pruning.struck, counts, now.held, search, row, rr_sets.key)
