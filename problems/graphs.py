"""The options that name a cascade's graph."""

from typing import Any

import numpy as np

from .. import checks
from ..engine.cascades.network import generate_graph
from ..errors import InputError
from ..files import Graph, read_graph


def given_or_generated(
    rng: np.random.Generator,
    graph: Any,
    directed: bool | None,
    weight: Any,
    n_nodes: int | None,
    degree: float | None,
    usual: tuple[int, float],
    topics: bool = False,
) -> Graph:
    """The user's graph, or a scale-free one. `usual` is the default number of nodes and mean degree."""
    if directed is not None:
        directed = checks.switch("directed", directed)
    if graph is not None:
        if (n_nodes, degree) != (None, None):
            raise InputError("n_nodes and degree size a generated graph: leave them out with your own")
        return read_graph(graph, directed, weight, topics)
    if weight is not None:
        raise InputError("weight names a column or attribute of a graph: give graph too")
    n = checks.whole("n_nodes", usual[0] if n_nodes is None else n_nodes, low=2, high=50_000_000)
    made = generate_graph(rng, n, checks.positive("degree", usual[1] if degree is None else degree))
    if directed is False:
        keys = np.union1d(made.tails * np.int64(n) + made.heads, made.heads * np.int64(n) + made.tails)
        made = Graph(range(n), range(n), (keys // n).astype(np.int32), (keys % n).astype(np.int32))
    return made


def sample_count(samples: object) -> int | None:
    return None if samples is None else checks.whole("samples", samples, high=10**7)
