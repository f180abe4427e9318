"""A lookahead from one site: a chain that goes on greedily, through the sites that it links or along the road.

A chain is only a sketch of a route. Each step takes the site in reach with the most gain per cost, and counts by the
chance that the site is linked by then.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.jit import inlined, kernel, wide
from .lookahead import LEAST_COST, MOST_STEPS, Lookahead, expected_gain, serve

FREE_STEP = 3  # After this step, a chain may also go on from any site that was linked before it began.
BARRED = -1.0  # The bound of a site that a chain may not take.


class Chains(NamedTuple):
    """What each step of each chain adds. Each array has shape (chains, `MOST_STEPS`), and is 0 after a chain's end."""

    gains: Array  # The expected gain.
    costs: Array  # The expected cost, with the way there.
    linked: Array  # The gains of the sites that the step is the first to link.


class _Progress(NamedTuple):
    """Where one chain stands."""

    nearest: Array  # By place: its expected distance from the nearest open site.
    bounds: Array  # By site: its gain as last computed, which is at least its gain now. Or it is `BARRED`.
    reach: Array  # By site: the chance that it is linked by now.


@kernel
def greedy_chains(start: Lookahead, firsts: Array, retries: bool) -> Chains:
    """Follow a chain from each site in `firsts`.

    A chain takes a site once. Feature versions 1 and 2 had `retries` instead: a chain could take a site again, and
    never went on to the instance's last site.
    """
    shape = (len(firsts), MOST_STEPS)
    chains = Chains(np.zeros(shape), np.zeros(shape), np.zeros(shape))
    for index, first in enumerate(firsts):
        progress = _Progress(start.nearest.copy(), start.gains.copy(), np.ones(len(start.gains)))
        if _has_links(start):
            # A site that is no candidate keeps its 1, so it never counts as newly linked.
            for site in start.candidates:
                progress.reach[site] = 0.0
            progress.reach[first] = 1.0
        if retries:
            progress.bounds[-1] = BARRED
        _follow_chain(start, first, retries, progress, chains, index)
    return chains


@inlined
def _follow_chain(start: Lookahead, first: int, retries: bool, progress: _Progress, chains: Chains, index: int) -> None:
    """Build the chain from `first`, and write its steps into row `index` of `chains`."""
    here = start.rules.position
    site = first
    spent = 0.0
    is_dead_end = not _travels(start) and not _links_any(start, first)
    for step in range(MOST_STEPS):
        chance = progress.reach[site]
        cost = chance * (start.rules.prices[site, 1] + _distance(start, here, site))
        chains.costs[index, step] = cost
        chains.gains[index, step] = chance * expected_gain(start, site, progress.nearest)
        chains.linked[index, step] = _link_neighbours(start, site, progress.reach)
        serve(start, site, progress.nearest)
        if not retries:
            progress.bounds[site] = BARRED
        if is_dead_end or step == FREE_STEP:
            _allow_linked_sites(start, progress.reach)

        spent += cost
        here = site
        site = _next_site(start, here, spent, progress)
        if site < 0:
            break


@inlined
def _next_site(start: Lookahead, here: int, spent: float, progress: _Progress) -> int:
    """Return the site in reach with the most gain per cost that leaves enough to get home, or -1.

    Gains only fall, so a site's gain is computed anew only where its bound could win.
    """
    rules = start.rules
    bounds = progress.bounds
    home = len(start.gains)
    most_spent = rules.room * (1 + 2 * LEAST_COST)
    best_site = wide(-1)
    best_density = -1.0
    for site in start.candidates:
        if progress.reach[site] <= 0 or bounds[site] == BARRED:
            continue
        cost = rules.prices[site, 1] + _distance(start, here, site) + LEAST_COST * rules.room
        if bounds[site] > best_density * cost and spent + cost + _distance(start, site, home) <= most_spent:
            bounds[site] = expected_gain(start, site, progress.nearest)
            if bounds[site] > best_density * cost:
                best_site = site
                best_density = bounds[site] / cost
    return best_site


@inlined
def _link_neighbours(start: Lookahead, site: int, reach: Array) -> float:
    """Raise the `reach` of the site's unlinked neighbours. Return the gains of those that were out of all reach."""
    rules = start.rules
    newly_linked = 0.0
    if not _has_links(start):
        return newly_linked
    for neighbour in rules.heads[rules.starts[site] : rules.starts[site + 1]]:
        if rules.linked[neighbour]:
            continue
        if reach[neighbour] == 0:
            newly_linked += start.gains[neighbour]
        reach[neighbour] += (1 - reach[neighbour]) * reach[site] * start.works[site]
    return newly_linked


@inlined
def _allow_linked_sites(start: Lookahead, reach: Array) -> None:
    """Let the chain go on from the sites that were linked before it began."""
    for site in start.candidates:
        if start.rules.linked[site]:
            reach[site] = 1.0


@inlined
def _links_any(start: Lookahead, site: int) -> bool:
    """Tell whether the site has a neighbour that is not yet linked."""
    rules = start.rules
    if not _has_links(start):
        return False
    n_unlinked = 0
    for neighbour in rules.heads[rules.starts[site] : rules.starts[site + 1]]:
        n_unlinked += not rules.linked[neighbour]
    return n_unlinked > 0


@inlined
def _has_links(start: Lookahead) -> bool:
    return len(start.rules.starts) > 0


@inlined
def _travels(start: Lookahead) -> bool:
    return len(start.rules.travel) > 0


@inlined
def _distance(start: Lookahead, origin: int, destination: int) -> float:
    """Return the cost of the way between two nodes, which is 0 without travel."""
    distance: float = start.rules.travel[origin, destination] if _travels(start) else 0.0
    return distance
