"""A bound for facility location: the Lagrangian dual of the programme in which a site serves with at most its chance.

For any reach r, a place's distance is at least r less the sum, over the open sites, of (r - distance) where that is
positive. That is linear in the sites, so a knapsack bounds every policy. Subgradient steps choose each place's reach.
"""

import math

import numpy as np

from ...arrays import Array
from ...policies.provable_plan import provable_levels
from ...problems.constraints.combined import best_feasible
from ...problems.derived import structure_of
from ...problems.problem import Problem
from ...problems.structures.facilities import Covering, Facilities
from ...problems.structures.pairs import savings

MOST_WORK = 1e9  # Pairs of a site and a place, times steps.
CLOSE = 1e-4  # The relative gap to a known plan at which the steps stop.
SLOWING = 0.97  # What the pace is multiplied by after a step that finds no better bound.


def _coverage(sites: Facilities, shares: Array, reach: Array) -> Array:
    """Return the expected number of working sites within each place's reach, when each site is open by its share."""
    times = np.zeros(len(reach))
    for site in np.flatnonzero(shares).tolist():
        places, distances = sites.pairs.row(site)
        times[places] += shares[site] * sites.works[site] * (distances < reach[places])
    return times


def _first_reach(sites: Facilities, levels: Array) -> Array:
    """Return each place's distance under a plan, shape (places,). A site that may fail takes it only halfway."""
    reach = sites.unserved.copy()
    for site in np.flatnonzero(levels).tolist():
        places, distances = sites.pairs.row(site)
        if sites.varies:
            distances = (distances + reach[places]) / 2
        reach[places] = np.minimum(reach[places], distances)
    return reach


def _dual(problem: Problem, sites: Facilities) -> float:
    """Return the least bound met by subgradient steps with momentum, which aim at the provable plan's value."""
    start = problem.start()
    levels = provable_levels(start)
    reached = start.value + start.plan().value_at(levels)
    reach = _first_reach(sites, levels)
    # Almost any sites save most of the distance, so there the gap is measured against what is left.
    scale = reached if isinstance(sites, Covering) else float(sites.unserved @ sites.worth) - reached
    bound = math.inf
    pace = 0.5
    direction = np.zeros(len(reach))
    n_steps = int(np.clip(MOST_WORK / (problem.size + 10 * len(reach)), 8, 300))
    for _ in range(n_steps):
        values = savings(sites.pairs, reach, sites.worth, 0, len(sites.works)) * sites.works
        best, shares = best_feasible(problem, values[:, None])
        value = float((sites.unserved - reach) @ sites.worth) + best
        if value > bound:
            pace *= SLOWING
        bound = min(bound, value)
        slope = _coverage(sites, shares[:, 0], reach) - 1
        can_move = np.where(slope > 0, reach > 0, reach < sites.unserved)
        direction = 0.5 * direction + 0.5 * slope * can_move
        norm = np.square(direction) @ sites.worth
        if bound <= reached + CLOSE * scale or norm == 0:
            break
        reach = np.clip(reach - pace * (value - reached) / norm * direction, 0, sites.unserved)
    return bound * (1 + 1e-12)  # The margin covers rounding.


def deterministic(problem: Problem) -> float | None:
    """Return the bound on every policy, or None if the problem is not one of facility location."""
    structure = structure_of(problem)
    if not isinstance(structure, Facilities):
        return None
    return problem.cached("facility dual", lambda: _dual(problem, structure))
