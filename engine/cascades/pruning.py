"""Keep the coverage counts up to date by striking entries off the RR sets.

That needs every lane to have one level, under the independent cascade. An RR set can then only lose spots: those that
are active, and those whose every path to the root passes one. Each state keeps a bit for every entry of the
`SampleLists`, so no search has to find what an RR set held before. A *row* is the list of one sample and lane.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ...arrays import Array
from ..arcs import next_live, row_key
from ..jit import inlined, wide
from ..streams import derive
from .network import Active, LayeredGraph, split_spot
from .rr_sets import BackwardSearch, RRSets, SampleLists, search_back

SHORT = 32  # The most entries of a row whose sets of entries fit in `Pruning.links`. A longer one is searched again.

# An entry's bit is number `entry % 64` of the word `entry // 64`.
_WORD_SHIFT = np.uint64(6)
_BIT_MASK = np.uint64(63)
_ONE = np.uint64(1)


class Pruning(NamedTuple):
    """What pruning keeps between calls. The states of an instance share all but `struck`."""

    by_root: Array  # By node: where the rows that are rooted at it start, in `SampleLists.spots`.
    links: Array  # By entry of a short row: a bit for each entry with a live arc to it. Found when first needed.
    visits: Array  # By row: the last call of `prune` that met it. One more place counts the calls.
    struck: Array  # A bit by entry. Those of a root that was reached are left as they are.


def can_prune(network: LayeredGraph) -> bool:
    """Return whether the RR sets of this network can only shrink."""
    return network.n_lanes == network.n_layers and network.thresholds is None


def shared_parts(network: LayeredGraph, lists: SampleLists) -> tuple[Array, Array, Array]:
    """Make the `by_root`, `links` and `visits` of a `Pruning`."""
    first_samples = np.searchsorted(lists.roots, np.arange(len(network.worth) + 1))
    by_root = lists.starts[first_samples * network.n_lanes]
    links = np.zeros(len(lists.spots), np.uint32)
    visits = np.zeros(len(lists.starts), np.int64)
    return by_root, links, visits


def nothing_struck(lists: SampleLists) -> Array:
    """Make the `struck` of a state in which nothing is active."""
    return np.zeros(len(lists.spots) // 64 + 1, np.uint64)


@inlined
def _stands(struck: Array, entry: int) -> int:
    """Return 1 if an entry is still in its RR set, and 0 if it was struck off."""
    word = struck[np.uint64(entry) >> _WORD_SHIFT]
    return wide((~word >> (np.uint64(entry) & _BIT_MASK)) & _ONE)


@inlined
def discount(counts: Array, spot: np.uint32, count: int) -> None:
    """Lower a spot's count. Only the spots that can be seeded have one, and they come first."""
    if spot < len(counts):
        counts[np.uint64(spot)] -= count


@inlined
def _strike(lists: SampleLists, struck: Array, counts: Array, entry: int, is_lost: int) -> None:
    """Strike an entry off if `is_lost` is 1, and leave it if that is 0. A branch would be mispredicted."""
    struck[np.uint64(entry) >> _WORD_SHIFT] |= np.uint64(is_lost) << (np.uint64(entry) & _BIT_MASK)
    discount(counts, np.uint32(lists.spots[np.uint64(entry)]), is_lost)


@inlined
def _find_links(network: LayeredGraph, spots: Array, places: Array, key: int, links: Array) -> None:
    """Fill a short row's `links` from its world `key`. `places` is scratch space by spot, which is left all zero."""
    arcs = network.backward
    for place in range(len(spots)):
        places[spots[place]] = place
    for place in range(len(spots)):
        node, lane = split_spot(network, spots[place])
        arcs_key = row_key(arcs, node, lane, key)
        arc = next_live(arcs, node, lane, arcs_key, arcs.starts[node])
        while arc < arcs.starts[node + 1]:
            links[place] |= 1 << places[arcs.heads[arc] * network.n_lanes + lane]
            arc = next_live(arcs, node, lane, arcs_key, arc + 1)
    for spot in spots:
        places[spot] = 0


@inlined
def _prune_short(
    network: LayeredGraph,
    lists: SampleLists,
    pruning: Pruning,
    counts: Array,
    held: Array,
    search: BackwardSearch,
    row: int,
    key: int,
) -> None:
    """Prune a short row by a search from its root along `links`. Each set of its entries is a number, a bit to each."""
    sample, lane = split_spot(network, row)  # Rows are numbered as spots are.
    first = lists.starts[np.uint64(row)]
    end = lists.starts[np.uint64(row + 1)]
    root_spot = lists.roots[np.uint64(sample)] * network.n_lanes + lane
    standing = 0
    active = 0
    frontier = 0  # It starts as the root alone.
    for entry in range(first, end):
        spot = np.uint32(lists.spots[np.uint64(entry)])
        standing |= _stands(pruning.struck, entry) << (entry - first)
        active |= wide(held[spot] != 0) << (entry - first)
        frontier |= wide(spot == root_spot) << (entry - first)
    if standing & active == 0:
        return
    unseen = standing & ~active & ~frontier
    # Some entry has an arc to the root, so the root's links are 0 only until they are found.
    if unseen and pruning.links[np.uint64(first + trailing_zeros(frontier))] == 0:
        _find_links(network, lists.spots[first:end], search.need, derive(key, sample), pruning.links[first:end])
    while frontier and unseen:
        tails = wide(pruning.links[np.uint64(first + trailing_zeros(frontier))]) & unseen
        frontier &= frontier - 1  # This clears the lowest bit.
        frontier |= tails
        unseen ^= tails
    lost = unseen | (standing & active)
    while lost:
        _strike(lists, pruning.struck, counts, first + trailing_zeros(lost), wide(1))
        lost &= lost - 1


@inlined
def _prune_long(
    network: LayeredGraph,
    lists: SampleLists,
    struck: Array,
    counts: Array,
    held: Array,
    search: BackwardSearch,
    row: int,
    key: int,
) -> None:
    """Prune a long row: search its world again, and strike off what is no longer found."""
    entries = range(lists.starts[np.uint64(row)], lists.starts[np.uint64(row + 1)])
    has_active = 0
    for entry in entries:
        spot = np.uint32(lists.spots[np.uint64(entry)])
        has_active |= _stands(struck, entry) & wide(held[spot] != 0)
    if not has_active:
        return
    sample, lane = split_spot(network, row)
    root = wide(np.uint32(lists.roots[np.uint64(sample)]))
    n_found = search_back(network, held, search, root, derive(key, sample), lane, lane + 1)
    is_found = search.need  # It is free between searches, if it is left all zero.
    for place in range(n_found):
        is_found[np.uint32(search.queue[place])] = 1
    for entry in entries:
        spot = np.uint32(lists.spots[np.uint64(entry)])
        _strike(lists, struck, counts, entry, _stands(struck, entry) & (is_found[spot] ^ 1))
        is_found[spot] = 0


@inlined
def _drop_reached_roots(lists: SampleLists, pruning: Pruning, counts: Array, before: Active, now: Active) -> None:
    """Take off `counts` all that is left of the RR sets whose roots were reached since `before`."""
    for node in range(len(now.reached)):
        if now.reached[node] != before.reached[node]:
            for entry in range(pruning.by_root[node], pruning.by_root[node + 1]):
                discount(counts, np.uint32(lists.spots[np.uint64(entry)]), _stands(pruning.struck, entry))


@inlined
def prune(
    network: LayeredGraph,
    rr_sets: RRSets,
    lists: SampleLists,
    pruning: Pruning,
    counts: Array,
    before: Active,
    now: Active,
    search: BackwardSearch,
) -> None:
    """Take off `counts` what the RR sets lose through the spots that became active since `before`."""
    call = pruning.visits[-1] + 1
    pruning.visits[-1] = call
    _drop_reached_roots(lists, pruning, counts, before, now)
    for spot in range(len(now.held)):
        if now.held[spot] == before.held[spot]:
            continue
        _, lane = split_spot(network, spot)
        for entry in range(rr_sets.starts[spot], rr_sets.starts[spot + 1]):
            sample = np.uint32(rr_sets.samples[np.uint64(entry)])
            if now.reached[np.uint32(lists.roots[sample])]:
                continue
            row = wide(sample) * network.n_lanes + lane
            if lists.starts[np.uint64(row + 1)] - lists.starts[np.uint64(row)] <= SHORT:
                _prune_short(network, lists, pruning, counts, now.held, search, row, rr_sets.key)
            elif pruning.visits[np.uint64(row)] != call:  # A large cascade meets it many times.
                pruning.visits[np.uint64(row)] = call
                _prune_long(network, lists, pruning.struck, counts, now.held, search, row, rr_sets.key)
