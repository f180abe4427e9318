"""What learners see of an active search. Changing a column needs a new feature version."""

import numpy as np

from ...arrays import Array, highest
from ...engine.jit import kernel
from ..observations.graph import GraphObservation
from ..observations.hooks import draw_objective, draw_revealed, preferred_network, shortlist_kind, shortlist_rows
from .problem import TARGET, ActiveSearch, SearchState

MOST_ROWS = 48
N_COLUMNS, N_CONTEXT = 16, 4


@draw_objective.register
def _draw_neighbours(problem: ActiveSearch, graph: GraphObservation) -> None:
    """An edge leads from a point to each that it informs, with 1 / its rank there as the weight."""
    n_points, n_neighbours = problem.neighbours.shape
    informed = np.repeat(np.arange(n_points), n_neighbours)
    closeness = np.tile(1 / np.arange(1, n_neighbours + 1), n_points)
    graph.add_edges(problem.neighbours.ravel(), informed, weight=closeness)
    graph.set("element", a=problem.prior[0], b=problem.prior[1])
    graph.is_whole = True


@draw_revealed.register
def _draw_labels(state: SearchState, graph: GraphObservation) -> None:
    graph.set("slot", chance=state.chances())
    graph.set("element", reached=state.seen > 0, found=state.seen == TARGET)


@preferred_network.register
def _network(problem: ActiveSearch) -> str:
    return "CitationSearch"


@shortlist_kind.register
def _shortlist_kind(problem: ActiveSearch) -> str:
    return "search"


@kernel
def _rows(
    graph: tuple[Array, Array, Array], seen: Array, counts: Array, echoes: Array, chances: Array, points: Array
) -> Array:
    """Counts are log-scaled, and those of all the points around are shares of the number of neighbours."""
    (neighbours, starts, informed), rows = graph, np.zeros((len(points), N_COLUMNS), np.float32)
    k = neighbours.shape[1]
    for row, point in zip(rows, points):  # noqa: B905
        unlabelled = untouched = ahead = lifted = behind = close_targets = close_others = second = 0.0
        for other in informed[starts[point] : starts[point + 1]]:
            if seen[other] == 0:
                labels = counts[0, other] + counts[1, other]
                unlabelled, untouched, ahead = unlabelled + 1, untouched + (labels == 0), ahead + chances[other]
                lifted += (1 - chances[other]) / (2 + labels)
        for rank, other in enumerate(neighbours[point]):
            closeness = (1 - rank / k) ** 3
            close_targets, close_others = (
                close_targets + closeness * (seen[other] == 2),
                close_others + closeness * (seen[other] == 1),
            )
            behind, second = behind + chances[other] + (seen[other] == 2), second + counts[1, other] + echoes[1, other]
        logs = (counts[1, point], counts[0, point], echoes[1, point], echoes[0, point], close_targets, close_others)
        shares = (unlabelled, untouched, 4 * lifted, second)
        row[1], row[2], row[3] = 1, np.log(chances[point]) / 4, chances[point]
        row[4], row[5] = np.log((ahead + 0.01) / (unlabelled + 1)) / 4, np.log((behind + 0.01) / k) / 4
        for column in range(6):
            row[6 + column] = np.log1p(logs[column]) / 2
        for column in range(4):
            row[12 + column] = np.log(0.05 + shares[column] / k) / 4
    return rows


@shortlist_rows.register
def _shortlist(state: SearchState) -> tuple[Array, Array, Array]:
    """The likeliest points, by the labels on either side of them. Of equals, those that inform most."""
    problem, both = state.problem, state.counts + state.echoes
    merit = (
        (0.05 + both[1]) / (1 + both[0] + both[1]) * (1 + np.diff(problem.starts) / (10 * problem.neighbours.shape[1]))
    )
    legal = np.flatnonzero(state.ledger.mask[:-1])
    actions = legal[highest(merit[legal], MOST_ROWS)]
    graph, chances = (problem.neighbours, problem.starts, problem.informed), state.chances((0.05, 1))
    rows = _rows(graph, state.seen, state.counts, state.echoes, chances, actions)
    context = [
        state.remaining / (problem.budget + 1e-200),
        state.hit_rate,
        state.value / (state.spent + 1),
        rows[:, 3].mean(),
    ]
    return actions, rows, np.array(context, np.float32)
