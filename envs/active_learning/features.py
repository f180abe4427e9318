"""What the graph observation shows of batch active learning."""

import numpy as np

from ..observations.graph import GraphObservation
from ..observations.hooks import draw_objective, draw_revealed
from .problem import GAMMA, ActiveLearning, LearningState


@draw_objective.register
def _draw_pool(problem: ActiveLearning, graph: GraphObservation) -> None:
    """Each outcome leads to the point that it labels, and each point to every other, weighted by what it teaches."""
    n_points = len(problem.pool)
    graph.check_room(n_points, n_points * n_points)
    outcomes = graph.groups["outcome"]
    points = graph.add_nodes("point", n_points, worth=problem.data.doubt / GAMMA)
    graph.add_edges(outcomes, points[: len(outcomes)])
    graph.add_edges(np.repeat(points, n_points), np.tile(points, n_points), weight=problem.data.lessons / GAMMA)
    graph.is_whole = True


@draw_revealed.register
def _draw_labels(state: LearningState, graph: GraphObservation) -> None:
    labels, information = state.live
    graph.set("point", left=(labels == 0) * state.problem.data.doubt / information, label=labels)
