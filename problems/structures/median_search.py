"""The expected distance that a plan of sites saves, kept up to date as a search opens and closes them.

Each place has a list of its nearest open sites, by rank. A search mostly opens a site, asks for the value and closes
it again. So the latest site is only *on trial*: its gain is added to the value, and the lists are left as they are.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.annealing import Objective, compiled_anneal, moves_within
from ...engine.jit import helper, wide
from .pairs import Pairs, saving

NEGLIGIBLE = 1e-12  # A list ends where all of its sites fail with less than this chance.
NO_SITE = -1

# The entries of `NearestSites.status`.
ON_TRIAL = 0  # The open site that is not in the lists, or NO_SITE.
N_RANKS = 1  # The length of the lists. It is 0 once a listed site was closed, and they must be made anew.
IS_WEIGHED = 2  # Whether `masses` and `total` agree with the lists.


class NearestSites(NamedTuple):
    """The `data` of facility location without a radius."""

    pairs: Pairs
    works: Array  # By site: the chance that it opens.
    worth: Array  # By place.
    far: Array  # By place: its distance if all of the plan's sites fail.
    is_open: Array  # By site.
    distances: Array  # By (rank, place), rising. The last one counts as sure.
    chances: Array  # By (rank, place): that the site opens.
    masses: Array  # By (rank, place): the place's worth, times the chance that this site serves it.
    total: Array  # The expected saving of the listed sites, and then that of the sites which the search must keep.
    status: Array


@helper
def _list_site(data: NearestSites, site: int) -> None:
    """Sort a site into the list of each place that it serves."""
    pairs = data.pairs
    n_ranks = data.status[N_RANKS]
    if n_ranks < len(data.distances):
        for place in range(len(data.far)):
            data.distances[n_ranks, place] = data.far[place]
            data.chances[n_ranks, place] = 1.0
        n_ranks += 1
    start = pairs.starts[site]
    for arc in range(start, pairs.starts[site + 1]):
        place = wide(np.uint32(pairs.heads[arc] if len(pairs.heads) else arc - start))
        distance = pairs.distances[arc]
        rank = n_ranks - 1
        if distance < data.distances[rank, place]:
            while rank > 0 and distance < data.distances[rank - 1, place]:
                data.distances[rank, place] = data.distances[rank - 1, place]
                data.chances[rank, place] = data.chances[rank - 1, place]
                rank -= 1
            data.distances[rank, place] = distance
            data.chances[rank, place] = data.works[site]
    data.status[N_RANKS] = n_ranks
    data.status[IS_WEIGHED] = False


@helper
def _list_anew(data: NearestSites) -> None:
    """Make the lists from all the open sites but that on trial."""
    for place in range(len(data.far)):
        data.distances[0, place] = data.far[place]
        data.chances[0, place] = 1.0
    data.status[N_RANKS] = 1
    data.status[IS_WEIGHED] = False
    for site in range(len(data.is_open)):
        if data.is_open[site] and site != data.status[ON_TRIAL]:
            _list_site(data, site)


@helper
def _weigh(data: NearestSites) -> None:
    """Work out `masses` and `total`. A site serves a place if it opens, and all the nearer ones fail."""
    last = data.status[N_RANKS] - 1
    total = 0.0
    for place in range(len(data.far)):
        waiting = data.worth[place]
        for rank in range(last + 1):
            mass = waiting if rank == last else waiting * data.chances[rank, place]
            data.masses[rank, place] = mass
            total += mass * (data.far[place] - data.distances[rank, place])
            waiting -= mass
    data.total[0] = total
    data.status[IS_WEIGHED] = True


@helper
def _put(data: NearestSites, site: int, old: int, new: int) -> None:
    if old == new or data.works[site] == 0:
        return
    data.is_open[site] = new > 0
    on_trial = data.status[ON_TRIAL]
    if new > 0:
        if on_trial != NO_SITE and data.status[N_RANKS] > 0:
            _list_site(data, on_trial)
        data.status[ON_TRIAL] = site
    elif site == on_trial:
        data.status[ON_TRIAL] = NO_SITE
    else:
        data.status[N_RANKS] = 0


@helper
def _score(data: NearestSites) -> float:
    if data.status[N_RANKS] == 0:
        _list_anew(data)
    if not data.status[IS_WEIGHED]:
        _weigh(data)
    value = float(data.total[0] - data.total[1])
    site = data.status[ON_TRIAL]
    if site != NO_SITE:
        for rank in range(data.status[N_RANKS]):
            value += data.works[site] * saving(data.pairs, site, data.distances[rank], data.masses[rank])
    return value


_LOOPS = compiled_anneal("median", _put, _score)


def objective(
    pairs: Pairs, works: Array, worth: Array, far: Array, kept: Array, kept_value: float, n_open: int
) -> Objective:
    """Return the expected gain over the `kept` sites, which save `kept_value` of the distances `far`.

    A typical plan has `n_open` sites, which tells what a change costs.
    """
    failures = 1 - works[(works > 0) & (works < 1)]
    n_ranks = 1
    if len(failures):
        n_ranks += min(len(failures), math.ceil(math.log(NEGLIGIBLE) / math.log(min(failures.max(), 1 - NEGLIGIBLE))))
    shape = (n_ranks, len(far))  # Only as many ranks are ever touched as there are open sites.
    data = NearestSites(
        pairs=pairs,
        works=works.astype(float),
        worth=worth.astype(float),
        far=far.astype(float),
        is_open=kept & (works > 0),
        distances=np.empty(shape),
        chances=np.empty(shape),
        masses=np.empty(shape),
        total=np.array([0.0, kept_value]),
        status=np.array([NO_SITE, 0, False]),
    )
    # Sure sites are mostly tried, by one vectorised pass. Annealing unsure ones makes the lists anew at every move.
    work = n_open * len(far) / 4 if len(failures) else len(far) / 16
    return Objective(_LOOPS, data, moves_within(work))
