"""The graph of a cascade or a cut: the user's, or a generated one."""

from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from ..files import Graph, read_graph


def generate_graph(rng: np.random.Generator, n_nodes: int, degree: float) -> Graph:
    """A scale-free graph: each arc leaves node r with weight (r + 1)^-0.7, for a uniform other node."""
    checks.room_for("the generated graph", n_nodes * degree, 100)
    checks.room_for("the generated nodes", n_nodes, checks.NODE_BYTES)
    weights = np.arange(1, n_nodes + 1) ** -0.7
    counts = rng.multinomial(max(1, round(n_nodes * degree)), weights / weights.sum())
    tails = np.repeat(np.arange(n_nodes), counts)
    keys = np.sort(tails << 32 | (tails + rng.integers(1, n_nodes, len(tails))) % n_nodes)
    keys = keys[np.append(True, keys[1:] != keys[:-1])]
    nodes = range(n_nodes)
    ends = (keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32)
    return Graph(nodes, nodes, *ends, most_arcs=len(tails))


def both_ways(graph: Graph) -> Graph:
    """Of a generated graph."""
    n, tails, heads = len(graph.tail_labels), graph.tails.astype(np.int64), graph.heads.astype(np.int64)
    ends = np.array(np.divmod(np.union1d(tails * n + heads, heads * n + tails), n), np.int32)
    return Graph(range(n), range(n), ends[0], ends[1], most_arcs=2 * graph.most_arcs)


def given_or_generated(
    rng: np.random.Generator,
    graph: Any,
    directed: bool | None,
    weight: Any,
    n_nodes: int | None,
    degree: float | None,
    usual: tuple[int, float],
    **reading: bool,
) -> Graph:
    """The user's graph, or a scale-free one. `usual` is the default number of nodes and mean degree."""
    if directed is not None:
        directed = checks.switch("directed", directed)
    if graph is not None:
        if (n_nodes, degree) != (None, None):
            raise InputError("n_nodes and degree size a generated graph: leave them out with your own")
        return read_graph(graph, directed, weight, **reading)
    if weight is not None:
        raise InputError("weight names a column or attribute of a graph: give graph too")
    n = checks.whole("n_nodes", usual[0] if n_nodes is None else n_nodes, low=2, high=50_000_000)
    made = generate_graph(rng, n, checks.positive("degree", usual[1] if degree is None else degree))
    return both_ways(made) if directed is False else made


def sample_count(samples: object) -> int | None:
    return None if samples is None else checks.whole("samples", samples, high=10**7)
