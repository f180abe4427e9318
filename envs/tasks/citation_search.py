"""The CitationSearch task."""

import numpy as np

from ...arrays import Array
from ...engine.jit import kernel
from ...problems.geometry import Locations
from ..active_search.env import ActiveSearchEnv
from ..active_search.problem import ActiveSearch, Labels
from . import real_data
from .base import Drawn, RealTaskEnv, Size

LARGE_VENUE = 1000  # Papers.


@kernel
def _among(nearest: Array, chosen: Array, k: int) -> Array:
    """Each chosen paper's first k listed neighbours that are chosen too, or -1 where there are too few."""
    places, found = np.full(len(nearest), -1, np.int32), np.full((len(chosen), k), -1, np.int32)
    for place, paper in enumerate(chosen):
        places[paper] = place
    for place, paper in enumerate(chosen):
        count = 0
        for other in nearest[paper]:
            found[place, count] = places[other]
            count += places[other] >= 0
            if count == k:
                break
    return found


def _searched(features: Array, k: int) -> Array:
    """Each paper's k nearest. The task is frozen with scikit-learn's order of ties, which `_among` also reads."""
    from sklearn.neighbors import NearestNeighbors

    return np.asarray(NearestNeighbors(n_neighbors=k).fit(features).kneighbors(return_distance=False))


class CitationSearchEnv(RealTaskEnv):
    """From one paper, find as many others of its venue as a few looks allow.

    ## Description
    The papers are the 39,788 of CiteSeer's largest component. A paper's features are the 20 eigenvectors of the
    citation graph's Laplacian with the least eigenvalues above 0, each divided by its eigenvalue. An instance draws
    4,000 papers, one of which is known, and has 20 neighbours and 60 looks. Venues with odd numbers are for training,
    and the others for the test. The priors of the baseline and the planner are tuned on the training venues.

    The data is from CiteSeerX, as Jiang, Malkomes, Converse, Shofner, Moseley and Garnett published it. Many papers are
    equally near, and rounding orders those, so episodes can differ between machines.

    ## Application
    [ActiveSearch](../environments/ActiveSearch.md).

    ## Options
    - `size`: `small`, or `large`, with every paper, 50 neighbours and 100 looks.
    - `split`: `train`, or `test`, for the test venues.
    """

    baseline, planner = "gain-greedy", "ens:a=0.05,b=2.5"
    sizes = {"small": Size(None, 1000), "large": Size(None, 200)}
    paint = staticmethod(ActiveSearchEnv.paint)

    @staticmethod
    def sample(rng: np.random.Generator, large: bool, test: bool) -> Drawn:
        data, (k, looks) = real_data.papers(), (50, 100) if large else (20, 60)
        chosen = rng.permutation(len(data["venues"]))[: None if large else 4000]
        near, features, venues = _among(data["nearest"], chosen, k), data["features"][chosen], data["venues"][chosen]
        if near.min() < 0:
            near = _searched(features, k)
        known = int(rng.choice(np.flatnonzero(venues % 2 != test)))
        problem = ActiveSearch(range(len(chosen)), Locations(features), near, [known], (0.05, 1), looks)
        kind = "large venues" if np.count_nonzero(data["venues"] == venues[known]) >= LARGE_VENUE else "small venues"
        return Drawn(problem, None, Labels(venues == venues[known]), kind)
