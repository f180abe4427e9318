"""The share of targets among the labels on both sides of a point: its neighbours, and the points that it informs.

`two-sided-greedy` and the shortlist both read it.
"""

import numpy as np

from ...arrays import Array
from ...engine.coverage import transposed
from ...engine.jit import kernel
from .problem import DIGITS, OTHER, TARGET, ActiveSearch, SearchState


def log_shares(state: SearchState, a: float, b: float, decay: float, second: float) -> Array:
    """Return log((a + targets) / (a + b + labels)) by point, where a label two steps away counts `second` times."""
    near, far = weighted_labels(state, decay)
    others, targets = near + second * far
    return np.asarray(np.log((a + targets) / (a + b + targets + others)).round(DIGITS))


def weighted_labels(state: SearchState, decay: float) -> tuple[Array, Array]:
    """Count the labels one step and two steps from each point. Each table has shape (2, points): others, targets.

    A step between a point and its neighbour of rank r counts r^-decay, in either direction. Two steps count the product
    of theirs, over the summed weight of one point's neighbours.
    """
    problem = state.problem
    closeness = np.arange(1, problem.graph.k + 1) ** -float(decay)
    graph = (problem.graph.neighbours, *problem.cached("informed entries", lambda: _informed_entries(problem)))
    labels = np.array([state.seen == OTHER, state.seen == TARGET], float)
    near = _spread(graph, closeness, labels)
    return near, _spread(graph, closeness, near) / closeness.sum()


def _informed_entries(problem: ActiveSearch) -> tuple[Array, Array, Array]:
    """Return in CSR form by point the points that it informs, and its rank among the neighbours of each, from 0."""
    neighbours = problem.graph.neighbours
    starts, entries = transposed(np.ones(neighbours.size, int), neighbours.ravel(), len(neighbours))
    informed, ranks = np.divmod(entries, problem.graph.k)
    return starts, informed, ranks


@kernel
def _spread(graph: tuple[Array, Array, Array, Array], closeness: Array, amounts: Array) -> Array:
    """Pass each point's amounts, with shape (2, points), to the points on both sides of it."""
    neighbours, starts, informed, ranks = graph
    received = np.zeros(amounts.shape)
    for label in range(2):
        for point, amount in enumerate(amounts[label]):
            if amount == 0:
                continue
            for rank, other in enumerate(neighbours[point]):
                received[label, other] += closeness[rank] * amount
            for entry in range(starts[point], starts[point + 1]):
                received[label, informed[entry]] += closeness[ranks[entry]] * amount
    return received
