"""The distances from sites to places, and what opening a site saves."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.jit import summing, threaded


class Pairs(NamedTuple):
    """The distances from sites to the places that they serve, in CSR form by site."""

    starts: Array
    heads: Array  # The places. It is empty where every site serves every place.
    distances: Array

    def row(self, site: int) -> tuple[Array | slice, Array]:
        """Return an index of the places that a site serves, and their distances."""
        span = slice(self.starts[site], self.starts[site + 1])
        places = self.heads[span] if len(self.heads) else slice(span.stop - span.start)
        return places, self.distances[span]

    def table(self, sites: Array, far: Array) -> Array:
        """Return the distances from these sites, shape (sites, places), each capped at the place's entry in `far`."""
        table = np.tile(far, (len(sites), 1))
        for row, site in zip(table, sites.tolist(), strict=True):
            places, distances = self.row(site)
            row[places] = np.minimum(row[places], distances)
        return table


@summing
def saving(pairs: Pairs, site: int, nearest: Array, worth: Array) -> float:
    """Return the distance that opening a site saves, weighted by `worth`. `nearest` has each place's distance now."""
    total = 0.0
    distances = pairs.distances[pairs.starts[site] : pairs.starts[site + 1]]
    if len(pairs.heads) == 0:
        for place in range(len(distances)):
            saved = nearest[place] - distances[place]
            total += worth[place] * (saved if saved > 0 else 0.0)
    else:
        for index, place in enumerate(pairs.heads[pairs.starts[site] : pairs.starts[site + 1]]):
            total += worth[place] * max(nearest[place] - distances[index], 0.0)
    return total


@threaded
def savings(pairs: Pairs, nearest: Array, worth: Array, first: int, last: int) -> Array:
    """Return the `saving` of each of the sites `first` to `last` - 1."""
    totals = np.empty(last - first)
    for site in range(first, last):
        totals[site - first] = saving(pairs, site, nearest, worth)
    return totals
