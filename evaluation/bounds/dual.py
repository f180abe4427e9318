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


@kernel
def _coverage(cover: Cover, shares: Array) -> Array:
    """By member: the summed shares of the choices that cover it."""
    covered = np.zeros(len(cover.weights))
    for element in range(len(shares)):
        held = 0.0
        for layer in range(cover.n_layers - 1, -1, -1):
            held = shares[element, layer] + held * cover.nested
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
    """Polyak's step. False if no multiplier can move."""
    norm = 0.0
    for member in range(len(weights)):
        slope = coverage[member] - 1
        room = multipliers[member] if slope > 0 else 1 - multipliers[member]
        norm += weights[member] * slope * slope * (room > 0)
    for member in range(len(weights) if norm > 0 else 0):
        multipliers[member] = min(max(multipliers[member] - gap / norm * (coverage[member] - 1), 0.0), 1.0)
    return norm > 0


def cover_bound(
    problem: Problem,
    cover: Cover,
    most_steps: int = 60,
    linear: Array | None = None,
    start: Array | None = None,
    reached: float = 0.0,
    whole: bool = False,
) -> float:
    """A bound on the best coverage plus sum of `linear`, which is by (element, level - 1).

    `start` has the first multipliers, and `reached` is what some purchase is known to get.
    """
    n, used = len(problem.labels), np.zeros(len(cover.weights), bool)
    used.put(cover.members[: cover.starts[n * cover.n_layers]], True)
    weights = cover.weights.compress(used)
    cover = cover._replace(members=(np.cumsum(used, dtype=np.int32) - 1).take(cover.members), weights=weights)
    multipliers, mean_coverage = np.ones(len(weights)) if start is None else start[used], np.zeros(len(weights))
    linear, total = np.zeros((n, cover.n_layers)) if linear is None else linear, float(weights.sum())
    bound, mean_linear = total + best_feasible(problem, linear)[0], 0.0
    for step in range(most_steps):
        worth = weights * multipliers
        best, shares = best_feasible(problem, choice_values(cover, worth, 0, n) + linear, whole)
        value, coverage = total - float(worth.sum()) + best, _coverage(cover, shares)
        mean_linear += (float((shares * linear).sum()) - mean_linear) * 2 / (step + 2)
        bound = min(bound, value)
        reached = max(reached, _reached(weights, mean_coverage, coverage, 2 / (step + 2)) + mean_linear)
        if bound <= reached * (1 + 1e-3) or not _descend(weights, multipliers, coverage, value - reached):
            break
    return bound


@kernel
def _contested(cover: Cover, rivals: Array) -> tuple[Array, Array]:
    """The rows of a coverage that keeps only the rivals, and only the members that two of their rows share."""
    counts = np.zeros(len(cover.weights), np.int8)
    size = 0
    for row in range(len(rivals) * cover.n_layers):
        for entry in range(cover.starts[row], cover.starts[row + 1] if rivals[row // cover.n_layers] else 0):
            counts[cover.members[entry]] = min(counts[cover.members[entry]] + 1, 2)
            size += 1
    starts, members = np.zeros(len(rivals) * cover.n_layers + 1, np.int64), np.empty(size, np.int32)
    size = 0
    for row in range(len(starts) - 1):
        for entry in range(cover.starts[row], cover.starts[row + 1] if rivals[row // cover.n_layers] else 0):
            members[size] = cover.members[entry]
            size += counts[cover.members[entry]] > 1
        starts[row + 1] = size
    return starts, members[:size]


def bound_near(problem: Problem, cover: Cover, levels: Array) -> float:
    """As `cover_bound`, from the multipliers that a good plan suggests.

    Elements too weak to rival the plan's count in full, as do members that no two rivals share. That can only raise
    the bound, and leaves a far smaller problem.
    """
    n, bought, prices = len(levels), np.flatnonzero(levels), plan_space(problem).prices[:, 1:]
    shares = np.zeros((n, cover.n_layers))
    shares[bought, levels[bought] - 1] = 1
    times = _coverage(cover, shares)
    start = np.select([times == 0, times == 1], [1.0, ONCE], 0.0)
    alone, kept = (choice_values(cover, worth, 0, n) for worth in (cover.weights, cover.weights * start))
    prices = np.maximum(prices, 1e-12 * problem.budget + 1e-200)
    weakest = np.min(kept / prices, where=shares > 0, initial=np.inf)
    starts, members = _contested(cover, (alone / prices).max(axis=1) >= weakest * (len(cover.members) > FEW_ENTRIES))
    core = cover._replace(starts=starts, members=members)
    steps = int(np.clip(MOST_WORK / (len(members) + 10 * shares.size), 10, 100))
    linear = np.maximum(alone - choice_values(core, cover.weights, 0, n), 0)
    return cover_bound(problem, core, steps, linear, start, float(cover.weights @ (times > 0)), whole=True)


def best_plan(problem: Problem) -> float | None:
    """Where a plan's value is a known coverage."""

    def bound() -> float | None:
        cover = plan_cover(problem)
        return None if cover is None else bound_near(problem, cover, provable_levels(problem.start()))

    return problem.cached(("coverage dual", is_per_type(problem)), bound)
