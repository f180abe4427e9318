"""The items family: picking item i reveals its level j, drawn with probability p(i, j), and costs c(i, j).

This is the setting of Fukunaga, Konishi, Fujita and Kawarabayashi, "Stochastic Submodular Maximization with
Performance-Dependent Item Costs". The objective is their f, and the revealed levels are their r.
"""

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

MOST_COUNTED = 25  # States with more picks go uncounted: by then there are far too many to search.


def _plan_space(problem: BaseItemProblem) -> PlanSpace:
    """Return the sets of items whose worst costs fit the budget."""
    worst = np.column_stack([np.zeros(problem.n_purchases), problem.rules.costs[:, -1]])
    return by_price(worst, problem.fits, problem.budget + problem.rules.slack)


def _count_steps(problem: BaseItemProblem) -> int:
    return longest_episode(problem.rules)


def _log_states(problem: BaseItemProblem) -> float:
    """Estimate the logarithm of the number of sets of items, each with its levels, that an episode can reach."""
    n_items = int(problem.fits.sum())
    mean_outcomes = float((problem.rules.chances > 0).sum(axis=1).mean())
    most_picks = min(n_items, max_steps(problem), MOST_COUNTED)
    counts = [math.comb(n_items, picks) * mean_outcomes**picks for picks in range(most_picks + 1)]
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
        name="items",
        levels_name="levels",
        opening=opening,
        charge=charge,
        count_steps=_count_steps,
        log_states=_log_states,
        plan_space=_plan_space,
        graph=ITEM_GRAPH,
        columns=ITEM_COLUMNS,
        context=ITEM_CONTEXT,
        levels=ITEM_LEVELS,
    )
    rules: ItemRules
    mean_costs: Array  # By item: its expected cost.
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
        """Return a copy in which these items cost nothing at any level."""
        costs = self.rules.costs.copy()
        costs[elements] = 0
        with self._edited_copy() as other:
            other._set_costs(self.rules.chances, costs)
        return other

    @abstractmethod
    def objective(self, levels: Array) -> float:
        """Give the objective, f.

        Parameters
        ----------
        levels : numpy.ndarray
            Each item's level, or 0 if it is not picked, shape (items,).

        Returns
        -------
        float
            The value, which must be 0 where nothing is picked.
        """

    def objectives(self, levels: Array) -> Array:
        """Return the objective of each row of `levels`, whose shape is (rows, items)."""
        return np.array([self.objective(row.copy()) for row in levels], float)

    def objective_work(self) -> float:
        """Return about how many microseconds `objectives` takes for a row."""
        return 10 + self.size / 1000

    def changes(self, levels: Array) -> Array:
        """Give how the objective changes when one item alone is set to one level.

        This default calls `objective` for each entry. A subclass may give a quicker formula.

        Parameters
        ----------
        levels : numpy.ndarray
            Each item's level, or 0 if it is not picked, shape (items,).

        Returns
        -------
        numpy.ndarray
            The changes by (item, level - 1), shape (items, levels).
        """
        table = np.zeros(self.rules.costs.shape)
        trial = levels.copy()
        value = self.objective(levels)
        for item, column in np.ndindex(table.shape):
            trial[item] = column + 1
            table[item, column] = self.objective(trial) - value
            trial[item] = levels[item]
        return table

    def extension(self, y: Array) -> tuple[float, Array, Array] | None:
        """Return F(y) with the plain and the stochastic weights of continuous greedy, or None without closed forms.

        F(y) is the expected objective when each item i is picked independently with probability y(i). `y` and both
        weights have the shape (items,).
        """
        return None

    def concave_bound(self) -> float | None:
        """Return the optimum of a concave relaxation of the objective, where the application has one."""
        return None

    def best_fractions(self, weights: Array) -> tuple[float, Array]:
        """Return the best weighted sum of chances of picking whose expected cost fits the budget, and those chances."""
        return simple_knapsack(np.where(self.fits, weights, 0), self.mean_costs, self.budget + self.rules.slack)

    def trivial_bound(self) -> tuple[str, float] | None:
        """Return the value of every item that fits, at its top level. A monotone objective cannot pass that."""
        if self.broken_premise:
            return None
        return "every item", self.objective((self.fits * self.n_levels).astype(np.int32))

    def start(self) -> ItemState:
        """Return the state in which nothing is picked."""
        state = ItemState(self)
        empty = self.objective(np.zeros_like(state.levels))
        if abs(empty) > 1e-12:
            raise InputError(f"the objective is {empty:g} when nothing is picked: subtract that, so that it is 0")
        return state


@is_deterministic.register(BaseItemProblem)
def _is_deterministic(problem: BaseItemProblem) -> bool:
    """Tell whether every level's probability is 0 or 1."""
    return not (problem.rules.chances % 1).any()


class ItemState(State):
    """The items picked so far, with their levels. Action i picks item i, and its outcome is `(level,)`."""

    problem: BaseItemProblem

    def __init__(self, problem: BaseItemProblem) -> None:
        super().__init__(problem, new_ledger(problem.n_purchases, problem.n_purchases))

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        """Return the probability and the outcome of each level that the item can have."""
        chances = self.problem.rules.chances[action].tolist()
        return [(chance, (level,)) for level, chance in enumerate(chances, 1) if chance > 0]

    def reveal(self, action: int, outcome: Outcome) -> float:
        """Return the objective's increase when the item turns out at this level."""
        after = self.levels.copy()
        after[action] = outcome[0]
        return self.problem.objective(after) - self.value

    def _level(self, outcome: Outcome) -> int:
        return int(outcome[0])

    def plan(self) -> Plan:
        """Return an empty plan that is valued over imagined levels."""
        return ItemPlan(self.levels, self.problem.rules.chances, self.problem.objective, self.problem.changes)

    def level_gains(self) -> Array:
        """Return each item's gain if it turns out at each level, shape (items, levels). It is 0 once picked."""
        changes = self.problem.changes(self.levels)
        shape = self.problem.rules.costs.shape
        try:  # Kernels check no bounds, so a user's table is checked here.
            if np.shape(changes) != shape:
                changes = np.broadcast_to(changes, shape)
        except ValueError:
            name = f"{type(self.problem).__name__}.changes"
            raise InputError(f"{name} must return numbers by (item, level - 1), in the shape {shape}") from None
        return np.where(self.levels[:, None] == 0, changes, 0.0)

    def gains(self) -> Array:
        """Return each item's expected gain, shape (items,)."""
        gains: Array = np.einsum("ij,ij->i", self.level_gains(), self.problem.rules.chances)
        return gains

    def _prices(self) -> Array:
        return self.problem.mean_costs


@has_exact_plan.register(ItemState)
def _has_exact_plan(state: ItemState) -> bool:
    """Tell whether the application has replaced the plan over imagined levels by its own."""
    return type(state).plan is not ItemState.plan


@inlined
def draw_level(data: Any, live: Any, ledger: Ledger, item: int, key: int, out: Array) -> int:
    """Write the item's level into `out`, and return 1. It is the `draw` kernel wherever the data has `chances`."""
    out[0] = level_in(data.chances, item, key)
    return 1


class CompiledItemState(CompiledState, ItemState):
    """An item state whose outcomes are drawn and revealed by kernels."""

    problem: BaseItemProblem

    def key(self) -> bytes:
        """Return the bytes of the levels, which are all that was revealed."""
        return self.levels.tobytes()
