"""Lazy greedy on a plan, which every search for one starts from."""

import heapq
import itertools
from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..engine.plan_space import PlanSpace
from ..problems.plan import Plan


def grow(plan: Plan, space: PlanSpace, offered: Array | None = None, only_gains: bool = True) -> Iterator[int]:
    """Add the densest block that fits to `plan`, again and again, and yield its purchases.

    `offered` may narrow the levels, shape (elements, levels). Densities only fall, so stale ones are bounds.
    """
    room, counts = space.budget - space.price(plan.levels), np.bincount(plan.levels, minlength=len(space.quotas))
    every, step, levels_offered = (
        np.arange(1, space.prices.shape[1]),
        0,
        space.offered() if offered is None else offered,
    )
    least_price = 1e-12 * space.budget + 1e-200  # What a free block counts for.

    def offers(first: int, last: int) -> Iterator[tuple[float, int, int, int]]:
        """Those of the elements `first` to `last` - 1, densest first."""
        gains, levels, full = plan.gains(first, last), plan.levels[first:last, None], space.prices[first:last]
        prices = full[:, 1:] - full[np.arange(last - first)[:, None], levels]
        fits = levels_offered[first:last] & (prices <= room) & (counts[1:] < space.quotas[1:])
        fits &= (every > levels if space.nested else levels == 0) & ((gains > 0) | (not only_gains))
        densities = np.where(fits, gains / np.maximum(prices, least_price), -np.inf)
        best, at, found = -densities.max(axis=1), densities.argmax(axis=1) + 1, step
        plan.evaluations += gains.size
        ranked = np.argsort(best, kind="stable")[: np.count_nonzero(best < np.inf)]
        return ((best.item(row), first + int(row), at.item(row), found) for row in ranked)

    unseen = offers(0, len(plan.levels))
    heap = list(itertools.islice(unseen, 1))
    cheapest = (np.diff(space.prices, axis=1) if space.nested else space.prices[:, 1:]).min()
    while heap and room >= cheapest:
        _, element, level, found = heapq.heappop(heap)
        if found == 0 and (following := next(unseen, None)):  # Most first offers never need to join.
            heapq.heappush(heap, following)
        if found == step:
            old, step = int(plan.levels[element]), step + 1
            room -= space.prices[element, level] - space.prices[element, old]
            counts[[old, level]] += [-1, 1]
            plan.set_level(element, level)
            yield from space.purchases(element, old, level)
        elif len(every) == 1 and space.nested:  # Most offers are only renewed, which plain numbers do far sooner.
            price, gain, plan.evaluations = space.prices.item(element, 1), plan.gain(element, 1), plan.evaluations + 1
            if price <= room and (gain > 0 or not only_gains):
                heapq.heappush(heap, (-gain / max(price, least_price), element, 1, step))
            continue
        for entry in offers(element, element + 1):
            heapq.heappush(heap, entry)


def towards(plan: Plan, space: PlanSpace, goal: Array, only_gains: bool = True) -> Iterator[int]:
    """The purchases that raise `plan` to `goal`, densest first. Slots that pay off only together stay together."""
    every = np.arange(1, space.prices.shape[1])
    return grow(plan, space, every <= goal[:, None] if space.nested else every == goal[:, None], only_gains)


def grow_or_best_block(plan: Plan, space: PlanSpace) -> list[int]:
    """Greedy's purchases, or the best single block if that gains more. That has (1 - 1/e) / 2 of the best plan."""
    before, value, added = (
        plan.levels.copy(),
        plan.value,
        space.prices[:, 1:] - space.prices[np.arange(len(plan.levels)), plan.levels, None],
    )
    fits = (
        space.offered() & (np.arange(added.shape[1]) >= before[:, None]) & (added <= space.budget - space.price(before))
    )
    alone = np.where(fits, plan.all_gains(), 0)
    purchases, (element, column) = list(grow(plan, space)), divmod(int(alone.argmax()), alone.shape[1])
    return space.purchases(element, int(before[element]), column + 1) if alone.max() > plan.value - value else purchases
