"""The items family: picking item i reveals its level j, drawn with probability p(i, j), and costs c(i, j)."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np

from .. import checks
from ..arrays import Array
from ..engine.jit import inlined
from ..engine.ledger import TOLERANCE, Ledger, new_ledger
from ..engine.plan_space import PlanSpace, by_price
from ..errors import InputError
from ..files import Numbers, read_numbers
from ..files.assumptions import assume
from ..files.options import GENERATED, is_generated, optional_numbers, spread
from .columns import ITEM_COLUMNS, ITEM_CONTEXT, ITEM_GRAPH, ITEM_LEVELS
from .compiled import CompiledState
from .constraints.item_costs import ItemRules, charge, level_in, longest_episode, opening
from .derived import is_deterministic, max_steps
from .item_plan import ItemPlan
from .knapsack import simple_knapsack
from .plan import Plan
from .problem import Family, Problem
from .simulation import has_exact_plan
from .state import State
from .world import Outcome

ROUNDING = 0.005  # Per level: probabilities may have been written with two decimals.


def _plan_space(problem: BaseItemProblem) -> PlanSpace:
    worst = np.column_stack([np.zeros(problem.n_purchases), problem.rules.costs[:, -1]])
    return by_price(worst, problem.fits, problem.budget + problem.rules.slack)


def _count_steps(problem: BaseItemProblem) -> int:
    return longest_episode(problem.rules)


def _log_states(problem: BaseItemProblem) -> float:
    n, branches = int(problem.fits.sum()), float((problem.rules.chances > 0).sum(axis=1).mean())
    counts = [math.comb(n, picks) * branches**picks for picks in range(min(n, max_steps(problem), 25) + 1)]
    return math.log(sum(counts))


class BaseItemProblem(Problem):
    """Items with hidden levels. A subclass gives `objective`, which is monotone and lattice-submodular.

    `level_probs` is by level or by (item, level). `costs` is a number, or by item or by (item, level).
    Either may go by label.
    """

    family = Family(
        "items",
        "levels",
        opening,
        charge,
        _count_steps,
        _log_states,
        _plan_space,
        ITEM_GRAPH,
        ITEM_COLUMNS,
        ITEM_CONTEXT,
        ITEM_LEVELS,
    )
    rules: ItemRules
    mean_costs: Array
    fits: Array  # By item: whether its worst cost fits the budget.

    def __init__(self, labels: Sequence[Any], level_probs: Any, costs: Any, budget: float) -> None:
        self.labels = labels
        self.n_purchases = len(labels)
        self.budget = checks.number("budget", budget)
        levels, prices = read_numbers("level_probs", level_probs).by(labels), read_numbers("costs", costs).by(labels)
        self._add_notes(*levels.notes, *prices.notes)
        chances = level_table(levels, len(labels))
        self.n_levels = chances.shape[1]
        table = rising_table(prices, len(labels), self.n_levels)
        table = np.minimum(table, (table * (chances > 0)).max(axis=1, keepdims=True))  # No level above can occur.
        self._set_costs(chances, table)

    def _set_costs(self, chances: Array, costs: Array) -> None:
        order = np.argsort(costs[:, -1], kind="stable")
        slack = TOLERANCE * self.budget
        self.rules = ItemRules(chances, costs, order, costs[order, -1], self.budget, slack)
        self.mean_costs = (chances * costs).sum(axis=1)
        self.fits = costs[:, -1] <= self.budget + slack

    def with_free(self, elements: list[int]) -> Self:
        costs = self.rules.costs.copy()
        costs[elements] = 0
        with self._edited_copy() as other:
            other._set_costs(self.rules.chances, costs)
        return other

    @abstractmethod
    def objective(self, levels: Array) -> float:
        """f(r), which is 0 where nothing is picked."""

    def _objectives(self, levels: Array) -> Array:
        """f of each row."""
        return np.array([self.objective(row.copy()) for row in levels], float)

    def _objective_work(self) -> float:
        """About how many microseconds `_objectives` takes for a row."""
        return 10 + self.size / 1000

    def changes(self, levels: Array) -> Array:
        """By (item, level - 1): how f changes when that item alone is set to that level."""
        table, trial, value = np.zeros(self.rules.costs.shape), levels.copy(), self.objective(levels)
        for item, column in np.ndindex(table.shape):
            trial[item] = column + 1
            table[item, column] = self.objective(trial) - value
            trial[item] = levels[item]
        return table

    def extension(self, y: Array) -> tuple[float, Array, Array] | None:
        """F(y) with its plain and its stochastic weights, where they have closed forms."""
        return None

    def concave_bound(self) -> float | None:
        return None

    def best_fractions(self, weights: Array) -> tuple[float, Array]:
        """The best sum of weights over chances of being picked whose expected cost fits the budget."""
        return simple_knapsack(np.where(self.fits, weights, 0), self.mean_costs, self.budget + self.rules.slack)

    def trivial_bound(self) -> tuple[str, float] | None:
        if self.broken_premise:
            return None
        return "every item", self.objective((self.fits * self.n_levels).astype(np.int32))

    def start(self) -> ItemState:
        state = ItemState(self)
        if abs(empty := self.objective(0 * state.levels)) > 1e-12:
            raise InputError(f"the objective is {empty:g} when nothing is picked: subtract that, so that it is 0")
        return state


@is_deterministic.register(BaseItemProblem)
def _is_deterministic(problem: BaseItemProblem) -> bool:
    return not (problem.rules.chances % 1).any()


def level_table(level_probs: Numbers, n_items: int) -> Array:
    given = level_probs.probabilities().values
    if level_probs.matched and given.ndim == 1:
        given = given[:, None]
    if given.ndim > 2 or (given.ndim == 2 and len(given) != n_items):
        raise InputError(f"level_probs has shape {given.shape}: give one per level, or {n_items} such rows")
    rows = np.atleast_2d(given)
    totals = rows.sum(axis=1, keepdims=True)
    wrong = np.abs(totals - 1) > min(ROUNDING * rows.shape[1], 0.02)
    if wrong.any():
        row = int(wrong.argmax())
        where = level_probs.place((row, 0)[2 - given.ndim :])
        raise InputError(f"{where}: the probabilities from here sum to {totals[row, 0]:g}. Make each row sum to 1")
    return np.array(np.broadcast_to(rows / totals, (n_items, rows.shape[1])), order="C")


def rising_table(given: Numbers, n_items: int, n_levels: int) -> Array:
    """Numbers of 0 or more by (item, level), which do not fall as the level rises."""
    values = given.values
    given.require(values >= 0, "is negative: give 0 or more")
    if values.ndim == 2 and values.shape[1] > n_levels:
        raise InputError(f"{given.source} has {values.shape[1]} levels, where there are {n_levels}: make them agree")
    one_item = n_items == 1 and values.shape == (n_levels,)
    if one_item or values.ndim == 2:
        given.require(np.diff(values, prepend=0) >= 0, "is below the level before: a higher level must not have less")
    return values[None].copy() if one_item else spread(given, n_items, n_levels)


def count_levels(n_levels: int | None, generated: bool, level_probs: Any, *by_item: Numbers | None) -> int:
    """`n_levels`, or what the arrays that were given imply."""
    found = [table.values.shape[1] for table in by_item if table is not None and table.values.ndim == 2]
    if (chances := optional_numbers("level_probs", level_probs)) is not None:
        by_level = chances.values.ndim > bool(chances.labels)
        found.insert(0, chances.values.shape[-1] if by_level else 1)
    if n_levels is not None and found and found[0] != checks.whole("n_levels", n_levels):
        raise InputError(f"n_levels is {n_levels}, but the arrays have {found[0]} levels: leave it out")
    usual = 3 if generated or is_generated(level_probs) else 1
    return checks.whole("n_levels", [*found, usual][0] if n_levels is None else n_levels, high=1000)


def item_levels(
    rng: np.random.Generator, level_probs: Any, generated: bool, n_items: int, n_levels: int
) -> Numbers | Array:
    """The levels' probabilities: as given, drawn for a generated instance or on request, or those of one level."""
    if given := optional_numbers("level_probs", level_probs):
        return given
    if generated or is_generated(level_probs):
        checks.room_for("the table of items by levels", n_items * n_levels, 64)
        return rng.dirichlet(np.ones(n_levels), n_items)
    if n_levels > 1:
        fix = f"give level_probs, or give it as {GENERATED!r} to have them drawn"
        raise InputError(f"the items have {n_levels} levels, whose probabilities are missing: {fix}")
    assume("Each item has one level, so nothing is left to chance (give level_probs).")
    return np.ones(1)


def unit_costs() -> Numbers:
    assume("Each item costs 1 (give costs).")
    return read_numbers("costs", 1)


def paper_costs(budget: float, alone: Array) -> Array:
    """c(i, j) = ceil(max(C f(item i alone at level j), 1))."""
    costs: Array = np.ceil(np.maximum(checks.number("budget", budget) * alone - 1e-9, 1))
    return costs


class ItemState(State):
    """Action i picks item i, and its outcome is `(level,)`. `levels` is the paper's r."""

    problem: BaseItemProblem

    def __init__(self, problem: BaseItemProblem) -> None:
        super().__init__(problem, new_ledger(problem.n_purchases, problem.n_purchases))

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        return [(p, (level,)) for level, p in enumerate(self.problem.rules.chances[action].tolist(), 1) if p > 0]

    def reveal(self, action: int, outcome: Outcome) -> float:
        after = self.levels.copy()
        after[action] = outcome[0]
        return self.problem.objective(after) - self.value

    def _level(self, outcome: Outcome) -> int:
        return int(outcome[0])

    def plan(self) -> Plan:
        return ItemPlan(self.levels, self.problem.rules.chances, self.problem.objective, self.problem.changes)

    def level_gains(self) -> Array:
        """By (item, level - 1): the gain if the item turns out at that level."""
        changes, shape = self.problem.changes(self.levels), self.problem.rules.costs.shape
        try:  # Kernels check no bounds.
            changes = changes if np.shape(changes) == shape else np.broadcast_to(changes, shape)
        except ValueError:
            name = f"{type(self.problem).__name__}.changes"
            raise InputError(f"{name} must return numbers by (item, level - 1), in the shape {shape}") from None
        return np.where(self.levels[:, None] == 0, changes, 0.0)

    def gains(self) -> Array:
        gains: Array = np.einsum("ij,ij->i", self.level_gains(), self.problem.rules.chances)
        return gains

    def _prices(self) -> Array:
        return self.problem.mean_costs


@has_exact_plan.register(ItemState)
def _has_exact_plan(state: ItemState) -> bool:
    return type(state).plan is not ItemState.plan


@inlined
def draw_level(data: Any, live: Any, ledger: Ledger, item: int, key: int, out: Array) -> int:
    """The `draw` kernel of every application whose data has `chances`."""
    out[0] = level_in(data.chances, item, key)
    return 1


class CompiledItemState(CompiledState, ItemState):
    problem: BaseItemProblem

    def key(self) -> bytes:
        return self.levels.tobytes()
