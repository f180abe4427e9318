"""A lookahead from one site: a chain that goes on greedily, through the sites that it links or along the road.

A chain is only a sketch of a route. It may try a site again, for what a failure would have left to gain, and it never
goes on to the instance's last site. The shipped networks were trained on such chains.
"""

import numpy as np

from ...arrays import Array
from ...engine.jit import inlined, kernel, wide
from ...problems.structures.pairs import saving
from .lookahead import LEAST_COST, MOST_STEPS, Lookahead, expected_gain, serve

DEPTHS = (1, 2, 3, 5)  # Numbers of further sites, after which a chain's gain per cost is noted.
FREE_STEP = 3  # After this step, a chain may also go on from any site that was linked before it began.
LINKING_STEPS = 3  # So many steps count towards the gain that a chain links.

# The columns of `greedy_chains`. The first ones are the gain per cost at each of `DEPTHS`.
CHAIN_GAIN = len(DEPTHS)
# The last two say how rich the first site's surroundings are, and differ with the constraint.
CLOSE_GAIN = CHAIN_GAIN + 1  # Travel: the sites' gains, discounted steeply with their distance.
WIDE_GAIN = CHAIN_GAIN + 2  # Travel: the same, discounted gently.
LINKED_LATER = CLOSE_GAIN  # Links alone: the gains of the sites that the next steps newly link.
LINKED_FIRST = WIDE_GAIN  # Links alone: the gains of the sites that the first one newly links.
N_CHAIN_COLUMNS = CHAIN_GAIN + 3

STEEP_DISCOUNT = 24  # Per distance, as a share of the budget left.
GENTLE_DISCOUNT = 8


@kernel
def greedy_chains(start: Lookahead, firsts: Array) -> Array:
    """Describe the chain from each site in `firsts`. The shape is (firsts, `N_CHAIN_COLUMNS`)."""
    table = np.zeros((len(firsts), N_CHAIN_COLUMNS))
    bounds = np.empty(len(start.gains))
    reach = np.ones(len(start.gains))  # A site that is no candidate keeps its 1, so it never counts as newly linked.
    has_links = len(start.rules.starts) > 0
    for index, first in enumerate(firsts):
        for site in start.candidates:
            bounds[site] = start.gains[site]
            reach[site] = 0.0 if has_links else 1.0
        bounds[-1] = -1.0
        if _travels(start):
            _add_surroundings(start, first, table[index])
        _follow_chain(start, first, start.nearest.copy(), bounds, reach, table[index])
    return table


@inlined
def _travels(start: Lookahead) -> bool:
    return len(start.rules.travel) > 0


@inlined
def _distance(start: Lookahead, origin: int, destination: int) -> float:
    """Return the cost of the way between two nodes, which is 0 without travel."""
    distance: float = start.rules.travel[origin, destination] if _travels(start) else 0.0
    return distance


@inlined
def _add_surroundings(start: Lookahead, first: int, row: Array) -> None:
    """Add to `row` the discounted gains of the sites that could be visited between `first` and home."""
    rules = start.rules
    home = len(start.gains)
    for site in start.candidates:
        distance = rules.travel[first, site]
        if distance + rules.travel[site, home] <= rules.room:
            row[WIDE_GAIN] += start.gains[site] / (1 + GENTLE_DISCOUNT * distance / rules.room) ** 2
            row[CLOSE_GAIN] += start.gains[site] / (1 + STEEP_DISCOUNT * distance / rules.room) ** 2


@inlined
def _follow_chain(start: Lookahead, first: int, nearest: Array, bounds: Array, reach: Array, row: Array) -> None:
    """Build the chain from `first`, and describe it in `row`.

    It works in three arrays. `nearest` has each place's expected distance. `bounds` has each site's gain as last
    computed, or -1 if it may not be taken. `reach` has the chance that a site is linked by now.
    """
    rules = start.rules
    here = rules.position
    site = first
    reach[first] = 1.0
    value = 0.0
    spent = 0.0
    has_way_on = _travels(start)
    for step in range(MOST_STEPS):
        value += reach[site] * start.works[site] * saving(start.pairs, site, nearest, start.worth)
        spent += reach[site] * (rules.prices[site, 1] + _distance(start, here, site))
        for column in range(len(DEPTHS)):
            if step <= DEPTHS[column]:
                row[column] = value / (spent + LEAST_COST * rules.room)
        serve(start, site, nearest)
        if _link_neighbours(start, site, step, reach, row):
            has_way_on = True
        if step == FREE_STEP or not has_way_on:
            _allow_linked_sites(start, reach)
        here = site
        site = _next_site(start, here, spent, nearest, bounds, reach)
        if site < 0:
            break
    row[CHAIN_GAIN] = value


@inlined
def _link_neighbours(start: Lookahead, site: int, step: int, reach: Array, row: Array) -> bool:
    """Raise the `reach` of the site's neighbours that were not linked at the start, and return whether it has any."""
    rules = start.rules
    if len(rules.starts) == 0:
        return False
    notes_gains = step < LINKING_STEPS and not _travels(start)
    column = LINKED_FIRST if step == 0 else LINKED_LATER
    links_any = False
    for neighbour in rules.heads[rules.starts[site] : rules.starts[site + 1]]:
        if rules.linked[neighbour]:
            continue
        links_any = True
        if notes_gains and reach[neighbour] == 0:
            row[column] += start.gains[neighbour]
        reach[neighbour] += (1 - reach[neighbour]) * reach[site] * start.works[site]
    return links_any


@inlined
def _allow_linked_sites(start: Lookahead, reach: Array) -> None:
    """Let the chain go on from the sites that were linked before it began."""
    for site in start.candidates:
        if start.rules.linked[site]:
            reach[site] = 1.0


@inlined
def _next_site(start: Lookahead, here: int, spent: float, nearest: Array, bounds: Array, reach: Array) -> int:
    """Return the site in reach with the most gain per cost that leaves enough to get home, or -1.

    Gains only fall, so `bounds` are computed anew only where they could win.
    """
    rules = start.rules
    home = len(start.gains)
    most_spent = rules.room * (1 + 2 * LEAST_COST)
    best_site = wide(-1)
    best_density = -1.0
    for site in start.candidates:
        if reach[site] <= 0 or bounds[site] < 0:
            continue
        cost = rules.prices[site, 1] + _distance(start, here, site) + LEAST_COST * rules.room
        if bounds[site] > best_density * cost and spent + cost + _distance(start, site, home) <= most_spent:
            bounds[site] = expected_gain(start, site, nearest)
            if bounds[site] > best_density * cost:
                best_site = site
                best_density = bounds[site] / cost
    return best_site
