"""The best plan that can be found: by trying them all, by integer programming, or by annealing."""

import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.limits import Limits
from ...engine.streams import Stream
from ...policies.exact.levels import LevelVectors
from ...policies.local_search import SAMPLING, improved
from ...policies.provable_plan import provable_plan
from ...problems.base import Problem, State
from ...problems.plan import Plan, levels_after
from ..bounds import integer
from .choices import Choices

MOST_LISTED, MOST_TRIED, MOST_WORK = 200_000, 20_000, 2e8  # Plans, those whose value is found, and that times the size.


class Found(NamedTuple):
    levels: Array
    method: str
    exact: bool  # Whether no plan with the user's choices is better.


def search(problem: Problem, fixed: Choices, effort: float) -> Found:
    state, limits = problem.start(), fixed.limits
    plan = state.finer_plan(Stream.ESTIMATES.key(0, SAMPLING))
    for element in np.flatnonzero(fixed.floor).tolist():
        plan.set_level(element, int(fixed.floor[element]))
    if limits.nested and not _can_add(limits, fixed.floor):
        return Found(fixed.floor, "seeing that nothing more can be bought", True)
    has_formula = not problem.sampled and (state.exact_plan or problem.leaves_no_chance())
    if has_formula and (best := _try_all(problem, plan, limits)) is not None:
        return Found(best, "trying every plan", True)
    solution = None if problem.is_pooled() else _programme(problem, fixed)
    if solution and solution.closed:
        return Found(solution.levels, "integer programming", True)
    levels = improved(state, plan, limits, _start(state, plan, fixed), effort)
    if solution and limits.allow(solution.levels) and plan.value_at(solution.levels) > plan.value_at(levels):
        return Found(solution.levels, "integer programming, stopped early", False)
    return Found(levels, "greedy and then annealing", False)


def _can_add(limits: Limits, levels: Array) -> bool:
    open_ = np.flatnonzero(levels < limits.tops)
    more = limits.prices[open_, levels[open_] + 1] - limits.prices[open_, levels[open_]]
    return bool((more <= limits.budget - limits.price(levels)).any())


def _programme(problem: Problem, fixed: Choices) -> integer.Solution | None:
    return integer.best_within(problem, fixed.limits, fixed.floor) if fixed.fixed else integer.best_plan(problem)


def _try_all(problem: Problem, plan: Plan, limits: Limits) -> Array | None:
    floor, every = plan.levels[:, None], np.arange(limits.prices.shape[1])
    allowed = (every <= limits.tops[:, None]) & (every >= floor if limits.nested else (floor == 0) | (every == floor))
    vectors = LevelVectors.within(np.where(allowed, limits.prices, np.inf), limits.budget, MOST_LISTED)
    if vectors is None or len(vectors.codes) * len(floor) > 50 * MOST_LISTED:
        return None
    plans = np.column_stack([vectors.levels(element).astype(np.int32) for element in range(len(floor))])
    if not limits.nested:
        plans = plans[np.all([(plans == kind).sum(axis=1) <= limits.quotas[kind] for kind in every[1:]], axis=0)]
    elif problem.monotone:  # Only those to which nothing can be added.
        elements = np.arange(len(floor))
        more = limits.prices[elements, np.minimum(plans + 1, every[-1])] - limits.prices[elements, plans]
        plans = plans[np.where(plans < limits.tops, more, np.inf).min(axis=1) > limits.budget - vectors.spent]
    if len(plans) > min(MOST_TRIED, MOST_WORK / problem.size):
        return None
    # Sums in another order may put a plan just over the budget.
    return max((levels for levels in plans if limits.allow(levels)), key=plan.value_at, default=None)


def _start(state: State, plan: Plan, fixed: Choices) -> Array:
    if fixed.fixed:
        return _greedy(plan.copy(), fixed.limits, state.problem.monotone)
    return levels_after(state.problem, plan.levels, provable_plan(state, Stream.AGENT.rng(0)))


def _greedy(plan: Plan, limits: Limits, monotone: bool) -> Array:
    """Add the densest choice that fits. Densities only fall, so stale ones are bounds."""
    room, counts = limits.budget - limits.price(plan.levels), np.bincount(plan.levels, minlength=len(limits.quotas))
    every, step = np.arange(1, limits.prices.shape[1]), 0

    def offers(first: int, last: int) -> Iterator[tuple[float, int, int, int]]:
        """Those of the elements `first` to `last` - 1, densest first."""
        gains, levels, full = plan.gains(first, last), plan.levels[first:last, None], limits.prices[first:last]
        prices = full[:, 1:] - full[np.arange(last - first)[:, None], levels]
        open_ = (every <= limits.tops[first:last, None]) & (prices <= room) & (counts[1:] < limits.quotas[1:])
        open_ &= (every > levels if limits.nested else levels == 0) & ((gains > 0) | (not monotone))
        densities = np.where(open_, gains / np.maximum(prices, 1e-12 * limits.budget + 1e-300), -np.inf)
        best, at, found = -densities.max(axis=1), densities.argmax(axis=1) + 1, step
        ranked = np.argsort(best, kind="stable")[: np.count_nonzero(best < np.inf)]
        return ((best.item(row), first + int(row), at.item(row), found) for row in ranked)

    unseen = offers(0, len(plan.levels))
    heap = list(itertools.islice(unseen, 1))
    cheapest = np.diff(limits.prices, axis=1).min() if limits.nested else limits.prices[:, 1:].min()
    while heap and room >= cheapest:
        _, element, level, found = heapq.heappop(heap)
        if found == 0 and (following := next(unseen, None)):  # Most first offers never need to join.
            heapq.heappush(heap, following)
        if found == step:
            room -= limits.prices[element, level] - limits.prices[element, plan.levels[element]]
            counts[[plan.levels[element], level]] += [-1, 1]
            plan.set_level(element, level)
            step += 1
        for entry in offers(element, element + 1):
            heapq.heappush(heap, entry)
    return plan.levels
