"""The samples of a one-layer graph, searched 64 at a time. They are the ones that `pool.search_back` finds.

A lone search waits on each draw, and then on a branch that the processor cannot foresee. Here a *wave* of scans, each
along one node's arcs in one sample's world, takes every step together, in loops with neither.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..arcs import Arcs, row_key
from ..coverage import grown
from ..jit import inlined, threaded, wide
from ..skips import dead_arcs
from ..streams import derive
from .network import Active, Network
from .roots import root_of

BITS = 6
BATCH = 2**BITS  # A sample for each bit of a word. An entry of `found` is `node << BITS | bit`.
WIDTH = 256  # The most scans in a wave, which then stays in the first cache.


class Wave(NamedTuple):
    """By scan."""

    bit: Array
    key: Array
    first: Array  # The node's first arc.
    passed: Array  # How many of its arcs are behind.
    left: Array
    stride: Array
    random_bits: Array
    dead: Array
    picked: Array  # A list of scans.


def suits_waves(network: Network) -> bool:
    return network.n_layers == 1 and network.thresholds is None and len(network.backward.uneven) == 0


@inlined
def _start_scans(arcs: Arcs, wave: Wave, width: int, worlds: Array, entries: Array) -> int:
    """One for each entry. Returns the new width."""
    for place in range(len(entries)):
        node, bit, scan = entries[place] >> BITS, entries[place] & BATCH - 1, np.uint64(width + place)
        wave.bit[scan], wave.key[scan] = bit, row_key(arcs, node, wide(0), worlds[np.uint64(bit)])
        wave.first[scan], wave.passed[scan] = arcs.starts[np.uint64(node)], 0
        wave.left[scan] = arcs.starts[np.uint64(node + 1)] - arcs.starts[np.uint64(node)]
        wave.stride[scan] = arcs.stride[np.uint64(node), 0]
    return width + len(entries)


@inlined
def _pick_live(wave: Wave, width: int) -> int:
    """Fill `dead`, and pick the scans that come to a live arc. Returns their number."""
    for scan in range(width):
        wave.random_bits[scan] = derive(wave.key[scan], wide(wave.passed[scan]))
    live = 0
    for scan in range(width):
        wave.dead[scan] = dead_arcs(wave.random_bits[scan], wave.stride[scan], wide(wave.left[scan]))
        wave.picked[np.uint64(live)] = scan
        live += wave.dead[scan] < wave.left[scan]
    return live


@inlined
def _cross(arcs: Arcs, wave: Wave, live: int, met: Array, found: Array, count: int) -> tuple[int, int]:
    """Cross the live arcs. Returns the number of scans that go on, and the new length of `found`."""
    tails = found[count : count + live]  # Fetched in a loop of their own, so that the cache misses overlap.
    for place in range(live):
        scan = wave.picked[place]
        tail = arcs.heads[np.uint64(wave.first[scan] + wave.passed[scan] + wave.dead[scan])]
        tails[place] = wide(tail) << BITS | wave.bit[scan]
    for entry in tails:
        node, mask = np.uint64(entry >> BITS), 1 << (entry & BATCH - 1)
        found[np.uint64(count)] = entry
        count += met[node] & mask == 0
        met[node] |= mask
    width = 0
    for scan in wave.picked[:live]:
        to, step = np.uint64(width), wave.dead[scan] + 1
        wave.bit[to], wave.key[to], wave.first[to] = wave.bit[scan], wave.key[scan], wave.first[scan]
        wave.passed[to], wave.stride[to] = wave.passed[scan] + step, wave.stride[scan]
        wave.left[to] = left = wave.left[scan] - step
        width += left > 0
    return width, count


@inlined
def _hand_over(entries: Array, met: Array, sizes: Array, places: Array, spots: Array) -> None:
    """List a batch's nodes by sample, and forget that they were met."""
    for entry in entries:
        sizes[np.uint64(entry & BATCH - 1)] += 1
        met[np.uint64(entry >> BITS)] = 0
    total = 0
    for bit in range(len(sizes)):
        places[bit], total = total, total + sizes[bit]
    for entry in entries:
        sample = np.uint64(entry & BATCH - 1)
        spots[np.uint64(places[sample])] = entry >> BITS
        places[sample] += 1


@threaded
def _draw(
    network: Network, active: Active, wave: Wave, met: Array, n_samples: int, key: int, first: int, sizes: Array
) -> Array:
    spots, used = np.empty(4 * len(sizes), np.int32), 0
    found, worlds, places = np.empty(4 * WIDTH, np.int64), np.empty(BATCH, np.int64), np.empty(BATCH, np.int64)
    for done in range(0, len(sizes), BATCH):
        batch, width, started, count = sizes[done : done + BATCH], wide(0), wide(0), wide(0)
        for bit in range(len(batch)):
            sample = first + done + bit
            root, worlds[bit] = root_of(network, sample, n_samples, key), derive(key, sample)
            found[np.uint64(count)] = root << BITS | bit
            count += active.reached[np.uint64(root)] == 0
            met[np.uint64(root)] |= 1 << bit
        while width or started < count:
            found = grown(found, count, wide(WIDTH))
            joining = found[started : min(count, started + WIDTH - width)]
            width, started = _start_scans(network.backward, wave, width, worlds, joining), started + len(joining)
            width, count = _cross(network.backward, wave, _pick_live(wave, width), met, found, count)
        spots = grown(spots, used, count)
        _hand_over(found[:count], met, batch, places, spots[used:])
        used += count
    return spots[:used]


def draw_in_waves(
    network: Network, active: Active, n_samples: int, key: int, first: int, last: int
) -> tuple[Array, Array]:
    """The sizes of these samples, and their spots."""
    kinds = np.int32, np.int64, np.int64, np.int32, np.int32, float, np.int64, np.int32, np.uint32
    wave, sizes = Wave(*(np.empty(WIDTH, kind) for kind in kinds)), np.zeros(last - first, np.int32)
    met = np.zeros(len(active.reached), np.int64)  # By node, a bit for each sample. No search may enter an active one.
    met[np.flatnonzero(active.reached)] = -1
    return sizes, _draw(network, active, wave, met, n_samples, key, first, sizes)
