"""Random graphs from media to customers, and random caps."""

import math

import numpy as np

from ... import checks
from ...arrays import Array
from ...engine.jit import kernel
from ...problems.digraph import Digraph

USUAL_MEDIA = 100
USUAL_CUSTOMERS = 10_000
FEWEST_SLOTS = 20
MOST_SLOTS = 30


def power_law_graph(rng: np.random.Generator, n_media: int, n_customers: int) -> Digraph:
    """Return a graph in which the r-th medium has 0.3 r^-0.7 of the customers, and at least one, drawn uniformly."""
    ranks = np.arange(1, n_media + 1)
    degrees = np.maximum(1, np.round(0.3 * n_customers * ranks**-0.7)).astype(int)
    checks.room_for("the generated graph", degrees.sum(), 32)
    tails = np.repeat(np.arange(n_media, dtype=np.int32), degrees)
    heads = _partial_shuffles(rng.random(len(tails)), degrees, n_customers)
    return Digraph(range(n_media), range(n_customers), tails, heads)


@kernel
def _partial_shuffles(draws: Array, degrees: Array, n_customers: int) -> Array:
    """Draw each medium's customers without replacement, by the first steps of a Fisher-Yates shuffle."""
    deck = np.arange(n_customers).astype(np.int32)
    heads = np.empty(len(draws), np.int32)
    arc = 0
    for degree in degrees:
        for place in range(degree):
            other = place + int(draws[arc] * (n_customers - place))
            deck[place], deck[other] = deck[other], deck[place]
            heads[arc] = deck[place]
            arc += 1
    return heads


def random_slots(rng: np.random.Generator, n_media: int) -> Array:
    """Return each medium's number of slots."""
    return rng.integers(FEWEST_SLOTS, MOST_SLOTS + 1, n_media)


def scattered(rng: np.random.Generator, n_media: int, n_customers: int, chance: float) -> Digraph:
    """Return a graph in which each medium has each customer with this chance."""
    n_cells = n_media * n_customers
    most_arcs = math.ceil(n_cells * chance + 8 * math.sqrt(n_cells * chance))
    n_arcs = min(rng.binomial(n_cells, chance), most_arcs)
    return bipartite(n_media, n_customers, rng.choice(n_cells, n_arcs, replace=False), most_arcs)


def bipartite(n_media: int, n_customers: int, cells: Array, most_arcs: int) -> Digraph:
    """Return the graph whose arcs are `medium * n_customers + customer`, sorted so that their order tells nothing."""
    tails, heads = np.divmod(np.sort(cells), n_customers)
    return Digraph(range(n_media), range(n_customers), tails, heads, most_arcs)
