"""An instance of active search, from a user's options."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError, look_up
from ...files import Numbers, read_numbers
from ...files.aliases import LabelsLike, TableLike
from ...files.assumptions import assume
from ...files.counts import read_labels
from ...files.options import spread
from ...files.places import Places, read_pool
from ...label_text import index_of
from ...problems.geometry import Locations, in_space
from ..reading.places import locations_of
from .generator import N_DISCS, USUAL_POINTS, random_pool
from .neighbours import nearest_neighbours
from .problem import ActiveSearch, Labels


class _Pool(NamedTuple):
    """The points among which to search."""

    labels: Sequence[Any]
    locations: Locations
    is_target: Array | None  # None where the real labels are not known.
    notes: tuple[str, ...] = ()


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
        pool = _from_table(data, targets)

    known_targets, known_notes = _known_targets(known, pool)
    n_points = len(pool.labels)
    if n_points < 2 or len(known_targets) == n_points:
        raise InputError("data has no point left to look at beside another: give more")
    n_neighbours = min(checks.whole("neighbours", neighbours), n_points - 1)
    nearest = nearest_neighbours(in_space(pool.locations), n_neighbours)
    a, b = (checks.positive("prior", part) for part in prior)

    notes = pool.notes + known_notes
    problem = ActiveSearch(pool.labels, pool.locations, nearest, known_targets, (a, b), budget, notes)
    if pool.is_target is None:
        return problem
    return problem, Labels(pool.is_target)


def _generated(rng: np.random.Generator, count: int | None, targets: TableLike | None) -> _Pool:
    if targets is not None:
        raise InputError("targets is data of your own, but data is missing: give the points' features too")
    n_points = checks.whole("data", USUAL_POINTS if count is None else count, low=N_DISCS, high=10**6)
    locations, is_target = random_pool(rng, n_points)
    return _Pool(range(n_points), locations, is_target)


def _from_table(data: TableLike, targets: TableLike | None) -> _Pool:
    given_targets = None if targets is None else read_numbers("targets", targets)
    table = read_pool(data, "data")
    assume("Neighbours are the nearest by straight distance, on the features as they are (scale them first).")
    if given_targets is not None:
        return _with_targets(table, given_targets)
    assume("With no targets, a simulated episode draws its outcomes from the model.")
    return _Pool(table.labels, locations_of(table), None, table.notes)


def _with_targets(table: Places, targets: Numbers) -> _Pool:
    """Match the targets to the points. A column of the table that equals them is no feature."""
    targets = targets.by(table.labels, noun="point")
    targets.require(np.isin(targets.values, (0, 1)), "is no label: give 1 for a target, and else 0")
    is_target = spread(targets, len(table.labels), 1).ravel() > 0
    features = table.points
    if features.shape[1] > 1:
        features = features[:, (features != is_target[:, None]).any(axis=0)]
    return _Pool(table.labels, Locations(features, table.degrees), is_target, table.notes + targets.notes)


def _known_targets(known: LabelsLike | None, pool: _Pool) -> tuple[list[int], tuple[str, ...]]:
    """Return the points that `known` lists, each once, and the notes of its reading."""
    if known is None:
        return [], ()
    index = index_of(pool.labels)
    labels, notes = read_labels("known", known, index.__contains__)
    points = list(dict.fromkeys(look_up("point in known,", label, index) for label in labels))
    for point in points:
        if pool.is_target is not None and not pool.is_target[point]:
            raise InputError(f"known lists {pool.labels[point]}, whose label is 0: list only targets")
    return points, notes
