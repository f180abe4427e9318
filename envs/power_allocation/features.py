"""What the graph observation shows of power allocation."""

import math

import numpy as np

from ...engine.arcs import row_of_each
from ..observations.graph import GraphObservation
from ..observations.hooks import draw_objective, draw_revealed
from .crowds import NO_CAP
from .problem import PowerAllocation, PowerState

HALF_DIAGONAL = 0.71  # Of a cell whose side is 1.


@draw_objective.register
def _draw_cells(problem: PowerAllocation, graph: GraphObservation) -> None:
    """An edge leads from a station to each cell that it can reach, with the least level that does so."""
    rings = problem.data
    crowd = rings.crowd
    cells = graph.add_nodes("target", len(crowd.means), worth=crowd.means)
    districts = graph.add_nodes("district", crowd.districts.max() + 1)
    graph.add_edges(districts[crowd.districts], cells)
    graph.set("slot", chance=1)
    graph.set_context(gamma_shape=crowd.shape, max_users=0 if crowd.cap == NO_CAP else crowd.cap)
    stations, slots = np.divmod(row_of_each(rings.starts), problem.n_levels)
    graph.add_edges(stations, cells[rings.cells], _most_cells_in_reach(problem), weight=1, level=slots + 1)
    graph.is_whole = True


def _most_cells_in_reach(problem: PowerAllocation) -> int:
    """Bound the cells that the stations reach, summed, wherever they stand on the grid. It is 0 without a grid."""
    if not problem.grid:
        return 0
    # A cell whose centre is in reach lies wholly within half a diagonal more.
    radii = problem.radii[:, -1] / problem.grid.side + HALF_DIAGONAL
    return math.ceil(float(np.minimum(np.pi * radii**2, len(problem.data.crowd.means)).sum()))


@draw_revealed.register
def _draw_users(state: PowerState, graph: GraphObservation) -> None:
    graph.set("target", reached=state.live.covered, found=state.live.users)
