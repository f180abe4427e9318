"""What the graph observation shows of sensor placement."""

import numpy as np

from ..observations.graph import GraphObservation
from ..observations.hooks import draw_objective, draw_revealed
from .problem import SensorPlacement, SensorState


@draw_objective.register
def _draw_readings(problem: SensorPlacement, graph: GraphObservation) -> None:
    """An edge leads from each sensor to each moment. Its weight is the bin of that reading, counted from 1."""
    table = problem.data.codes.table
    n_moments = table.shape[1]
    graph.check_room(n_moments, table.size)
    pairs = graph.groups["pair"]
    moments = graph.add_nodes("moment", n_moments)
    graph.add_edges(np.repeat(pairs, n_moments), np.tile(moments, len(pairs)), weight=table + 1.0)
    graph.is_whole = True


@draw_revealed.register
def _draw_possible_moments(state: SensorState, graph: GraphObservation) -> None:
    if state.problem.informative:
        graph.set(graph.groups["moment"][state.moments()], reached=1)
        graph.set("element", reading=state.live.readings)
