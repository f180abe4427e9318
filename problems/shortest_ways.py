"""The lengths of the shortest ways between some nodes of a network, by Dijkstra's algorithm."""

from collections.abc import Iterator
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..arrays import Array
from ..errors import InputError
from .problem import Problem

MOST_REACHED = 50_000_000  # The nodes that the searches reach, summed over the searches.
MOST_SPANNED = 2_500_000_000  # The searches times all the nodes, since even a short search fills a whole row.
_TRIAL_SEARCHES = 20  # From so many, the work of all is estimated.
_BLOCK = 2_000_000  # The distances that are held at once.


class RoadNetwork(NamedTuple):
    """The roads on which a problem's elements stand."""

    arcs: Any  # A sparse array of their lengths, with shape (nodes, nodes).
    nodes: Array  # By element.
    unit: float | None  # The metres in one unit of length, if that is known.


@singledispatch
def network_of(problem: Problem) -> RoadNetwork | None:
    """Return the roads along which links and travel are measured. An application that has any registers its own."""
    return None


def shortest_ways(
    network: Any, origins: Array, destinations: Array, radius: float | None
) -> tuple[Array, Array, Array]:
    """Return the pairs that have a way, within any `radius`.

    Parameters
    ----------
    network : sparse array of shape (nodes, nodes)
        The length of each arc.
    origins, destinations : array
        Nodes. One may come several times.
    radius : float or None
        The longest way that counts.

    Returns
    -------
    tails, heads, lengths : array of shape (pairs,)
        Each pair's position in `origins`, its position in `destinations`, and its distance.
    """
    if len(destinations) < len(origins):  # Fewer searches then do, against the arcs.
        heads, tails, lengths = shortest_ways(network.T.tocsr(), destinations, origins, radius)
        return tails, heads, lengths
    # A place at exactly the radius is covered, however the sum of the lengths is rounded.
    reach = np.inf if radius is None else radius * (1 + 1e-12)
    _check_size(network, origins, destinations, reach)
    found = []
    for first, distances in _searches(network, origins, reach):
        table = distances[:, destinations]
        rows, columns = np.nonzero(np.isfinite(table))
        found.append((rows.astype(np.int32) + first, columns.astype(np.int32), table[rows, columns]))
    tails, heads, lengths = map(np.concatenate, zip(*found, strict=True))
    return tails, heads, lengths


def _searches(network: Any, origins: Array, reach: float) -> Iterator[tuple[int, Array]]:
    """Yield blocks of origins: the first one's position, and their distances with shape (origins, nodes)."""
    from scipy.sparse import csgraph

    step = max(_BLOCK // network.shape[0], 1)
    for first in range(0, len(origins), step):
        yield first, csgraph.dijkstra(network, indices=origins[first : first + step], limit=reach)


def _check_size(network: Any, origins: Array, destinations: Array, reach: float) -> None:
    """Refuse too much work at once, on the evidence of a few searches."""
    n_nodes = network.shape[0]
    searches = f"{len(origins):,} searches on roads of {n_nodes:,} nodes"
    if len(origins) * n_nodes > MOST_SPANNED:
        raise InputError(f"{searches} pass the limit of {MOST_SPANNED:,} for their product: give fewer sites or places")
    trials = origins[:: len(origins) // _TRIAL_SEARCHES + 1]
    n_reached = 0.0
    n_pairs = 0.0
    for _, distances in _searches(network, trials, reach):
        is_reached = np.isfinite(distances)
        n_reached += is_reached.sum() * len(origins) / len(trials)
        n_pairs += is_reached[:, destinations].sum() * len(origins) / len(trials)
    if n_reached > MOST_REACHED:
        raise InputError(
            f"{searches} would reach about {n_reached:,.0f} nodes in all, and the limit is {MOST_REACHED:,}: "
            "give fewer sites or places, or a shorter radius"
        )
    checks.room_for("the shortest ways along the roads", n_pairs, 56)
