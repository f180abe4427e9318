"""Quick simulation of many independent cascades on a graph of one layer, where no world needs to be replayed.

An arc's hazard is -log(1 - probability). A node fires a Poisson number of shots, whose mean is its arcs' summed hazard,
and each shot takes an arc in proportion to its hazard. An arc is then hit with exactly its probability, independently
of the others. With alias tables (Walker, 1977; Vose, 1991) a shot needs no logarithm and no search.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..arcs import Arcs
from ..jit import inlined, kernel, wide
from ..streams import derive, uniform

LIKELY = 0.7  # An arc above this probability would draw many shots, so it gets a coin of its own.
MOST_HAZARD = 500.0  # A node with more fires several volleys of shots, so that exp(-hazard) does not underflow.

# The columns of `Shots.spans`.
FIRST_LIKELY = 0  # Where the node's likely arcs start.
FIRST_UNLIKELY = 1  # Where its other arcs start.
END = 2  # Where they end.
N_VOLLEYS = 3

# The columns of `Shots.heads`.
OWN = 0
ALIAS = 1


class Shots(NamedTuple):
    """A graph's arcs, laid out for `bulk_sizes`. Each node's likely arcs come before its others."""

    spans: Array  # Shape (nodes, 4).
    silence: Array  # By node: the chance that a volley has no shot.
    heads: Array  # Shape (arcs, 2): an arc's head, and that of its alias.
    cuts: Array  # By arc: a likely one's probability, or the share of its alias column that it keeps.


@inlined
def _build_alias_table(cuts: Array, heads: Array, stack: Array) -> None:
    """Turn `cuts`, weights whose mean is 1, into an alias table by Vose's method.

    `stack` holds two stacks: the arcs below 1 grow from its front, and the others from its back.
    """
    n_light = 0
    first_heavy = len(cuts)
    for arc in range(len(cuts)):
        if cuts[arc] < 1:
            stack[n_light] = arc
            n_light += 1
        else:
            first_heavy -= 1
            stack[first_heavy] = arc
    while n_light > 0 and first_heavy < len(cuts):
        n_light -= 1
        light = stack[n_light]
        heavy = stack[first_heavy]
        heads[light, ALIAS] = heads[heavy, OWN]
        cuts[heavy] -= 1 - cuts[light]
        if cuts[heavy] < 1:
            stack[n_light] = heavy
            n_light += 1
            first_heavy += 1


@inlined
def _sort_arcs(arcs: Arcs, node: int, heads: Array, cuts: Array) -> tuple[int, float]:
    """Write a node's likely arcs with their probabilities, and behind them the others with their hazards.

    Returns where the others start, and their summed hazard.
    """
    front = arcs.starts[node]
    back = arcs.starts[node + 1]
    hazard = 0.0
    for arc in range(arcs.starts[node], arcs.starts[node + 1]):
        chance = arcs.uneven[arc, 0] if len(arcs.uneven) else arcs.even[node, 0]
        if chance > LIKELY:
            place = front
            front += 1
            cuts[place] = chance
        else:
            back -= 1
            place = back
            cuts[place] = -np.log1p(-chance)
            hazard += cuts[place]
        heads[place, OWN] = arcs.heads[arc]
        heads[place, ALIAS] = arcs.heads[arc]
    return front, hazard


@kernel
def build_shots(arcs: Arcs) -> Shots:
    """Lay out the first layer of `arcs` for `bulk_sizes`."""
    n_nodes = len(arcs.starts) - 1
    spans = np.empty((n_nodes, 4), np.uint32)
    silence = np.empty(n_nodes)
    heads = np.empty((len(arcs.heads), 2), np.uint32)
    cuts = np.empty(len(arcs.heads))
    stack = np.empty(n_nodes, np.int64)
    for node in range(n_nodes):
        first_unlikely, hazard = _sort_arcs(arcs, node, heads, cuts)
        end = arcs.starts[node + 1]
        if hazard > 0:
            for arc in range(first_unlikely, end):
                cuts[arc] = cuts[arc] / hazard * (end - first_unlikely)
        _build_alias_table(cuts[first_unlikely:end], heads[first_unlikely:end], stack)
        n_volleys = max(1, int(np.ceil(hazard / MOST_HAZARD)))
        spans[node, FIRST_LIKELY] = arcs.starts[node]
        spans[node, FIRST_UNLIKELY] = first_unlikely
        spans[node, END] = end
        spans[node, N_VOLLEYS] = n_volleys
        silence[node] = np.exp(-hazard / n_volleys)
    return Shots(spans, silence, heads, cuts)


@inlined
def _cascade(shots: Shots, queue: Array, stamps: Array, count: int, world: int, key: int) -> int:
    """Run a cascade from the first `count` nodes of `queue`, and return its size.

    `stamps` has, by node, the last world in which it was reached.
    """
    cursor = 0
    n_draws = 0
    while cursor < count:
        node = queue[np.uint64(cursor)]
        cursor += 1
        first_unlikely = wide(shots.spans[node, FIRST_UNLIKELY])
        n_unlikely = wide(shots.spans[node, END]) - first_unlikely
        for arc in range(wide(shots.spans[node, FIRST_LIKELY]), first_unlikely):
            head = shots.heads[np.uint64(arc), OWN]
            n_draws += 1
            if stamps[head] != world and uniform(key, n_draws) < shots.cuts[np.uint64(arc)]:
                queue[np.uint64(count)] = head
                stamps[head] = world
                count += 1
        for _ in range(shots.spans[node, N_VOLLEYS]):
            # A Poisson number of shots: one for each time that a product of uniform draws stays above exp(-mean).
            n_draws += 1
            product = uniform(key, n_draws)
            while product > shots.silence[node]:
                aim = uniform(key, n_draws + 1) * n_unlikely
                column = np.uint64(first_unlikely + int(aim))
                own_or_alias = np.uint64(aim - int(aim) >= shots.cuts[column])
                head = shots.heads[column, own_or_alias]
                # The head is always written, and counted only if it is new. A branch would be mispredicted.
                queue[np.uint64(count)] = head
                count += stamps[head] != world
                stamps[head] = world
                n_draws += 2
                product *= uniform(key, n_draws)
    return count


@kernel
def bulk_sizes(shots: Shots, seeds: Array, key: int, n_worlds: int) -> Array:
    """Return how many nodes these distinct seeds reach in each world, shape (n_worlds,)."""
    n_nodes = len(shots.spans)
    queue = np.empty(n_nodes + 1, np.uint32)
    stamps = np.full(n_nodes, -1, np.int32)
    sizes = np.empty(n_worlds, np.int64)
    for world in range(n_worlds):
        for place in range(len(seeds)):
            queue[place] = seeds[place]
            stamps[seeds[place]] = world
        sizes[world] = _cascade(shots, queue, stamps, len(seeds), world, derive(key, world))
    return sizes
