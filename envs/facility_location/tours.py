"""A lookahead under travel: a few tours from here to home, built by cheapest insertion.

The first tour is greedy in gain per cost. Each later one begins from a rich site that the earlier ones passed by, so
that together they cover the map.
"""

import numpy as np

from ...arrays import Array
from ...engine.jit import inlined, kernel, wide
from .lookahead import LEAST_COST, MOST_STEPS, Lookahead, expected_gain, serve

N_TOURS = 12
MOST_STOPS = 4 * MOST_STEPS  # Of a tour, its two ends among them.

# The columns of `best_tours`. Each is the gain of the best tour that has the site in that position.
AS_FIRST = 0
AS_LAST = 1
ANYWHERE = 2
N_TOUR_COLUMNS = 3


@kernel
def best_tours(start: Lookahead) -> Array:
    """Return the gains of the best tours through each site, with shape (sites, `N_TOUR_COLUMNS`)."""
    best = np.zeros((len(start.gains), N_TOUR_COLUMNS))
    novelty = start.gains.copy()
    for turn in range(N_TOURS):
        stops, value = _build_tour(start, novelty, turn > 0)
        for index, site in enumerate(stops):
            if index == 0:
                best[site, AS_FIRST] = max(best[site, AS_FIRST], value)
            if index == len(stops) - 1:
                best[site, AS_LAST] = max(best[site, AS_LAST], value)
            best[site, ANYWHERE] = max(best[site, ANYWHERE], value)
    return best


@kernel
def _build_tour(start: Lookahead, novelty: Array, explores: bool) -> tuple[Array, float]:
    """Return one tour's sites in order, and its expected gain.

    `novelty` holds each site's gain, discounted for the earlier tours that took it, and is updated. A tour that
    `explores` begins from the most novel site.
    """
    rules = start.rules
    home = len(start.gains)
    nearest = start.nearest.copy()
    bounds = start.gains.copy()
    tour = np.empty(MOST_STOPS, np.int64)
    tour[0] = rules.position
    tour[1] = home
    size = wide(2)
    value = 0.0
    spent = rules.travel[rules.position, home]
    while size < MOST_STOPS:
        is_empty = size == 2
        if is_empty:
            site = _first_site(start, tour[:size], spent, bounds, novelty, explores)
        else:
            site = _densest_site(start, tour[:size], spent, bounds, nearest)
        if site < 0:
            break
        cost, position = _cheapest_insertion(start, tour[:size], site)
        for later in range(size, position, -1):
            tour[later] = tour[later - 1]
        tour[position] = site
        size += 1
        value += bounds[site]
        spent += cost
        bounds[site] = 0.0
        novelty[site] = 0.0 if is_empty else novelty[site] / 2
        serve(start, site, nearest)
    return tour[1 : size - 1], value


@inlined
def _first_site(start: Lookahead, tour: Array, spent: float, bounds: Array, novelty: Array, explores: bool) -> int:
    """Return the site with which to begin a tour, or -1. One that does not fit gets the bound 0."""
    best_site = -1
    best_merit = 0.0
    for site in start.candidates:
        if bounds[site] <= 0:
            continue
        cost, _ = _cheapest_insertion(start, tour, site)
        if spent + cost > start.rules.room:
            bounds[site] = 0.0
            continue
        merit = novelty[site] if explores else bounds[site] / cost
        if merit > best_merit:
            best_site = site
            best_merit = merit
    return best_site


@inlined
def _densest_site(start: Lookahead, tour: Array, spent: float, bounds: Array, nearest: Array) -> int:
    """Return the site with the most gain per cost of insertion, or -1.

    Gains only fall, so `bounds`, the gains as last computed, are computed anew only where they could win. A site that
    does not fit gets the bound 0.
    """
    best_site = -1
    best_density = 0.0
    for site in start.candidates:
        if bounds[site] <= best_density * start.rules.prices[site, 1]:
            continue
        cost, _ = _cheapest_insertion(start, tour, site)
        if spent + cost > start.rules.room:
            bounds[site] = 0.0
            continue
        if bounds[site] > best_density * cost:
            bounds[site] = expected_gain(start, site, nearest)
        density = bounds[site] / cost
        if density > best_density:
            best_site = site
            best_density = density
    return best_site


@inlined
def _cheapest_insertion(start: Lookahead, tour: Array, site: int) -> tuple[float, int]:
    """Return the site's price plus its shortest detour, and the position in `tour` that gives that detour."""
    travel = start.rules.travel
    shortest = np.inf
    best_position = 0
    for position in range(1, len(tour)):
        before = tour[position - 1]
        after = tour[position]
        detour = travel[before, site] + travel[site, after] - travel[before, after]
        if detour < shortest:
            shortest = detour
            best_position = position
    cost = max(shortest + start.rules.prices[site, 1], LEAST_COST * start.rules.room)
    return cost, best_position
