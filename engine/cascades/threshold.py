"""The linear threshold model, as Kempe, Kleinberg and Tardos recast it: each node listens to one in-neighbour at most.

It picks each with that arc's weight. A node that stays inactive has shown that its pick is none of the active ones, so
it takes the first of its draws that is not. Any key is then a world that agrees with what was seen.
"""

import numpy as np

from ...arrays import Array
from ..arcs import Arcs, row_of_each
from ..jit import inlined, wide
from ..streams import derive, uniform

MOST_DRAWS = 2**16
NOBODY = -1


def summed_weights(backward: Arcs) -> Array:
    """By backward arc: its weight, and those of the arcs before it into the same node."""
    rows = row_of_each(backward.starts)
    sums = np.cumsum(backward.uneven[:, 0] if len(backward.uneven) else backward.even[rows, 0], dtype=np.longdouble)
    return np.asarray(sums - np.append(0, sums)[backward.starts[rows]], float)


@inlined
def pick(backward: Arcs, sums: Array, held: Array, node: int, key: int) -> int:
    """Whom `node` listens to in the world `key`. Those with a `held` above 0 are known not to be it."""
    first, end, key = backward.starts[node], backward.starts[node + 1], derive(key, node)
    for draw in range(MOST_DRAWS if end > first else 0):
        mark, low, high = uniform(key, draw), first, end
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if sums[middle] < mark else (low, middle)
        if low == end:
            break
        if held[backward.heads[low]] <= 0:
            return wide(backward.heads[low])
    return NOBODY


@inlined
def spread(
    forward: Arcs, backward: Arcs, sums: Array, held: Array, node: int, key: int, queue: Array, count: int
) -> int:
    """Seed a node. While its cascade runs, those that it reaches hold -1, to tell them from the earlier ones."""
    start = cursor = count
    if held[node] == 0:
        held[node], queue[count], count = -1, node, count + 1
    while cursor < count:
        node, cursor = wide(queue[cursor]), cursor + 1
        for arc in range(forward.starts[node], forward.starts[node + 1]):
            head = wide(forward.heads[arc])
            if held[head] == 0 and pick(backward, sums, held, head, key) == node:
                held[head], queue[count], count = -1, head, count + 1
    for entry in range(start, count):
        held[queue[entry]] = 1
    return count


@inlined
def walk_back(backward: Arcs, sums: Array, held: Array, seen: Array, node: int, key: int, queue: Array) -> int:
    """Put in `queue` the inactive nodes from which a cascade would reach `node`. `seen` is left all zero."""
    count = wide(0)
    while node != NOBODY and not seen[node]:
        seen[node], queue[count], count = 1, node, count + 1
        node = pick(backward, sums, held, node, key)
    for entry in range(count):
        seen[queue[entry]] = 0
    return count
