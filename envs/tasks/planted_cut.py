"""The PlantedCut task."""

import numpy as np

from ...problems.digraph import Digraph
from ..max_k_cut.env import MaxKCutEnv
from ..max_k_cut.problem import MaxKCut
from ..random_graphs import both_ways
from ..reading.graphs import graph_of
from .base import ANSWER, Drawn, Size, TaskEnv


class PlantedCut(MaxKCut):
    """An instance of the task. `learned` plays it with the network of this name."""


class PlantedCutEnv(TaskEnv):
    """Give 120 nodes 3 types, so that every edge is cut.

    ## Description
    Each node has a hidden type, and 600 edges are drawn uniformly between nodes of unlike types. Greedy settles distant
    parts of the graph in ways that do not agree.

    ## Application
    [MaxKCut](../environments/MaxKCut.md). The reference is the planted cut.

    ## Options
    - `size`: `small`, or `large`, with ten times the nodes and edges.
    """

    baseline = "k-greedy"
    sizes = {"small": Size(ANSWER, 100), "large": Size(ANSWER, 10)}
    paint = staticmethod(MaxKCutEnv.paint)

    @staticmethod
    def generate(rng: np.random.Generator, scale: int) -> Drawn:
        n, m = 120 * scale, 600 * scale
        types, ends = rng.permutation(n) % 3, np.sort(rng.integers(n, size=(4 * m, 2)), axis=1)
        unlike = ends[types[ends[:, 0]] != types[ends[:, 1]]]
        tails, heads = np.divmod(rng.choice(np.unique(unlike @ [n, 1]), m, replace=False), n)
        graph = graph_of(both_ways(Digraph(range(n), range(n), tails, heads, most_arcs=m)))
        return Drawn(PlantedCut(graph, 3), (3 * np.arange(n) + types).tolist())
