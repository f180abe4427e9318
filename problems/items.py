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


def _plan_space(problem: BaseItemProblem) -> PlanSpace:
    worst = np.column_stack([np.zeros(problem.n_purchases), problem.rules.costs[:, -1]])
    return by_price(worst, problem.fits, problem.budget + problem.rules.slack)


def _count_steps(problem: BaseItemProblem) -> int:
    return longest_episode(problem.rules)


def _log_states(problem: BaseItemProblem) -> float:
    n = int(problem.fits.sum())
    branches = float((problem.rules.chances > 0).sum(axis=1).mean())
    counts = [math.comb(n, picks) * branches**picks for picks in range(min(n, max_steps(problem), 25) + 1)]
    return math.log(sum(counts))


class BaseItemProblem(Problem):
    """Items with hidden levels. A subclass gives `objective`, which is monotone and lattice-submodular.

    Parameters
    ----------
    labels : sequence
        The items' names.
    chances : array of shape (items, levels) or (1, levels)
        The probability of each level. Each row is scaled to sum to 1.
    costs : array of shape (items, levels)
        What an item costs at each level: 0 or more, and never less than at the level before.
    budget : float
        What may be spent.
    notes : tuple of str
        What was read from the user's files.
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

    def __init__(
        self, labels: Sequence[Any], chances: Array, costs: Array, budget: float, notes: tuple[str, ...] = ()
    ) -> None:
        self.labels = labels
        self.n_purchases = len(labels)
        self.n_levels = chances.shape[1]
        self.budget = checks.number("budget", budget)
        self._add_notes(notes)
        scaled = chances / chances.sum(axis=1, keepdims=True)
        chances = np.array(np.broadcast_to(scaled, costs.shape), order="C")
        # A level that cannot occur must not make an item look dearer than it can be.
        worst_costs = (costs * (chances > 0)).max(axis=1, keepdims=True)
        self._set_costs(chances, np.minimum(costs, worst_costs))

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

    def objectives(self, levels: Array) -> Array:
        """f of each row."""
        return np.array([self.objective(row.copy()) for row in levels], float)

    def objective_work(self) -> float:
        """About how many microseconds `objectives` takes for a row."""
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
