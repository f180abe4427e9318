"""What a plan of sites does for the places: the share that it covers, or how far they are from a site.

Distance saved flatters a plan, since almost any sites save most of it. So a plan for distance is judged by the mean
distance of the places that it serves.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.streams import Stream, derive
from ...problems.constraints.choices import opening_purchases
from ...problems.constraints.combined import may_skip
from ...problems.constraints.opening import open_elements
from ...problems.derived import structure_of
from ...problems.problem import Problem
from ...problems.simulation import imagine
from ...problems.structures.facilities import Covering, Facilities
from .appraisal import MOST_WORLDS, SCORING
from .records import SiteFigures


class Service(NamedTuple):
    """A plan's expected service. A place is served by its nearest open site, unless that is past `unserved`."""

    distance: float  # Summed by worth over the places served.
    worth: float  # Of the places served.
    unserved: float  # How many places are not.

    @property
    def mean_distance(self) -> float | None:
        """The mean by worth over the places served, if any are."""
        return self.distance / self.worth if self.worth > 0 else None

    def least_mean_distance(self, gap: float) -> float | None:
        """The least for a plan that serves the same places, if no plan saves over `gap` more than this one."""
        return max(self.distance - gap, 0.0) / self.worth if self.worth > 0 else None


def service_of(problem: Problem, purchases: list[int], seed: int) -> Service | None:
    """The service of the start and these purchases. None unless the objective is distance saved."""
    structure = structure_of(problem)
    if not isinstance(structure, Facilities) or isinstance(structure, Covering):
        return None
    if may_skip(problem):
        return _in_worlds(problem, structure, purchases, seed)
    sites = np.array([*opening_purchases(problem), *purchases], int)
    return _of_independent_sites(structure, sites, structure.works[sites])


def _of_independent_sites(structure: Facilities, sites: Array, works: Array) -> Service:
    """Return the service of sites that open independently, each with its probability in `works`.

    A site serves a place if it opens and every nearer one fails. Sure sites count as one, the nearest.
    """
    nowhere = np.full(len(structure.worth), np.inf)
    nearest_sure = nowhere.copy()
    for places, distances in map(structure.pairs.row, sites[works == 1].tolist()):
        nearest_sure[places] = np.minimum(nearest_sure[places], distances)
    table = np.vstack([nearest_sure, structure.pairs.table(sites[works < 1], nowhere)])

    # The arrays below have shape (sites, places), with each place's nearest site first.
    order = np.argsort(table, axis=0, kind="stable")
    table = np.take_along_axis(table, order, axis=0)
    is_near = table <= structure.unserved
    opens = np.append(1.0, works[works < 1])[order] * is_near
    all_failed = np.vstack([np.ones(len(nowhere)), np.cumprod(1 - opens, axis=0)])
    serves = opens * all_failed[:-1]
    distances = (serves * np.where(is_near, table, 0.0)).sum(axis=0)
    return Service(
        float(distances @ structure.worth), float(serves.sum(axis=0) @ structure.worth), float(all_failed[-1].sum())
    )


def _in_worlds(problem: Problem, structure: Facilities, purchases: list[int], seed: int) -> Service:
    """Return the mean service in imagined worlds, since one failure can cut off several sites."""
    start = problem.start()
    key = Stream.BOUNDS.key(seed, SCORING)
    open_sets: Counter[tuple[int, ...]] = Counter()
    for index in range(MOST_WORLDS):
        state = start.copy()
        world = imagine(start, derive(key, index))
        for action in purchases:
            if state.ledger.mask[action]:
                state.play(action, world)
        open_sets[tuple(np.flatnonzero(open_elements(state)).tolist())] += 1
    services = [_of_independent_sites(structure, np.array(sites, int), np.ones(len(sites))) for sites in open_sets]
    return Service(*np.average(services, axis=0, weights=list(open_sets.values())).tolist())


def site_figures(problem: Problem, value: float, service: Service | None) -> SiteFigures:
    """The figures that a plan of sites adds to its result."""
    if service is not None:
        return SiteFigures(mean_distance=service.mean_distance, unserved_places=service.unserved)
    structure = structure_of(problem)
    if isinstance(structure, Covering):
        return SiteFigures(share_covered=value / float(structure.worth.sum()))
    return SiteFigures()
