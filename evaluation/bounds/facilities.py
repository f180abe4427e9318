"""For facility location: the Lagrangian dual of the programme in which a site serves with at most its chance.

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
from ...problems.structures.facilities import Covering, Facilities, savings

MOST_WORK, CLOSE = 1e9, 1e-4  # Pairs times steps, and the gap at which it stops.


def _coverage(form: Facilities, shares: Array, reach: Array) -> Array:
    times = np.zeros(len(reach))
    for site in np.flatnonzero(shares).tolist():
        places, distances = form.pairs.row(site)
        times[places] += shares[site] * form.works[site] * (distances < reach[places])
    return times


def _dual(problem: Problem, form: Facilities) -> float:
    start, n = problem.start(), len(form.works)
    levels = provable_levels(start)
    reached, reach = start.value + start.plan().value_at(levels), form.unserved.copy()
    for places, distances in map(form.pairs.row, np.flatnonzero(levels).tolist()):
        reach[places] = np.minimum(reach[places], (distances + reach[places] * form.varies) / (1 + form.varies))
    # Almost any sites save most of the distance, so there the gap is measured against what is left.
    scale = reached if isinstance(form, Covering) else float(form.unserved @ form.worth) - reached
    bound, pace, direction = math.inf, 0.5, np.zeros(len(reach))
    for _ in range(int(np.clip(MOST_WORK / (problem.size + 10 * len(reach)), 8, 300))):
        values = savings(form.pairs, reach, form.worth, 0, n) * form.works
        best, shares = best_feasible(problem, values[:, None])
        value = float((form.unserved - reach) @ form.worth) + best
        bound, pace = min(bound, value), pace * (0.97 if value > bound else 1)
        slope = _coverage(form, shares[:, 0], reach) - 1
        direction = 0.5 * direction + 0.5 * slope * np.where(slope > 0, reach > 0, reach < form.unserved)
        if bound <= reached + CLOSE * scale or not (norm := np.square(direction) @ form.worth):
            break
        reach = np.clip(reach - pace * (value - reached) / norm * direction, 0, form.unserved)
    return bound * (1 + 1e-12)


def deterministic(problem: Problem) -> float | None:
    form = structure_of(problem)
    return problem.cached("facility dual", lambda: _dual(problem, form)) if isinstance(form, Facilities) else None
