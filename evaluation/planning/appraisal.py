"""What a plan is worth, purchase by purchase: exactly, or on samples that no search has seen."""

import dataclasses
import heapq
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
from ...problems.plan import CoverPlan, Plan, plan_gains
from ...problems.problem import Problem
from ...problems.simulation import block_gain, has_exact_plan, imagine, refined_plan
from ...problems.state import State
from ...problems.structures.cascade import Cascade
from ..best_plan import ENOUGH_COVERED
from ..bounds.base import least_value_of
from ..statistics import RISK, counted_limits, estimate, lower_limit
from .checking import costs_in_turn
from .records import EXACTLY, PurchaseRow, Valuation

SCORING = 12  # Its part of the bounds' stream.
MOST_STEPS, FEWEST_WORLDS, MOST_WORLDS = 40_000, 200, 4000
NOTHING = 1e-14  # A gain of this share of the plan's value is rounding.


class Appraisal(NamedTuple):
    purchases: list[PurchaseRow]  # In order of gain.
    value: float
    margin: float  # Half of its 95% interval.
    least: float | None  # What the value is at least, with the risk of a certificate.
    method: str
    way_back: float = 0.0

    @property
    def spend(self) -> float:
        return math.fsum([self.way_back, *(purchase.cost for purchase in self.purchases)])

    def valuation(self) -> Valuation:
        limits = [self.value - self.margin, self.value + self.margin]
        return Valuation(purchases=self.purchases, spend=self.spend, value=self.value, ci95=limits, valued=self.method)


def trimmed(problem: Problem, levels: Array) -> Array:
    """Without the slots and elements that gain nothing, the dearest first. A cut keeps every node."""
    if not is_monotone(problem) or is_ordered(problem):
        return levels
    floor = np.maximum(plan_space(problem).floor, plan_space(problem).held(untouched(problem).levels))
    if (
        is_coupled(problem)
        and plan_rows(problem).low.any()
        and (problem.sampled or not has_exact_plan(untouched(problem)))
    ):
        return levels
    if on_rr_sets(problem):
        return _without_idle_seeds(problem, levels, floor)
    if (plan := _exact_plan(problem.start())) is None:  # A few worlds may miss a rare prize, so only a sure 0 counts.
        state = untouched(problem)
        return np.where((state.gains() > 0) | (later_gains(state) > 0), levels, floor)
    levels, limits = levels.copy(), plan_space(problem)
    least, bought = plan.value_at(levels) * (1 - NOTHING), np.flatnonzero(levels != floor)
    for element in bought[np.argsort(-limits.prices[bought, levels[bought]], kind="stable")]:
        while levels[element] != floor[element]:
            before, levels[element] = levels[element], levels[element] - 1 if limits.nested else 0
            if not plan_rows(problem).hold(levels) or plan.value_at(levels) < least:
                levels[element] = before
                break
    return levels


def _without_idle_seeds(problem: Problem, levels: Array, floor: Array) -> Array:
    """On the search's own samples, so that those which judge the plan stay fresh."""
    state = problem.start()
    suspects = [element for element, gain in ranked(state.plan(), levels) if gain <= 0]
    if not suspects:
        return levels
    gains = dict(ranked(refined_plan(state, Stream.ESTIMATES.key(0, SAMPLING)), levels))
    return np.where(np.isin(np.arange(len(levels)), [e for e, gain in gains.items() if gain <= 0]), floor, levels)


def _exact_plan(state: State) -> Plan | None:
    problem = state.problem
    if on_rr_sets(problem) or not (has_exact_plan(state) or is_deterministic(problem)):
        return None
    cover = plan_cover(problem) if problem.sampled and not state.levels.any() else None
    return state.plan() if cover is None else CoverPlan(state.levels, cover)


def ranked(plan: Plan, levels: Array) -> list[tuple[int, float]]:
    """Each element with what it adds to those before it, the one that adds most first. It changes `plan`."""
    heap = [(-math.inf, element, -1) for element in np.flatnonzero(levels != plan.levels).tolist()]
    order: list[tuple[int, float]] = []
    while heap:
        _, element, step = heapq.heappop(heap)
        if step == len(order):
            order.append((element, plan.set_level(element, int(levels[element]))))
        else:
            heapq.heappush(heap, (-plan.gain(element, int(levels[element])), element, len(order)))
    return order


def purchases(state: State, levels: Array, gains: list[tuple[int, float]]) -> list[PurchaseRow]:
    """The rows that take `state` to these levels."""
    problem, limits, rows = state.problem, plan_space(state.problem), []
    for element, gain in sorted(gains, key=lambda pair: -pair[1]):
        before, level = int(state.levels[element]), int(levels[element])
        has_types = not limits.nested and problem.n_levels > 1
        label = (
            problem.action_label(element * problem.n_levels + level - 1) if has_types else str(problem.labels[element])
        )
        cost = float(limits.prices[element, level] - limits.prices[element, before])
        count = level - before if limits.nested else 1
        rows.append(PurchaseRow(label=label, count=count, cost=cost, gain=float(gain)))
    return rows


def appraise(problem: Problem, levels: Array, seed: int) -> Appraisal:
    state, key = problem.start(), Stream.BOUNDS.key(seed, SCORING)
    if plan := _exact_plan(state):
        gains = ranked(plan, levels)
        value = state.value + math.fsum(gain for _, gain in gains)
        return Appraisal(purchases(state, levels, gains), value, 0.0, value, EXACTLY)
    if on_rr_sets(problem):
        return _on_a_pool(state, levels, key)
    order = [element for element, _ in ranked(state.plan(), levels)]
    means, found = _in_worlds(
        state, [(element, int(levels[element] - state.levels[element])) for element in order], key
    )
    return found._replace(purchases=purchases(state, levels, list(zip(order, means, strict=True))))


def _on_a_pool(state: State, levels: Array, key: int) -> Appraisal:
    """The pool's size is settled by the search's own samples, before it is drawn."""
    cover = cast(Cascade, structure_of(state.problem)).sampled_cover(
        ENOUGH_COVERED / (state.plan().value_at(levels) or math.inf), key
    )
    gains = ranked(CoverPlan(state.levels, cover), levels)
    value, step, count = math.fsum(gain for _, gain in gains), float(cover.weights[0]), len(cover.weights)
    margin = 1.96 * math.sqrt(value * step * max(1 - value / (step * count), 0))
    least = counted_limits(value, step, RISK)[0]
    return Appraisal(purchases(state, levels, gains), value, margin, least, f"on {count:,} fresh samples")


def gains_in_worlds(state: State, blocks: list[tuple[int, int]], key: int) -> Array:
    """By imagined world and block: the expected gain of an action so many times, after the blocks before it."""
    count = int(np.clip(MOST_STEPS / (sum(times for _, times in blocks) + 1), FEWEST_WORLDS, MOST_WORLDS))
    table = np.zeros((count, len(blocks)))
    for row, gains in enumerate(table):
        trial, world = state.copy(), imagine(state, derive(key, row))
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
    least = lower_limit(totals) if least_value_of(state.problem) == 0 and totals.min() >= 0 else None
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
    """Without the stops that gain nothing, link nothing and shorten nothing, where a plan's value is exact."""
    start = untouched(problem)
    plan = _exact_plan(problem.start())
    if plan is None or may_skip(problem) or not is_monotone(problem):
        return order

    def value_of(purchases: list[int]) -> float:
        return plan.value_at(plan_space(problem).levels_after(start.levels, purchases))

    def spend_of(purchases: list[int]) -> float:
        costs, way_back = costs_in_turn(start, purchases)
        return math.fsum([*costs, way_back])

    least_value = value_of(order) * (1 - NOTHING)
    for place in reversed(range(len(order))):
        shorter = order[:place] + order[place + 1 :]
        if value_of(shorter) >= least_value and spend_of(shorter) <= spend_of(order) and problem.feasible(shorter):
            order = shorter
    return order


def appraise_order(problem: Problem, order: list[int], seed: int) -> Appraisal:
    """A purchase that a failure leaves unlinked is skipped."""
    state, key = problem.start(), Stream.BOUNDS.key(seed, SCORING)
    if may_skip(problem) or not (on_rr_sets(problem) or _exact_plan(state)):
        gains, found = _in_worlds(state, [(action, 1) for action in order], key)
    else:
        found = appraise(problem, space_left(state).levels_after(state.levels, order), seed)
        gains = plan_gains(state, order)  # On a cascade's own samples, so they are scaled to the fresh ones.
        gains = [gain * (found.value - state.value) / (sum(gains) or 1) for gain in gains]
    rows, way_back = visits(state, order, gains)
    return found._replace(purchases=rows, way_back=way_back)
