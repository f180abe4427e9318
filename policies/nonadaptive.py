"""The non-adaptive greedy plan of Soma et al."""

import heapq
import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from ..arrays import Array
from ..problems.lattice.base import LatticeProblem, LatticeState
from ..problems.plan import Plan
from .base import NON_ADAPTIVE, Actions, Guarantee, claim, follow
from .blocks import densest_by_element, largest_block

MOST_STARTS = 100_000


def nonadaptive_greedy(state: LatticeState, rng: Generator, *, enumerate: int = 0) -> Actions:
    """Plan by gain per added cost before anything is revealed, or buy the best single block if that is better."""

    def search() -> list[int]:
        empty = state.plan()
        first_gains = empty.all_gains()
        others = (_complete(state, start, start.all_gains()) for start in _starts(state, empty, enumerate))
        plain = _complete(state, empty.copy() if enumerate else empty, first_gains)
        best = max(itertools.chain([plain], others), key=lambda plan: plan.value)
        block, gain = largest_block(state, first_gains)
        return (
            block if gain > best.value else np.repeat(np.arange(len(best.levels)), best.levels - state.levels).tolist()
        )

    return follow(state, ("nonadaptive-greedy", enumerate), search)


def _room(state: LatticeState, levels: Array) -> float:
    rules = state.problem.rules
    return state.problem.budget + rules.slack - float(rules.prices[np.arange(len(levels)), levels].sum())


def _starts(state: LatticeState, empty: Plan, size: int) -> Iterator[Plan]:
    """Every affordable allocation on 1 to `size` elements."""
    slots = state.problem.slots
    for count in range(1, size + 1):
        for elements in itertools.combinations(range(len(slots)), count):
            for levels in itertools.product(*(range(state.levels[e] + 1, slots[e] + 1) for e in elements)):
                trial = state.levels.copy()
                trial[list(elements)] = levels
                if _room(state, trial) >= 0:
                    plan = empty.copy()
                    for element, level in zip(elements, levels, strict=True):
                        plan.set_level(element, level)
                    yield plan


def _complete(state: LatticeState, plan: Plan, first_gains: Array) -> Plan:
    """Add the densest affordable block until none gains. Densities only fall, so stale ones are bounds."""
    rules, room = state.problem.rules, _room(state, plan.levels)

    def densest(first: int, gains: Array) -> tuple[Array, Array]:
        rows = slice(first, first + len(gains))
        tables = (plan.levels[rows], rules.slots[rows], rules.prices[rows])
        density, length, seen = densest_by_element(gains, *tables, room, True)
        state.evaluations += seen
        return density, length

    densities, lengths = densest(0, first_gains)
    ranked = np.argsort(-densities, kind="stable")[: np.count_nonzero(lengths)]
    unseen = ((-densities.item(element), int(element), lengths.item(element), 0) for element in ranked)
    heap, step, cheapest = list(itertools.islice(unseen, 1)), 0, rules.costs.min()
    while heap and room >= cheapest:
        _, element, length, found = heapq.heappop(heap)
        if found == 0 and (following := next(unseen, None)):  # Most first offers never need to join.
            heapq.heappush(heap, following)
        if found == step:
            level = int(plan.levels[element])
            room -= rules.prices[element, level + length] - rules.prices[element, level]
            plan.set_level(element, level + length)
            step += 1
        density, count = densest(element, plan.gains(element, element + 1))
        if count[0]:
            heapq.heappush(heap, (-density.item(), element, count.item(), step))
    return plan


def objection(problem: LatticeProblem, *, enumerate: int = 0) -> str | None:
    if math.comb(int(problem.slots.sum()), enumerate) > MOST_STARTS:
        return f"enumerate={enumerate} would try more than {MOST_STARTS:,} starts: use it on a smaller instance"
    return None


def guarantees(problem: LatticeProblem, *, enumerate: int = 0) -> list[Guarantee]:
    ratio = (1 - 1 / math.e) / (1 if enumerate == 3 else 2)
    why = "" if problem.start().exact_plan else "the plan's value is sampled, so it holds up to that error"
    broken = None if problem.has_submodular_plans() else problem.broken_premise
    return [claim(problem, ratio, NON_ADAPTIVE, "Soma et al.", broken, why)]
