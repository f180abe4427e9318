"""The linear threshold model, in the live-edge form of Kempe, Kleinberg and Tardos (2003).

Each node listens to one in-neighbour at most, and picks each with that arc's weight. A node that stays inactive has
shown that its pick is none of the active ones, so it takes the first of its draws that is not. Any key is then a world
that agrees with what was seen.
"""

import numpy as np

from ...arrays import Array
from ..arcs import Arcs, first_at_least, row_of_each
from ..jit import inlined, wide
from ..streams import derive, uniform

MOST_DRAWS = 2**16  # If so many all pick active nodes, the node listens to nobody.
NOBODY = -1
JUST_REACHED = -1  # In `held`, while a cascade runs. Its own nodes may be picked, unlike those of earlier cascades.


def summed_weights(backward: Arcs) -> Array:
    """Return, by backward arc, its weight plus those of the arcs before it into the same node."""
    nodes = row_of_each(backward.starts)
    weights = backward.uneven[:, 0] if len(backward.uneven) else backward.even[nodes, 0]
    sums = np.cumsum(weights, dtype=np.longdouble)  # The subtraction below cancels the leading digits.
    before_node = np.append(0, sums)[backward.starts[nodes]]
    return np.asarray(sums - before_node, float)


@inlined
def pick(backward: Arcs, sums: Array, held: Array, node: int, key: int) -> int:
    """Return the in-neighbour that `node` listens to in the world `key`. It is none whose `held` is above 0."""
    first = backward.starts[node]
    end = backward.starts[node + 1]
    if end <= first:
        return NOBODY
    node_key = derive(key, node)
    for draw in range(MOST_DRAWS):
        arc = first_at_least(sums, uniform(node_key, draw), first, end)
        if arc == end:
            break
        if held[backward.heads[arc]] <= 0:
            return wide(backward.heads[arc])
    return NOBODY


@inlined
def spread(
    forward: Arcs, backward: Arcs, sums: Array, held: Array, node: int, key: int, queue: Array, count: int
) -> int:
    """Seed a node, as `network.spread` does under the independent cascade."""
    first_new = count
    if held[node] == 0:
        held[node] = JUST_REACHED
        queue[count] = node
        count += 1
    cursor = first_new
    while cursor < count:
        tail = wide(queue[cursor])
        cursor += 1
        for arc in range(forward.starts[tail], forward.starts[tail + 1]):
            head = wide(forward.heads[arc])
            if held[head] == 0 and pick(backward, sums, held, head, key) == tail:
                held[head] = JUST_REACHED
                queue[count] = head
                count += 1
    for entry in range(first_new, count):
        held[queue[entry]] = 1
    return count


@inlined
def walk_back(backward: Arcs, sums: Array, held: Array, seen: Array, node: int, key: int, queue: Array) -> int:
    """Put in `queue` the inactive nodes from which a cascade would reach `node`, and return their number.

    `seen` is scratch space by node, which is left all zero.
    """
    count = wide(0)
    while node != NOBODY and not seen[node]:
        seen[node] = 1
        queue[count] = node
        count += 1
        node = pick(backward, sums, held, node, key)
    for entry in range(count):
        seen[queue[entry]] = 0
    return count
