"""An instance of active search, from a user's options."""

from collections.abc import Sequence

import numpy as np

from ... import checks
from ...errors import InputError, look_up
from ...files.aliases import LabelsLike, TableLike
from ...files.assumptions import assume
from ...files.counts import read_labels
from ...files.pools import Pool, read_pool
from ...label_text import index_of
from ...problems.geometry import Locations
from .generator import N_DISCS, USUAL_POINTS, random_pool
from .neighbours import NeighbourGraph
from .problem import ActiveSearch, Labels
from .text import word_weights


def active_search(
    rng: np.random.Generator,
    *,
    data: int | TableLike | None = None,
    targets: TableLike | None = None,
    known: LabelsLike | None = None,
    neighbours: int = 20,
    prior: Sequence[float] = (0.05, 1),
    budget: float = 60,
) -> ActiveSearch | tuple[ActiveSearch, Labels]:
    """Build the instance that the options describe, and its real labels. `ActiveSearchEnv` documents the options."""
    if np.shape(prior) != (2,):
        raise InputError(f"prior is {prior!r}: give a pair (a, b), whose share a / (a + b) is a point's first chance")
    if data is None or isinstance(data, int):
        pool = _generated(rng, data, targets)
        if known is None:
            known = [0]
    else:
        pool = read_pool(data, "data", targets)

    known_targets, known_notes = _known_targets(known, pool)
    rejected: list[int] = []
    is_unread = np.isnan(pool.targets)
    if is_unread.any():  # The search is under way, so the labels that it has are known.
        known_targets = list(dict.fromkeys([*known_targets, *np.flatnonzero(pool.targets == 1).tolist()]))
        rejected = np.flatnonzero(pool.targets == 0).tolist()
    n_points = len(pool.labels)
    if n_points < 2 or len(known_targets) + len(rejected) == n_points:
        raise InputError("data has no point left to look at beside another: give more")
    n_neighbours = min(checks.whole("neighbours", neighbours), n_points - 1)
    features = Locations(pool.points, pool.degrees) if pool.texts is None else word_weights(pool.texts)
    graph = NeighbourGraph(features, n_neighbours)
    if data is not None and not isinstance(data, int):
        _state_assumptions(pool)
    a, b = (checks.positive("prior", part) for part in prior)

    notes = pool.notes + known_notes
    problem = ActiveSearch(pool.labels, graph, known_targets, (a, b), budget, notes, rejected)
    if is_unread.any():
        return problem
    return problem, Labels(pool.targets == 1)


def _generated(rng: np.random.Generator, count: int | None, targets: TableLike | None) -> Pool:
    if targets is not None:
        raise InputError("targets is data of your own, but data is missing: give the points' features too")
    n_points = checks.whole("data", USUAL_POINTS if count is None else count, low=N_DISCS, high=10**6)
    locations, is_target = random_pool(rng, n_points)
    return Pool(range(n_points), locations.points, False, None, is_target.astype(float), ())


def _state_assumptions(pool: Pool) -> None:
    if pool.texts is None:
        assume(
            "A point's expected gain comes from its nearest neighbours, on the features as they are (scale them "
            "first). Only kernel-greedy scales them itself."
        )
    else:
        assume("A point's expected gain comes from the texts that are most alike in their words, by TF-IDF.")
        n_empty = sum(not text.strip() for text in pool.texts)
        if n_empty:
            assume(f"There is no text for {n_empty:,} of the points, so the search cannot judge those.")
    n_labelled = np.count_nonzero(~np.isnan(pool.targets))
    if n_labelled == 0:
        assume("With no targets, a simulated episode draws its outcomes from the model.")
    elif n_labelled < len(pool.targets):
        assume(
            f"The labels that are filled in ({n_labelled:,} of {len(pool.targets):,}) are known, and cost nothing. "
            "Their targets do not count as found. A simulated episode draws the others from the model."
        )


def _known_targets(known: LabelsLike | None, pool: Pool) -> tuple[list[int], tuple[str, ...]]:
    """Return the points that `known` lists, each once, and the notes of its reading."""
    if known is None:
        return [], ()
    index = index_of(pool.labels)
    labels, notes = read_labels("known", known, index.__contains__)
    points = list(dict.fromkeys(look_up("point in known,", label, index) for label in labels))
    for point in points:
        if pool.targets[point] == 0:
            raise InputError(f"known lists {pool.labels[point]}, whose label is 0: list only targets")
    return points, notes
