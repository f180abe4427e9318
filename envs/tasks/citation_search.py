"""The CitationSearch task."""

import numpy as np

from ...arrays import Array
from ...engine.jit import kernel
from ...problems.geometry import Locations
from ..active_search.env import ActiveSearchEnv
from ..active_search.neighbours import NeighbourGraph
from ..active_search.problem import ActiveSearch, Labels
from . import real_data
from .base import Drawn, RealTaskEnv, Size

LARGE_VENUE = 1000  # A venue with so many papers counts as large.
SMALL_PAPERS = 4000  # The papers of a small instance.
PRIOR = (0.05, 1)  # The pseudo-counts of the nearest-neighbour model.


class CitationSearch(ActiveSearch):
    """A class of its own, so that it has a shipped network of its own."""


@kernel
def _among(nearest: Array, chosen: Array, k: int) -> Array:
    """Return each chosen paper's first k listed neighbours that are chosen too, padded with -1."""
    places = np.full(len(nearest), -1, np.int32)  # By paper: its place among the chosen.
    found = np.full((len(chosen), k), -1, np.int32)
    for place, paper in enumerate(chosen):
        places[paper] = place
    for place, paper in enumerate(chosen):
        count = 0
        for other in nearest[paper]:
            if places[other] >= 0:
                found[place, count] = places[other]
                count += 1
            if count == k:
                break
    return found


def _searched(features: Array, k: int) -> Array:
    """Find each paper's k nearest. The task is frozen with scikit-learn's order of ties, which `_among` also reads."""
    from sklearn.neighbors import NearestNeighbors

    return np.asarray(NearestNeighbors(n_neighbors=k).fit(features).kneighbors(return_distance=False))


class CitationSearchEnv(RealTaskEnv):
    """From one paper, find as many others of its venue as a few looks allow.

    ## Description
    The papers are the 39,788 of CiteSeer's largest component. A paper's features are the 20 eigenvectors of the
    citation graph's Laplacian with the least eigenvalues above 0, each divided by its eigenvalue. An instance draws
    4,000 papers, one of which is known, and has 20 neighbours and 60 looks.

    The baseline's and the planner's priors were tuned on the training venues. So were the short rules, and the best of
    them there is `kernel-greedy` with robust scaling. `benchmarks/tune_search.py` repeats all of that tuning.

    ## Data
    The citations and the venues are from CiteSeerX, as Jiang, Malkomes, Converse, Shofner, Moseley and Garnett
    published them with *Efficient Nonmyopic Active Search*. Their repository has the MIT licence, and CiteSeerX has
    terms of its own. The package holds no copy: it fetches two files, and checks them by their checksums.

    Venues with odd numbers are for training, and the others for the test. Only the venue that is sought differs: both
    splits draw from the same papers, with the same features.

    The task cannot show:

    - That a lead carries over to another pool. It has one citation graph and no text, and the rule's best constants
      here are not those that suit reviews or tables.
    - How near an agent is to the best policy. The labels are real, so no optimum is known and no ratio is proven.
    - How a lead varies between venues. The intervals are over episodes, in which large venues come up most often.

    Many papers are equally near, and rounding orders those, so episodes can differ between machines.

    ## Application
    [ActiveSearch](../environments/ActiveSearch.md).

    ## Options
    - `size`: `small`, or `large`, with every paper, 50 neighbours and 100 looks.
    - `split`: `train`, or `test`, for the test venues.
    """

    baseline = "gain-greedy"
    rule = "kernel-greedy:c=0.1,width=0.7,scaling=robust"
    planner = "ens:a=0.05,b=2.5"
    sizes = {"small": Size(None, 1000), "large": Size(None, 200)}
    paint = staticmethod(ActiveSearchEnv.paint)

    @staticmethod
    def sample(rng: np.random.Generator, large: bool, test: bool) -> Drawn:
        """Draw an instance from the test data or the training data."""
        data = real_data.papers()
        n_neighbours = 50 if large else 20
        n_looks = 100 if large else 60
        chosen = rng.permutation(len(data["venues"]))
        if not large:
            chosen = chosen[:SMALL_PAPERS]
        features = data["features"].take(chosen, axis=0)
        venues = data["venues"][chosen]
        neighbours = _among(data["nearest"], chosen, n_neighbours)
        if neighbours.min() < 0:
            neighbours = _searched(features, n_neighbours)

        parity = 0 if test else 1
        known = int(rng.choice(np.flatnonzero(venues % 2 == parity)))
        graph = NeighbourGraph(Locations(features), n_neighbours, neighbours)
        problem = CitationSearch(range(len(chosen)), graph, [known], PRIOR, n_looks)
        venue_size = np.count_nonzero(data["venues"] == venues[known])
        kind = "large venues" if venue_size >= LARGE_VENUE else "small venues"
        return Drawn(problem, world=Labels(venues == venues[known]), kind=kind)
