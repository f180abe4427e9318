"""Many cascades on a graph of one layer, where no world needs to be replayed.

A node fires a Poisson number of shots, whose mean is its arcs' summed hazard, and each shot takes an arc in
proportion to its hazard. An arc is then hit with exactly its probability, independently of the others. With alias
tables a shot needs no logarithm and no search.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..arcs import Arcs
from ..jit import inlined, kernel, wide
from ..streams import derive, uniform

LIKELY = 0.7  # An arc above this would draw many shots, so it gets a coin of its own.
MOST_HAZARD = 500.0  # In one volley, so that exp(-hazard) does not underflow.


class Shots(NamedTuple):
    spans: Array  # By node: where its likely arcs start, where the others start and end, and its volleys.
    silence: Array  # By node: the chance that a volley has no shot.
    heads: Array  # By arc: its head, and its alias's.
    cuts: Array  # By arc: a likely one's probability, or the share of its alias column that it keeps.


@inlined
def _alias(cuts: Array, heads: Array, stack: Array) -> None:
    """Vose's method, on weights whose mean is 1."""
    light, heavy = 0, len(cuts)
    for arc in range(len(cuts)):
        if cuts[arc] < 1:
            stack[light], light = arc, light + 1
        else:
            heavy -= 1
            stack[heavy] = arc
    while light > 0 and heavy < len(cuts):
        light -= 1
        small, large = stack[light], stack[heavy]
        heads[small, 1] = heads[large, 0]
        cuts[large] -= 1 - cuts[small]
        if cuts[large] < 1:
            stack[light], light, heavy = large, light + 1, heavy + 1


@kernel
def build_shots(arcs: Arcs) -> Shots:
    n = len(arcs.starts) - 1
    spans, silence = np.empty((n, 4), np.uint32), np.empty(n)
    heads, cuts = np.empty((len(arcs.heads), 2), np.uint32), np.empty(len(arcs.heads))
    stack = np.empty(n, np.int64)
    for node in range(n):
        first, end = arcs.starts[node], arcs.starts[node + 1]
        front, back, hazard = first, end, 0.0
        for arc in range(first, end):
            chance = arcs.uneven[arc, 0] if len(arcs.uneven) else arcs.even[node, 0]
            if chance > LIKELY:
                place, front = front, front + 1
            else:
                place, back, chance = back - 1, back - 1, -np.log1p(-chance)
                hazard += chance
            heads[place, 0] = heads[place, 1] = arcs.heads[arc]
            cuts[place] = chance
        for arc in range(front, end if hazard > 0 else front):
            cuts[arc] = cuts[arc] / hazard * (end - front)
        _alias(cuts[front:end], heads[front:end], stack)
        volleys = max(1, int(np.ceil(hazard / MOST_HAZARD)))
        spans[node, 0], spans[node, 1], spans[node, 2], spans[node, 3] = first, front, end, volleys
        silence[node] = np.exp(-hazard / volleys)
    return Shots(spans, silence, heads, cuts)


@inlined
def _cascade(shots: Shots, queue: Array, stamps: Array, count: int, world: int, key: int) -> int:
    cursor = drawn = 0
    while cursor < count:
        node = queue[np.uint64(cursor)]
        cursor += 1
        front, end = wide(shots.spans[node, 1]), wide(shots.spans[node, 2])
        for arc in range(wide(shots.spans[node, 0]), front):
            head, drawn = shots.heads[np.uint64(arc), 0], drawn + 1
            if stamps[head] != world and uniform(key, drawn) < shots.cuts[np.uint64(arc)]:
                queue[np.uint64(count)], stamps[head], count = head, world, count + 1
        for _ in range(shots.spans[node, 3]):
            drawn += 1
            product = uniform(key, drawn)
            while product > shots.silence[node]:
                aim = uniform(key, drawn + 1) * (end - front)
                column = np.uint64(front + int(aim))
                head = shots.heads[column, np.uint64(aim - int(aim) >= shots.cuts[column])]
                queue[np.uint64(count)] = head
                count += stamps[head] != world
                stamps[head] = world
                drawn += 2
                product *= uniform(key, drawn)
    return count


@kernel
def bulk_sizes(shots: Shots, seeds: Array, key: int, n_worlds: int) -> Array:
    """In each of `n_worlds` worlds, how many nodes these distinct seeds reach."""
    queue, stamps = np.empty(len(shots.spans) + 1, np.uint32), np.full(len(shots.spans), -1, np.int32)
    sizes = np.empty(n_worlds, np.int64)
    for world in range(n_worlds):
        for place in range(len(seeds)):
            queue[place], stamps[seeds[place]] = seeds[place], world
        sizes[world] = _cascade(shots, queue, stamps, len(seeds), world, derive(key, world))
    return sizes
