"""A max-k-cut instance from the user's graph, or on the generated graph that the cascades use too."""

import numpy as np

from ... import checks
from ...files.aliases import GraphLike
from ...files.assumptions import assume
from ..reading.graphs import digraph_of, given_or_generated
from .problem import MaxKCut

USUAL_SIZE = (40, 8)  # The nodes, and the edges drawn for each.


def max_k_cut(
    rng: np.random.Generator,
    *,
    graph: GraphLike | None = None,
    weight: str | int | None = None,
    n_types: int = 3,
    n_nodes: int | None = None,
    degree: float | None = None,
) -> MaxKCut:
    """Build the instance that the options describe. `MaxKCutEnv` documents them."""
    sizes = {"n_nodes": n_nodes, "degree": degree}
    edges = given_or_generated(rng, graph, False, weight, sizes, USUAL_SIZE, signed=True)
    if edges.values is None:
        weights = np.ones(len(edges.tails))
        if graph is not None:
            assume("Every edge weighs 1.")
    else:
        weights = edges.values[:, 0].astype(float)
    return MaxKCut(digraph_of(edges), weights, checks.whole("n_types", n_types, low=2, high=1000), edges.notes)
