"""The random graph that the cascades and the cut share."""

import numpy as np

from .. import checks
from ..problems.digraph import Digraph


def scale_free_graph(rng: np.random.Generator, n_nodes: int, degree: float) -> Digraph:
    """Draw `degree` arcs per node. Each leaves node r with weight (r + 1)^-0.7, for a uniform other node.

    An arc that is drawn twice counts once.
    """
    checks.room_for("the generated graph", n_nodes * degree, 100)
    checks.room_for("the generated nodes", n_nodes, checks.NODE_BYTES)
    n_drawn = max(1, round(n_nodes * degree))
    weights = np.arange(1, n_nodes + 1) ** -0.7
    tails = np.repeat(np.arange(n_nodes), rng.multinomial(n_drawn, weights / weights.sum()))
    heads = (tails + rng.integers(1, n_nodes, n_drawn)) % n_nodes
    # An arc's two ends are packed into one number, so that one sort brings repeats together.
    keys = np.sort(tails << 32 | heads)
    keys = keys[np.append(True, keys[1:] != keys[:-1])]
    nodes = range(n_nodes)
    return Digraph(nodes, nodes, (keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32), n_drawn)


def both_ways(graph: Digraph) -> Digraph:
    """Return the graph with each arc's reverse too, and its arcs sorted."""
    n_nodes = len(graph.tail_labels)
    forward = graph.tails.astype(np.int64) * n_nodes + graph.heads
    backward = graph.heads.astype(np.int64) * n_nodes + graph.tails
    tails, heads = np.divmod(np.union1d(forward, backward), n_nodes)
    return graph._replace(tails=tails.astype(np.int32), heads=heads.astype(np.int32), most_arcs=2 * graph.most_arcs)
