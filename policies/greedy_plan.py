"""Lazy greedy on a plan, which every search for one starts from.

A block raises one element to a level, and its density is its gain per added price. Greedy adds the densest block that
fits, again and again. By submodularity densities only fall, so one that was found earlier is an upper bound, and only
the block at the top of the heap has to be evaluated again (Minoux's lazy evaluation).
"""

import heapq
import itertools
from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..engine.plan_space import PlanSpace
from ..problems.plan import Plan

# An element's densest block: minus its density, the element, the level, and the step at which it was evaluated.
Offer = tuple[float, int, int, int]


class _LazyGreedy:
    """One run of lazy greedy, which changes `plan` in place. The arguments are those of `grow`."""

    def __init__(self, plan: Plan, space: PlanSpace, offered: Array, only_gains: bool) -> None:
        self.plan = plan
        self.space = space
        self.offered = offered
        self.only_gains = only_gains
        self.room = space.budget - space.price(plan.levels)
        self.counts = np.bincount(plan.levels, minlength=len(space.quotas))  # The elements at each level.
        self.every_level = np.arange(1, space.prices.shape[1])
        self.least_price = 1e-12 * space.budget + 1e-200  # What a free block counts for.
        self.step = 0  # The blocks added so far.

    def offers(self, first: int, last: int) -> Iterator[Offer]:
        """Evaluate the elements `first` to `last` - 1, and return the offers of those that have one, densest first."""
        gains = self.plan.gains(first, last)
        self.plan.evaluations += gains.size
        held = self.plan.levels[first:last, None]
        totals = self.space.prices[first:last]
        prices = totals[:, 1:] - totals[np.arange(last - first)[:, None], held]
        fits = self.offered[first:last] & (prices <= self.room) & (self.counts[1:] < self.space.quotas[1:])
        fits &= self.every_level > held if self.space.nested else held == 0
        if self.only_gains:
            fits &= gains > 0
        densities = np.where(fits, gains / np.maximum(prices, self.least_price), -np.inf)
        keys = -densities.max(axis=1)
        levels = densities.argmax(axis=1) + 1
        ranked = np.argsort(keys, kind="stable")[: np.count_nonzero(keys < np.inf)]
        step = self.step  # The generator is read at later steps too.
        return ((keys.item(row), first + int(row), levels.item(row), step) for row in ranked)

    def one_slot_offer(self, element: int) -> Offer | None:
        """Evaluate an element that has one slot. Plain numbers do that far sooner than the arrays of `offers`."""
        price = self.space.prices.item(element, 1)
        gain = self.plan.gain(element, 1)
        self.plan.evaluations += 1
        if price <= self.room and (gain > 0 or not self.only_gains):
            return -gain / max(price, self.least_price), element, 1, self.step
        return None

    def add(self, element: int, level: int) -> list[int]:
        """Add a block to the plan, and return its purchases."""
        old = int(self.plan.levels[element])
        self.step += 1
        self.room -= self.space.prices[element, level] - self.space.prices[element, old]
        self.counts[old] -= 1
        self.counts[level] += 1
        self.plan.set_level(element, level)
        return self.space.purchases(element, old, level)


def grow(plan: Plan, space: PlanSpace, offered: Array | None = None, only_gains: bool = True) -> Iterator[int]:
    """Add the densest block that fits to `plan`, again and again, and yield its purchases.

    `offered` may narrow the levels, shape (elements, levels). With `only_gains`, a block must gain something.
    """
    greedy = _LazyGreedy(plan, space, space.offered() if offered is None else offered, only_gains)
    has_one_slot = space.nested and len(greedy.every_level) == 1
    cheapest = (np.diff(space.prices, axis=1) if space.nested else space.prices[:, 1:]).min()
    # The first offers are sorted, and most are never needed. So each joins the heap when the one before it leaves.
    first_offers = greedy.offers(0, len(plan.levels))
    heap = list(itertools.islice(first_offers, 1))
    while heap and greedy.room >= cheapest:
        _, element, level, evaluated_at = heapq.heappop(heap)
        if evaluated_at == 0:
            _push(heap, next(first_offers, None))
        is_fresh = evaluated_at == greedy.step
        if is_fresh:
            yield from greedy.add(element, level)
        if has_one_slot and not is_fresh:
            _push(heap, greedy.one_slot_offer(element))
        else:
            _push(heap, next(greedy.offers(element, element + 1), None))


def _push(heap: list[Offer], offer: Offer | None) -> None:
    if offer is not None:
        heapq.heappush(heap, offer)


def towards(plan: Plan, space: PlanSpace, goal: Array, only_gains: bool = True) -> Iterator[int]:
    """Raise `plan` to the levels `goal`, and yield the purchases, densest first.

    Slots that pay off only together stay together.
    """
    every_level = np.arange(1, space.prices.shape[1])
    offered = every_level <= goal[:, None] if space.nested else every_level == goal[:, None]
    return grow(plan, space, offered, only_gains)


def grow_or_best_block(plan: Plan, space: PlanSpace) -> list[int]:
    """Return greedy's purchases, or the best single block's if that gains more. `plan` is left as greedy's.

    Greedy alone can fill the budget badly. The better of the two has (1 - 1/e) / 2 of the best plan (Leskovec et al.).
    """
    levels_before = plan.levels.copy()
    value_before = plan.value
    added_prices = space.prices[:, 1:] - space.prices[np.arange(len(levels_before)), levels_before, None]
    is_higher = np.arange(1, space.prices.shape[1]) > levels_before[:, None]
    fits = space.offered() & is_higher & (added_prices <= space.budget - space.price(levels_before))
    block_gains = np.where(fits, plan.all_gains(), 0)
    purchases = list(grow(plan, space))
    if block_gains.max() > plan.value - value_before:
        element, column = divmod(int(block_gains.argmax()), block_gains.shape[1])
        return space.purchases(element, int(levels_before[element]), column + 1)
    return purchases
