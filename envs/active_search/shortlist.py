"""The labels around each point of a search, and the shortlist of feature versions 1 and 2, which shows only those.

Stored networks read these columns in this order, so any change needs a new feature version.
"""

import numpy as np

from ...arrays import Array, highest
from ...engine.jit import inlined, kernel
from ..observations.hooks import ShortlistForm
from .problem import OTHER, TARGET, UNSEEN, SearchState

MOST_ROWS = 48
PRIOR = (0.05, 1)  # The columns take this a and b, whatever the instance's own.

# The columns. Column 0 is always 0. A point "informs" those that have it as a neighbour.
CONSTANT = 1
LOG_CHANCE = 2
CHANCE = 3
INFORMED_CHANCE = 4  # The mean chance of the unlabelled points that it informs.
NEIGHBOURS_CHANCE = 5  # The mean chance of its neighbours, where a target counts as 1.
NEIGHBOUR_TARGETS = 6
NEIGHBOUR_OTHERS = 7
INFORMED_TARGETS = 8
INFORMED_OTHERS = 9
CLOSE_TARGETS = 10  # The targets among its neighbours, the nearest counting most.
CLOSE_OTHERS = 11
INFORMED_UNLABELLED = 12
INFORMED_UNTOUCHED = 13  # Those of them that have no labelled neighbour.
LIFT = 14  # About how much their chances would rise if it were a target.
SECOND_HAND_TARGETS = 15  # The targets on either side of its neighbours.
N_COLUMNS = 16
COLUMNS = (
    "stop",
    "legal",
    "log chance",
    "chance",
    "log mean chance of the points that it informs",
    "log mean chance of its neighbours",
    "log targets among its neighbours",
    "log others among its neighbours",
    "log targets that it informs",
    "log others that it informs",
    "log targets among its neighbours, by closeness",
    "log others among its neighbours, by closeness",
    "log unlabelled points that it informs",
    "log untouched points that it informs",
    "log rise of their chances if it is a target",
    "log targets around its neighbours",
)
CONTEXT = ("remaining / budget", "recent hit rate", "value / (spent + 1)", "mean chance of the rows")


def shortlist(state: SearchState) -> tuple[Array, Array, Array]:
    """Return the points shown, their features with shape (points shown, `N_COLUMNS`), and the features of the state."""
    legal = np.flatnonzero(state.ledger.mask[:-1])
    shown = legal[highest(_merits(state)[legal], MOST_ROWS)]
    return shown, *described(state, shown)


def described(state: SearchState, shown: Array) -> tuple[Array, Array]:
    """Return the features of these points, with shape (points shown, `N_COLUMNS`), and those of the state."""
    problem = state.problem
    graph = (problem.graph.neighbours, *problem.graph.informed)
    rows = _rows(graph, state.seen, state.counts, state.reverse_counts, state.chances(PRIOR), shown)
    context = [
        state.remaining / (problem.budget + 1e-200),
        state.hit_rate,
        state.value / (state.spent + 1),
        rows[:, CHANCE].mean(),
    ]
    return rows, np.array(context, np.float32)


def _merits(state: SearchState) -> Array:
    """Rate each point by the labels on either side of it, with a small bonus for informing many."""
    problem = state.problem
    a, b = PRIOR
    others, targets = state.counts + state.reverse_counts
    likelihood = (a + targets) / (b + others + targets)
    starts, _ = problem.graph.informed
    bonus = np.diff(starts) / (10 * problem.graph.k)
    return np.asarray(likelihood * (1 + bonus))


FORM = ShortlistForm(COLUMNS, CONTEXT, MOST_ROWS, _merits)


@kernel
def _rows(
    graph: tuple[Array, Array, Array], seen: Array, counts: Array, reverse_counts: Array, chances: Array, points: Array
) -> Array:
    """Return the features of `points`. `graph` has the neighbours, and in CSR form the points that each informs."""
    neighbours, starts, informed = graph
    k = neighbours.shape[1]
    rows = np.zeros((len(points), N_COLUMNS), np.float32)
    for index, point in enumerate(points):
        row = rows[index]
        row[CONSTANT] = 1
        row[LOG_CHANCE] = _scaled_chance(chances[point])
        row[CHANCE] = chances[point]
        row[NEIGHBOUR_TARGETS] = _scaled_count(counts[1, point])
        row[NEIGHBOUR_OTHERS] = _scaled_count(counts[0, point])
        row[INFORMED_TARGETS] = _scaled_count(reverse_counts[1, point])
        row[INFORMED_OTHERS] = _scaled_count(reverse_counts[0, point])
        _describe_informed(informed[starts[point] : starts[point + 1]], k, seen, counts, chances, row)
        _describe_neighbours(neighbours[point], seen, counts, reverse_counts, chances, row)
    return rows


@inlined
def _describe_informed(informed: Array, k: int, seen: Array, counts: Array, chances: Array, row: Array) -> None:
    """Fill the columns that tell what a point's label would teach the unlabelled points that it informs."""
    unlabelled = 0.0
    untouched = 0.0
    summed_chances = 0.0
    lift = 0.0
    for point in informed:
        if seen[point] != UNSEEN:
            continue
        n_labels = counts[0, point] + counts[1, point]
        unlabelled += 1
        if n_labels == 0:
            untouched += 1
        summed_chances += chances[point]
        lift += (1 - chances[point]) / (2 + n_labels)
    row[INFORMED_CHANCE] = _scaled_chance((summed_chances + 0.01) / (unlabelled + 1))
    row[INFORMED_UNLABELLED] = _scaled_share(unlabelled / k)
    row[INFORMED_UNTOUCHED] = _scaled_share(untouched / k)
    row[LIFT] = _scaled_share(4 * lift / k)


@inlined
def _describe_neighbours(
    neighbours: Array, seen: Array, counts: Array, reverse_counts: Array, chances: Array, row: Array
) -> None:
    """Fill the columns that tell what is known of a point's neighbours, which come nearest first."""
    k = len(neighbours)
    close_targets = 0.0
    close_others = 0.0
    summed_chances = 0.0
    second_hand = 0.0
    for rank, point in enumerate(neighbours):
        closeness = (1 - rank / k) ** 3
        summed_chances += chances[point]
        if seen[point] == TARGET:
            close_targets += closeness
            summed_chances += 1
        elif seen[point] == OTHER:
            close_others += closeness
        second_hand += counts[1, point] + reverse_counts[1, point]
    row[NEIGHBOURS_CHANCE] = _scaled_chance((summed_chances + 0.01) / k)
    row[CLOSE_TARGETS] = _scaled_count(close_targets)
    row[CLOSE_OTHERS] = _scaled_count(close_others)
    row[SECOND_HAND_TARGETS] = _scaled_share(second_hand / k)


@inlined
def _scaled_chance(chance: float) -> float:
    """Return a logarithm that is about 1 in size, as a network's inputs should be. So do the next two."""
    return float(np.log(chance) / 4)


@inlined
def _scaled_count(count: float) -> float:
    return float(np.log1p(count) / 2)


@inlined
def _scaled_share(share: float) -> float:
    return float(np.log(0.05 + share) / 4)
