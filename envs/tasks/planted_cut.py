"""The PlantedCut task."""

import numpy as np

from ..max_k_cut.env import MaxKCutEnv
from ..max_k_cut.generator import planted_graph
from ..max_k_cut.problem import MaxKCut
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
        """Draw an instance, which is `scale` times the small size."""
        graph, types = planted_graph(rng, n_nodes=120 * scale, n_edges=600 * scale, n_types=3)
        problem = PlantedCut(graph, np.ones(len(graph.tails)), n_types=3)
        actions = 3 * np.arange(len(types)) + types
        return Drawn(problem, answer=actions.tolist())
