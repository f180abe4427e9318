"""Random probabilities by topic, on any network."""

import numpy as np

from ...arrays import Array
from ...problems.digraph import Digraph


def topical_chances(rng: np.random.Generator, graph: Digraph, n_topics: int) -> Array:
    """Draw each node's interests from Dirichlet(1), and return the arcs' chances, shape (arcs, topics).

    An arc's chance is k times its ends' mean interest in the topic, over twice its head's in-degree.
    """
    interests = rng.dirichlet(np.ones(n_topics), len(graph.tail_labels))
    shared = (interests[graph.tails] + interests[graph.heads]) / 2
    in_degrees = np.bincount(graph.heads)[graph.heads]
    chances: Array = np.minimum(n_topics * shared / (2 * in_degrees)[:, None], 1)
    return chances
