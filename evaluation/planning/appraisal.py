"""What a plan is worth, purchase by purchase: exactly, or on samples that no search has seen.

A search favours the plans that its own samples flatter, so only fresh ones give an unbiased value. A plan is given by
its `levels`, with shape (elements,): the number of slots, or the type, that each element gets.
"""

import dataclasses
import heapq
import itertools
import math
from typing import NamedTuple, cast

import numpy as np

from ...arrays import Array
from ...engine.streams import Stream, derive
from ...policies.local_search import SAMPLING
from ...problems.constraints.combined import (
    is_coupled,
    is_ordered,
    may_skip,
    plan_cover,
    plan_rows,
    plan_space,
    space_left,
)
from ...problems.derived import is_deterministic, on_rr_sets, structure_of, untouched
from ...problems.family_traits import is_monotone
from ...problems.lattice import later_gains
from ...problems.modelled import model_flaw
from ...problems.plan import CoverPlan, Plan, plan_gains
from ...problems.problem import Problem
from ...problems.simulation import block_gain, has_exact_plan, imagine, refined_plan
from ...problems.state import State
from ...problems.structures.cascade import Cascade
from ..best_plan import ENOUGH_COVERED
from ..bounds.base import least_value_of
from ..statistics import RISK, Z_95, counted_limits, estimate, lower_limit
from .checking import costs_in_turn
from .records import BY_MODEL, EXACTLY, PurchaseRow, Valuation

SCORING = 12  # Its part of the bounds' stream.
MOST_STEPS = 40_000  # Purchases, over all the worlds in which a plan is simulated.
FEWEST_WORLDS = 200
MOST_WORLDS = 4000
NOTHING = 1e-14  # A gain of this share of the plan's value is rounding.
SUSPECT = 1e-9  # A purchase that gains more than this share surely gains more than rounding.


class Appraisal(NamedTuple):
    """A plan's purchases and its expected value."""

    purchases: list[PurchaseRow]  # In order of gain.
    value: float
    margin: float  # Half of its 95% interval.
    least: float | None  # What the value is at least, with the risk of a certificate.
    method: str  # How it was valued, in words.
    way_back: float = 0.0  # The cost of a tour's last leg.

    @property
    def spend(self) -> float:
        """What the purchases and the way back cost."""
        return math.fsum([self.way_back, *(purchase.cost for purchase in self.purchases)])

    def valuation(self) -> Valuation:
        """Return the figures as a result stores them."""
        limits = [self.value - self.margin, self.value + self.margin]
        return Valuation(purchases=self.purchases, spend=self.spend, value=self.value, ci95=limits, valued=self.method)


def trimmed(problem: Problem, levels: Array) -> Array:
    """Return the levels without the slots and elements that gain nothing. A cut keeps every node."""
    if not is_monotone(problem) or is_ordered(problem):
        return levels
    space = plan_space(problem)
    start = untouched(problem)
    floor = np.maximum(space.floor, space.held(start.levels))
    has_lower_limits = is_coupled(problem) and plan_rows(problem).low.any()
    if has_lower_limits and (problem.sampled or not has_exact_plan(start)):
        return levels  # Only the exact trimming below keeps to them.
    if on_rr_sets(problem):
        return _without_idle_seeds(problem, levels, floor)
    plan = _exact_plan(problem.start())
    if plan is None:  # A few worlds may miss a rare prize, so only a sure 0 counts.
        may_gain = (start.gains() > 0) | (later_gains(start) > 0)
        return np.where(may_gain, levels, floor)
    return _trimmed_exactly(problem, plan, levels, floor)


def _trimmed_exactly(problem: Problem, plan: Plan, levels: Array, floor: Array) -> Array:
    """Lower each element, the dearest first, for as long as the value stays and the limits hold."""
    levels = levels.copy()
    space = plan_space(problem)
    least_value = plan.value_at(levels) * (1 - NOTHING)
    bought = np.flatnonzero((levels != floor) & _may_be_idle(plan, levels, space.nested))
    dearest_first = bought[np.argsort(-space.prices[bought, levels[bought]], kind="stable")]
    for element in dearest_first:
        while levels[element] != floor[element]:
            before = levels[element]
            levels[element] = before - 1 if space.nested else 0
            if not plan_rows(problem).hold(levels) or plan.value_at(levels) < least_value:
                levels[element] = before
                break
    return levels


def _may_be_idle(plan: Plan, levels: Array, nested: bool) -> Array:
    """Mark the elements whose last purchase adds next to nothing to all the others, shape (elements,).

    Under a monotone objective no other purchase can be dropped without loss, whatever else is dropped. The elements are
    halved again and again, and each half is tried after the other. So k of them take k log k purchases, and not k^2.
    """
    most_gain = SUSPECT * abs(plan.value_at(levels))
    may_be_idle = np.zeros(len(levels), bool)

    def examine(others: Plan, elements: list[int]) -> None:
        if len(elements) == 1:
            (element,) = elements
            level = int(levels[element])
            gain = others.gain(element, level)
            if nested and level - 1 > others.levels[element]:
                gain -= others.gain(element, level - 1)
            may_be_idle[element] = gain <= most_gain
            return
        middle = len(elements) // 2
        for half, rest in itertools.permutations([elements[:middle], elements[middle:]]):
            with_rest = others.copy()
            for element in rest:
                with_rest.set_level(element, int(levels[element]))
            examine(with_rest, half)

    if bought := np.flatnonzero(levels != plan.levels).tolist():
        examine(plan, bought)
    return may_be_idle


def _without_idle_seeds(problem: Problem, levels: Array, floor: Array) -> Array:
    """Drop the seeds that gain nothing on the search's samples. Those that judge the plan must stay fresh."""
    state = problem.start()
    suspects = [element for element, gain in ranked(state.plan(), levels) if gain <= 0]
    if not suspects:
        return levels
    refined = refined_plan(state, Stream.ESTIMATES.key(0, SAMPLING))
    idle = [element for element, gain in ranked(refined, levels) if gain <= 0]
    return np.where(np.isin(np.arange(len(levels)), idle), floor, levels)


def _exact_plan(state: State) -> Plan | None:
    """Return an evaluator of plans that needs no sampling, if the problem has one."""
    problem = state.problem
    if on_rr_sets(problem) or not (has_exact_plan(state) or is_deterministic(problem)):
        return None
    cover = plan_cover(problem) if problem.sampled and not state.levels.any() else None
    return state.plan() if cover is None else CoverPlan(state.levels, cover)


def ranked(plan: Plan, levels: Array) -> list[tuple[int, float]]:
    """Return each element with what it adds to those before it, the one that adds most first. It changes `plan`.

    This is lazy greedy: a gain is worked out again only when it comes to the top of the heap.
    """
    # An entry holds the negated gain, the element, and how many were ranked when that gain was worked out.
    heap = [(-math.inf, element, -1) for element in np.flatnonzero(levels != plan.levels).tolist()]
    order: list[tuple[int, float]] = []
    while heap:
        _, element, n_ranked = heapq.heappop(heap)
        level = int(levels[element])
        if n_ranked == len(order):
            order.append((element, plan.set_level(element, level)))
        else:
            heapq.heappush(heap, (-plan.gain(element, level), element, len(order)))
    return order


def purchases(state: State, levels: Array, gains: list[tuple[int, float]]) -> list[PurchaseRow]:
    """Return the rows that take `state` to these levels, in order of gain. `gains` pairs elements with theirs."""
    problem = state.problem
    space = plan_space(problem)
    has_types = not space.nested and problem.n_levels > 1
    rows = []
    for element, gain in sorted(gains, key=lambda pair: -pair[1]):
        before = int(state.levels[element])
        level = int(levels[element])
        if has_types:
            label = problem.action_label(element * problem.n_levels + level - 1)
        else:
            label = str(problem.labels[element])
        cost = float(space.prices[element, level] - space.prices[element, before])
        count = level - before if space.nested else 1
        rows.append(PurchaseRow(label=label, count=count, cost=cost, gain=float(gain)))
    return rows


def appraise(problem: Problem, levels: Array, seed: int) -> Appraisal:
    """Value a plan: exactly, on fresh reverse-reachable (RR) sets, or else in fresh worlds."""
    state = problem.start()
    key = Stream.BOUNDS.key(seed, SCORING)
    if plan := _exact_plan(state):
        gains = ranked(plan, levels)
        value = state.value + math.fsum(gain for _, gain in gains)
        valued = BY_MODEL if model_flaw(state.problem) else EXACTLY
        return Appraisal(purchases(state, levels, gains), value, 0.0, value, valued)
    if on_rr_sets(problem):
        return _on_fresh_rr_sets(state, levels, key)
    order = [element for element, _ in ranked(state.plan(), levels)]
    blocks = [(element, int(levels[element] - state.levels[element])) for element in order]
    means, found = _in_worlds(state, blocks, key)
    return found._replace(purchases=purchases(state, levels, list(zip(order, means, strict=True))))


def _on_fresh_rr_sets(state: State, levels: Array, key: int) -> Appraisal:
    """Value a cascade's plan by the RR sets that it covers.

    Both the plan and the number of sets are settled by the search's own samples, before these are drawn. So the value
    is a sum of independent terms, and Chernoff's limit applies.
    """
    searched_value = state.plan().value_at(levels) or math.inf
    cover = cast(Cascade, structure_of(state.problem)).sampled_cover(ENOUGH_COVERED / searched_value, key)
    gains = ranked(CoverPlan(state.levels, cover), levels)
    value = math.fsum(gain for _, gain in gains)
    step = float(cover.weights[0])  # What one set is worth.
    count = len(cover.weights)
    share_missed = max(1 - value / (step * count), 0)
    margin = Z_95 * math.sqrt(value * step * share_missed)
    least, _ = counted_limits(value, step, RISK)
    return Appraisal(purchases(state, levels, gains), value, margin, least, f"on {count:,} fresh samples")


def gains_in_worlds(state: State, blocks: list[tuple[int, int]], key: int) -> Array:
    """Return each block's expected gain after the blocks before it, with shape (imagined worlds, blocks).

    A block is an action, and how many times it is bought.
    """
    n_purchases = sum(times for _, times in blocks)
    count = int(np.clip(MOST_STEPS / (n_purchases + 1), FEWEST_WORLDS, MOST_WORLDS))
    table = np.zeros((count, len(blocks)))
    for row, gains in enumerate(table):
        trial = state.copy()
        world = imagine(state, derive(key, row))
        for column, (action, times) in enumerate(blocks):
            if trial.ledger.mask[action]:
                gains[column] = block_gain(trial, action, times)
                for _ in range(times):
                    trial.play(action, world)
    return table


def _in_worlds(state: State, blocks: list[tuple[int, int]], key: int) -> tuple[list[float], Appraisal]:
    """Each block's gain, and an appraisal without its rows."""
    table = gains_in_worlds(state, blocks, key)
    totals = state.value + table.sum(axis=1)
    mean, _, high = estimate(totals)
    is_never_negative = least_value_of(state.problem) == 0 and totals.min() >= 0  # As the betting limit needs.
    least = lower_limit(totals) if is_never_negative else None
    return table.mean(axis=0).tolist(), Appraisal([], mean, high - mean, least, f"in {len(table):,} fresh simulations")


def visits(state: State, order: list[int], gains: list[float]) -> tuple[list[PurchaseRow], float]:
    """A row for each stop, whose cost includes the way there, and then the way back."""
    costs, way_back = costs_in_turn(state, order)
    rows: list[PurchaseRow] = []
    for action, cost, gain in zip(order, costs, gains, strict=True):
        label = state.problem.action_label(action)
        if not rows or rows[-1].label != label:
            rows.append(PurchaseRow(label=label, count=0, cost=0.0, gain=0.0))
        last = rows[-1]
        rows[-1] = dataclasses.replace(last, count=last.count + 1, cost=last.cost + cost, gain=last.gain + float(gain))
    return rows, way_back


def without_idle_stops(problem: Problem, order: list[int]) -> list[int]:
    """Drop the stops that gain nothing, link nothing and shorten nothing, where a plan's value is exact."""
    start = untouched(problem)
    plan = _exact_plan(problem.start())
    if plan is None or may_skip(problem) or not is_monotone(problem):
        return order

    space = plan_space(problem)

    def value_of(purchases: list[int]) -> float:
        return plan.value_at(space.levels_after(start.levels, purchases))

    def spend_of(purchases: list[int]) -> float:
        costs, way_back = costs_in_turn(start, purchases)
        return math.fsum([*costs, way_back])

    least_value = value_of(order) * (1 - NOTHING)
    may_be_idle = _may_be_idle(plan, space.levels_after(start.levels, order), space.nested)
    for place in reversed(range(len(order))):
        if not may_be_idle[problem.element_of(order[place])]:
            continue
        shorter = order[:place] + order[place + 1 :]
        if value_of(shorter) >= least_value and spend_of(shorter) <= spend_of(order) and problem.feasible(shorter):
            order = shorter
    return order


def appraise_order(problem: Problem, order: list[int], seed: int) -> Appraisal:
    """Value a plan that is bought in this order. A purchase that a failure leaves unlinked is skipped."""
    state = problem.start()
    key = Stream.BOUNDS.key(seed, SCORING)
    if may_skip(problem) or not (on_rr_sets(problem) or _exact_plan(state)):
        gains, found = _in_worlds(state, [(action, 1) for action in order], key)
    else:
        found = appraise(problem, space_left(state).levels_after(state.levels, order), seed)
        gains = plan_gains(state, order)  # On a cascade's own samples, so they are scaled to the fresh ones.
        gains = [gain * (found.value - state.value) / (sum(gains) or 1) for gain in gains]
    rows, way_back = visits(state, order, gains)
    return found._replace(purchases=rows, way_back=way_back)
