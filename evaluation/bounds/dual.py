"""The dual of a coverage's linear relaxation, which several bounds share.

With any multiplier m in [0, 1] for each member, a purchase covers at most the sum of 1 - m, plus the m of all that
each of its choices covers. So the subgradient steps may stop at any time.
"""

import numpy as np

from ...arrays import Array
from ...engine.coverage import Cover, choice_values
from ...engine.jit import kernel
from ...policies.provable_plan import provable_levels
from ...problems.constraints.combined import best_feasible, plan_cover, plan_space
from ...problems.family_traits import is_per_type
from ...problems.problem import Problem

ONCE = 0.7  # The first multiplier of a member that the plan covers once.
FEW_ENTRIES = 1e6  # Up to this, every element counts as a rival.
MOST_WORK = 6e8  # Entries times steps, near a plan.
CLOSE = 1e-3  # The steps stop once the bound is within this share of a value that is reached.


@kernel
def _coverage(cover: Cover, shares: Array) -> Array:
    """Return the summed shares of the choices that cover each member. `shares` has the shape (elements, levels)."""
    covered = np.zeros(len(cover.weights))
    for element in range(len(shares)):
        held = 0.0
        for layer in range(cover.n_layers - 1, -1, -1):
            if cover.nested:  # A level covers what those below it do.
                held += shares[element, layer]
            else:
                held = shares[element, layer]
            row = element * cover.n_layers + layer
            if held > 0:
                for entry in range(np.uint64(cover.starts[row]), np.uint64(cover.starts[row + 1])):
                    covered[np.uint32(cover.members[entry])] += held
    return covered


@kernel
def _reached(weights: Array, mean: Array, coverage: Array, share: float) -> float:
    """Move the mean coverage towards the latest, and return its value."""
    total = 0.0
    for member in range(len(weights)):
        mean[member] += (coverage[member] - mean[member]) * share
        total += weights[member] * min(mean[member], 1.0)
    return total


@kernel
def _descend(weights: Array, multipliers: Array, coverage: Array, gap: float) -> bool:
    """Move the multipliers by Polyak's subgradient step, which aims to close `gap`. Returns whether any can move."""
    norm = 0.0
    for member in range(len(weights)):
        slope = coverage[member] - 1
        room = multipliers[member] if slope > 0 else 1 - multipliers[member]
        norm += weights[member] * slope * slope * (room > 0)
    if not norm > 0:
        return False
    for member in range(len(weights)):
        multipliers[member] = min(max(multipliers[member] - gap / norm * (coverage[member] - 1), 0.0), 1.0)
    return True


def _without_unreached(cover: Cover, n_elements: int) -> tuple[Cover, Array]:
    """Return the coverage of only the members that some choice covers, and a mask of those, shape (members,)."""
    is_reached = np.zeros(len(cover.weights), bool)
    is_reached.put(cover.members[: cover.starts[n_elements * cover.n_layers]], True)
    new_numbers = np.cumsum(is_reached, dtype=np.int32) - 1
    smaller = cover._replace(members=new_numbers.take(cover.members), weights=cover.weights.compress(is_reached))
    return smaller, is_reached


def cover_bound(
    problem: Problem,
    cover: Cover,
    most_steps: int = 60,
    linear: Array | None = None,
    start: Array | None = None,
    reached: float = 0.0,
    whole: bool = False,
) -> float:
    """Return a bound on the best coverage plus sum of `linear`, which has the shape (elements, levels).

    `start` has the first multipliers, and `reached` is what some purchase is known to get. `whole` is passed on to
    `best_feasible`.
    """
    n_elements = len(problem.labels)
    cover, is_kept = _without_unreached(cover, n_elements)
    weights = cover.weights
    total = float(weights.sum())
    multipliers = np.ones(len(weights)) if start is None else start[is_kept]
    if linear is None:
        linear = np.zeros((n_elements, cover.n_layers))
    bound = total + best_feasible(problem, linear)[0]  # With every multiplier at 0.
    # A mean of the steps' purchases is feasible in the relaxation, so its value is a target for the next step.
    mean_coverage = np.zeros(len(weights))
    mean_linear = 0.0
    for step in range(most_steps):
        worth = weights * multipliers
        best, shares = best_feasible(problem, choice_values(cover, worth, 0, n_elements) + linear, whole)
        value = total - float(worth.sum()) + best
        bound = min(bound, value)
        coverage = _coverage(cover, shares)
        mean_linear += (float((shares * linear).sum()) - mean_linear) * 2 / (step + 2)
        reached = max(reached, _reached(weights, mean_coverage, coverage, 2 / (step + 2)) + mean_linear)
        if bound <= reached * (1 + CLOSE):
            break
        has_moved = _descend(weights, multipliers, coverage, value - reached)
        if not has_moved:
            break
    return bound


@kernel
def _contested(cover: Cover, rivals: Array) -> tuple[Array, Array]:
    """Return the starts and members of a coverage with only the rivals, and only the members that two rows share."""
    n_rows = len(rivals) * cover.n_layers
    counts = np.zeros(len(cover.weights), np.int8)
    size = 0
    for row in range(n_rows):
        if rivals[row // cover.n_layers]:
            for entry in range(cover.starts[row], cover.starts[row + 1]):
                counts[cover.members[entry]] = min(counts[cover.members[entry]] + 1, 2)
                size += 1
    starts = np.zeros(n_rows + 1, np.int64)
    members = np.empty(size, np.int32)
    size = 0
    for row in range(n_rows):
        if rivals[row // cover.n_layers]:
            for entry in range(cover.starts[row], cover.starts[row + 1]):
                # Each member is written, and the next overwrites it unless it is shared. That saves a branch.
                members[size] = cover.members[entry]
                size += counts[cover.members[entry]] > 1
        starts[row + 1] = size
    return starts, members[:size]


def _rivals(problem: Problem, alone: Array, at_start: Array, shares: Array) -> Array:
    """Return whether each element, alone, is as dense as the plan's weakest choice is at the first multipliers."""
    prices = np.maximum(plan_space(problem).prices[:, 1:], 1e-12 * problem.budget + 1e-200)
    weakest = np.min(at_start / prices, where=shares > 0, initial=np.inf)
    return np.asarray((alone / prices).max(axis=1) >= weakest)


def bound_near(problem: Problem, cover: Cover, levels: Array) -> float:
    """Return `cover_bound` from the multipliers that a good plan, `levels`, suggests.

    Elements too weak to rival the plan's count in full, as do members that no two rivals share. That can only raise
    the bound, and leaves a far smaller problem.
    """
    n_elements = len(levels)
    bought = np.flatnonzero(levels)
    shares = np.zeros((n_elements, cover.n_layers))
    shares[bought, levels[bought] - 1] = 1
    times = _coverage(cover, shares)
    start = np.select([times == 0, times == 1], [1.0, ONCE], 0.0)
    alone = choice_values(cover, cover.weights, 0, n_elements)
    if len(cover.members) > FEW_ENTRIES:
        rivals = _rivals(problem, alone, choice_values(cover, cover.weights * start, 0, n_elements), shares)
    else:
        rivals = np.full(n_elements, len(bought) > 0)  # An empty plan has none.
    starts, members = _contested(cover, rivals)
    core = cover._replace(starts=starts, members=members)
    uncontested = np.maximum(alone - choice_values(core, cover.weights, 0, n_elements), 0)
    steps = int(np.clip(MOST_WORK / (len(members) + 10 * shares.size), 10, 100))
    plan_value = float(cover.weights @ (times > 0))
    return cover_bound(problem, core, steps, uncontested, start, plan_value, whole=True)


def best_plan(problem: Problem) -> float | None:
    """Return a bound on every plan, where a plan's value is a known coverage."""

    def bound() -> float | None:
        cover = plan_cover(problem)
        return None if cover is None else bound_near(problem, cover, provable_levels(problem.start()))

    return problem.cached(("coverage dual", is_per_type(problem)), bound)
