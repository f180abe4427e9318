"""A bound on plans of independent tries: a customer's chance is concave in the hazard that the plan buys.

With a hazard L, the sum of -log(1 - q) over the slots bought, a customer is won with the chance 1 - exp(-L). Its
tangent at any point t lies above it, and is linear in the blocks, so a knapsack bounds every plan. A block whose own
hazard passes t adds only its chance less the tangent's intercept. That keeps the bound tight where q is near 1.
"""

import math

import numpy as np

from ...arrays import Array
from ...engine.arcs import SURE, Arcs, block_misses
from ...engine.jit import kernel
from ...problems.constraints.combined import best_feasible, plan_space
from ...problems.derived import structure_of
from ...problems.problem import Problem
from ...problems.structures.coverage import Coverage

MOST_WORK = 2e8  # Edges times slots times steps.
CLOSE = 1e-3  # The steps stop once `PATIENCE` of them lower the bound by less than this share.
PATIENCE = 10


@kernel
def _block_values(
    arcs: Arcs, slots: Array, misses: Array, hazards: Array, worth: Array, points: Array
) -> tuple[float, Array]:
    """Return the summed intercepts of the tangents at `points`, and what each block adds, shape (media, levels).

    `misses` and `hazards` have a column for each block, and a row for each arc or, if its arcs are alike, each medium.
    """
    slopes = np.exp(-points)
    values = np.zeros((len(slots), misses.shape[1]))
    for medium in range(len(slots)):
        for arc in range(arcs.starts[medium], arcs.starts[medium + 1]):
            row = arc if len(arcs.uneven) else medium
            customer = arcs.heads[arc]
            point = points[customer]
            slope = slopes[customer]
            weight = worth[customer]
            for level in range(slots[medium]):
                hazard = hazards[row, level]
                added = slope * hazard if hazard <= point else slope * (1 + point) - misses[row, level]
                values[medium, level] += weight * added
    intercepts = 0.0  # Loading a kernel that calls `sum` imports SciPy's linear algebra.
    for customer in range(len(points)):
        intercepts += worth[customer] * (1 - slopes[customer] * (1 + points[customer]))
    return intercepts, values


@kernel
def _move_points(arcs: Arcs, hazards: Array, shares: Array, points: Array, step: float) -> Array:
    """Return the points, shape (customers,), after a Frank-Wolfe step towards the hazard that `shares` buys."""
    moved = (1 - step) * points
    for medium in range(len(shares)):
        for level in range(shares.shape[1]):
            if shares[medium, level] <= 0:
                continue
            for arc in range(arcs.starts[medium], arcs.starts[medium + 1]):
                row = arc if len(arcs.uneven) else medium
                customer = arcs.heads[arc]
                moved[customer] += step * shares[medium, level] * min(hazards[row, level], points[customer])
    return np.minimum(moved, SURE / 2)


def best_plan(problem: Problem) -> float | None:
    """Return a bound on every plan, or None unless the problem is a coverage by tries that may fail."""
    coverage = structure_of(problem)
    if not isinstance(coverage, Coverage) or not coverage.varies:
        return None
    arcs = coverage.arcs
    slots = plan_space(problem).tops
    misses = block_misses(arcs)[:, 1:].copy()
    hazards = -np.log(np.maximum(misses, math.exp(-SURE)))
    is_reached = np.bincount(arcs.heads, minlength=len(coverage.worth)) > 0
    points = np.where(is_reached, 0.5, 0.0)
    bounds = [math.inf]  # The least so far, after each step.
    n_steps = int(np.clip(MOST_WORK / (np.diff(arcs.starts) @ slots + 1), 15, 200))
    for step in range(n_steps):
        intercepts, values = _block_values(arcs, slots, misses, hazards, coverage.worth, points)
        best, shares = best_feasible(problem, values, whole=True)
        bounds.append(min(bounds[-1], intercepts + best))
        if step > 2 * PATIENCE and bounds[-1] >= bounds[-1 - PATIENCE] * (1 - CLOSE):
            break
        points = _move_points(arcs, hazards, shares, points, 2 / (step + 3))
    return bounds[-1] * (1 + 1e-12)  # The margin covers rounding.
