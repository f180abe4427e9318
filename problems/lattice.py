"""The lattice family: element v has b(v) slots, bought in order at costs c(v, j), within a budget k."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import numpy as np

from .. import checks
from ..arrays import Array
from ..engine.ledger import TOLERANCE, new_ledger
from ..engine.plan_space import PlanSpace, by_price
from ..engine.streams import Stream
from .block_formula import guard_formula
from .columns import LATTICE_COLUMNS, LATTICE_CONTEXT, LATTICE_GRAPH, LATTICE_LEVELS
from .constraints.combined import best_feasible, plan_cover
from .constraints.slots import LatticeRules, at_next_slot, charge, longest_episode, opening
from .derived import is_deterministic, max_steps, structure_of
from .plan import CoverPlan, Plan
from .problem import Family, Problem
from .simulation import block_gain, has_exact_plan, imagine, refined_plan
from .state import State, distribution
from .structures.coverage import Coverage, CoveragePlan
from .world import Outcome, World

MODES = ("hard", "soft")


def _plan_space(problem: "BaseLatticeProblem") -> PlanSpace:
    return by_price(problem.rules.prices, problem.slots, problem.budget + problem.rules.slack)


def _count_steps(problem: "BaseLatticeProblem") -> int:
    return longest_episode(problem.rules)


def _log_states(problem: "BaseLatticeProblem") -> float:
    steps = max_steps(problem.with_mode(False))
    n = int(np.count_nonzero(problem.slots))
    spreads = math.lgamma(steps + n + 1) - math.lgamma(steps + 1) - math.lgamma(n + 1)
    return min(spreads, float(np.log1p(problem.slots).sum()))


class BaseLatticeProblem(Problem):
    """Elements whose slots are bought in order. Slots that the budget could never pay for are dropped.

    Parameters
    ----------
    labels : sequence
        The elements' names.
    slots : int, or array of shape (elements,)
        How many slots an element has. At least one element has some.
    budget : float
        What may be spent.
    costs : float, or array of shape (elements,) or (elements, levels)
        The price of a slot, which is 0 or more.
    budget_mode : {"hard", "soft"}
        A soft budget allows twice `budget`.
    n_levels : int
        The least width of the tables by level, so that instances with different slots share their spaces.
    notes : tuple of str
        What was read from the user's files.
    """

    family = Family(
        "lattice",
        "bought",
        opening,
        charge,
        _count_steps,
        _log_states,
        _plan_space,
        LATTICE_GRAPH,
        LATTICE_COLUMNS,
        LATTICE_CONTEXT,
        LATTICE_LEVELS,
        "slots",
    )
    rules: LatticeRules
    soft: bool  # Whether twice the budget may be spent.
    uncapped = False  # Whether `caps` only ends where more slots would gain nothing.

    def __init__(
        self,
        labels: Sequence[Any],
        slots: Array | int,
        budget: float,
        costs: Array | float = 1.0,
        budget_mode: str = "hard",
        n_levels: int = 1,
        notes: tuple[str, ...] = (),
    ) -> None:
        self.labels = labels
        self.n_purchases = len(labels)
        self.budget = checks.number("budget", budget)
        self.soft = checks.choice("budget_mode", budget_mode, MODES) == "soft"
        self._add_notes(notes)
        self.caps = np.broadcast_to(slots, len(labels)).astype(np.int32)
        most_slots = int(self.caps.max())
        self.n_levels = max(n_levels, most_slots)
        checks.room_for("the table of elements by slots", len(labels) * self.n_levels, 64)
        table = np.ones((len(labels), self.n_levels))
        table[:, :most_slots] = costs if np.ndim(costs) == 2 else np.reshape(costs, (-1, 1))
        self.rules = self._rules_for(table)

    def _rules_for(self, costs: Array) -> LatticeRules:
        prices, slack = np.column_stack([np.zeros(len(costs)), costs.cumsum(axis=1)]), TOLERANCE * self.budget
        capped = np.minimum(self.caps, (prices[:, 1:] <= self.budget + slack).sum(axis=1)).astype(np.int32)
        return LatticeRules(capped, costs, prices, self.budget * (2 if self.soft else 1), slack, float(costs.max()))

    def with_free(self, elements: list[int]) -> Self:
        costs = self.rules.costs.copy()
        costs[elements, 0] = 0
        with self._edited_copy() as other:
            other.rules = self._rules_for(costs)
        return other

    @property
    def slots(self) -> Array:
        return self.rules.slots

    @property
    def one_slot(self) -> bool:
        return bool(self.slots.max() <= 1)

    @property
    def has_online_bound(self) -> bool:
        return self.one_slot and self.broken_premise is None

    def with_mode(self, soft: bool) -> Self:
        if soft == self.soft:
            return self
        with self._edited_copy(share_cache=True) as other:
            other.soft = soft
            other.rules = self.rules._replace(limit=self.budget * (2 if soft else 1))
        return other

    def trivial_bound(self) -> tuple[str, float] | None:
        """Every target with a chance, or the most that the budget buys if every try succeeds."""
        if not isinstance(form := structure_of(self), Coverage):
            return None

        def most() -> float:
            in_reach = form.worth[np.flatnonzero(np.bincount(form.arcs.heads))].sum()
            return min(in_reach, best_feasible(self, form.worth_by_element()[:, None] * np.ones(self.n_levels))[0])

        return "every customer in reach", float(self.cached("ceiling", most))


@is_deterministic.register(BaseLatticeProblem)
def _is_deterministic(problem: BaseLatticeProblem) -> bool:
    return isinstance(structure_of(problem), Coverage) and not structure_of(problem).varies


class LatticeState(State):
    """Action v buys the next slot of element v. `levels` is the papers' x."""

    problem: BaseLatticeProblem

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        guard_formula(cls)

    def __init__(self, problem: BaseLatticeProblem) -> None:
        super().__init__(problem, new_ledger(problem.n_purchases, problem.n_purchases))

    def block_gains(self) -> Array:
        """By (element, level - 1): the expected gain of raising the element to that level.

        This default enumerates outcomes. Entries past an element's last slot mean nothing.
        """
        return np.array([enumerated_blocks(self, element) for element in range(self.problem.n_purchases)])

    def optimistic_gains(self) -> Array:
        """Block values that also bound a policy which leaves a block early, given `has_online_bound`."""
        return self.block_gains()

    def plan(self) -> Plan:
        if isinstance(form := structure_of(self.problem), Coverage) and not self.levels.any():
            return CoveragePlan(self.levels, form.arcs, form.worth.copy())
        return SampledPlan(self)

    def gains(self) -> Array:
        return at_next_slot(np.asarray(self.block_gains(), float), self.levels, self.problem.rules.slots)

    def _prices(self) -> Array:
        return at_next_slot(self.problem.rules.costs, self.levels, None)


@has_exact_plan.register(LatticeState)
def _has_exact_plan(state: LatticeState) -> bool:
    return type(state).plan is not LatticeState.plan or (
        isinstance(structure_of(state.problem), Coverage) and not state.levels.any()
    )


@refined_plan.register(LatticeState)
def _refined_plan(state: LatticeState, key: int) -> Plan:
    """Sure slots give a rugged objective, which takes more moves, and counts make each of them cheaper."""
    plan = state.plan()
    if not isinstance(plan, CoveragePlan) or (cover := plan_cover(state.problem)) is None:
        return plan
    counted = CoverPlan(state.levels, cover._replace(weights=plan.missed))
    counted.patience = 3.0
    return counted


@block_gain.register(LatticeState)
def _block_gain(state: LatticeState, action: int, times: int) -> float:
    has_formula = type(state).block_gains is not LatticeState.block_gains
    blocks = state.block_gains()[action] if has_formula else enumerated_blocks(state, action)
    return float(blocks[state.levels[action] + times - 1])


def enumerated_blocks(
    start: LatticeState, element: int, outcomes: Callable[[State, int], Iterable[tuple[float, Outcome]]] = distribution
) -> Array:
    """By level - 1: the expected gain of raising one element to that level."""
    gains, branches = np.zeros(start.problem.n_levels), [(1.0, start)]
    for level in range(start.levels[element], start.problem.slots[element]):
        merged: dict[object, tuple[float, LatticeState]] = {}
        for reach, state in branches:
            for probability, outcome in outcomes(state, element):
                after = state.copy()
                gains[level:] += reach * probability * after.commit(element, outcome)
                known = merged.get(after.key(), (0.0, after))[0]
                merged[after.key()] = (known + reach * probability, after)
        branches = [branch for branch in merged.values() if branch[0] > 0]
    return gains


class SampledPlan(Plan):
    """The plan of an application with no closed form: averages over imagined worlds."""

    def __init__(self, state: LatticeState, n_worlds: int = 64) -> None:
        super().__init__(state.levels)
        self.worlds: list[World] = [imagine(state, Stream.ESTIMATES.key(0, i)) for i in range(n_worlds)]
        self.states = [state.copy()] * n_worlds
        self.table, self.evaluations_per_value = state.block_gains(), 4 * n_worlds

    def gains(self, first: int, last: int) -> Array:
        return self.table[first:last].copy()

    def _absorb(self, element: int, level: int) -> None:
        self.states = [state.copy() for state in self.states]
        for state, world in zip(self.states, self.worlds, strict=True):
            for _ in range(level - self.levels[element]):
                state.play(element, world)
        self.table = np.mean([state.block_gains() for state in self.states], axis=0)

    def value_at(self, levels: Array) -> float:
        actions = np.repeat(np.arange(len(levels)), levels - self.levels).tolist()
        runs = zip((state.copy() for state in self.states), self.worlds, strict=True)
        return float(np.mean([sum(state.play(action, world) for action in actions) for state, world in runs]))


def unused(state: State) -> Array:
    """Tell whether each purchase could be made if the budget were no object, with shape (purchases,)."""
    if isinstance(state, LatticeState):
        return np.asarray(state.levels < state.problem.slots)
    return np.repeat(state.levels == 0, state.problem.n_purchases // len(state.levels))


def later_gains(state: State) -> Array:
    """Return the most that repeating each purchase can gain, with shape (purchases,). It is 0 off the lattice."""
    if isinstance(state, LatticeState):
        return np.asarray(state.block_gains().max(axis=1))
    return np.zeros(state.problem.n_purchases)
