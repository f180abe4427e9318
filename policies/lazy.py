"""Lazy evaluation for the greedy algorithms on assignments.

By k-submodularity the gain of an (element, type) pair only falls as the plan grows. So its last gain is an upper bound,
and it is evaluated again only if that bound beats the best fresh gain.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..problems.assignment import AssignmentState


class BestPair(NamedTuple):
    """The best pair so far. The higher of two tuples is the better, so a tie goes to the lower action."""

    gain: float
    minus_action: int

    @property
    def action(self) -> int:
        """The purchase that gives the element its type."""
        return -self.minus_action


NO_PAIR = BestPair(-math.inf, 0)


class Planner:
    """A plan that grows by one pair a round. Types count from 0 here, and a pair's action is element * k + type."""

    def __init__(self, state: AssignmentState, lazy: bool) -> None:
        self.state = state
        self.plan = state.plan()
        self.k = state.problem.n_levels
        self.lazy = lazy and state.problem.not_k_submodular is None
        self.actions: list[int] = []
        limits = state.problem.rules.limits
        used = np.bincount(state.levels, minlength=self.k + 1)[1:]
        self.left = limits - (used if len(limits) > 1 else used.sum())  # Of each type's budget, or of the one total.
        self._bounds = np.full(state.problem.n_purchases, math.inf)  # Each pair's last gain, in whole units.
        self._unit = 0.0

    def budget_of(self, kind: int) -> int:
        """Return the place in `left` of the budget that pays for a type."""
        return kind if len(self.left) > 1 else 0

    def unassigned(self) -> Array:
        """Return the elements that have no type yet."""
        return np.flatnonzero(self.plan.levels == 0)

    def open_types(self) -> Array:
        """Return the types whose budget is not used up."""
        return np.flatnonzero(np.broadcast_to(self.left, self.k) > 0)

    def finished(self) -> bool:
        """Return whether the budgets or the elements have run out."""
        return not self.left.any() or bool(self.plan.levels.all())

    def assign(self, action: int) -> None:
        """Add a pair to the plan."""
        element, kind = divmod(action, self.k)
        self.plan.set_level(element, kind + 1)
        self.left[self.budget_of(kind)] -= 1
        self.actions.append(action)

    def _evaluate(self, actions: list[int] | Array) -> None:
        """Bring these pairs' gains up to date. For many, one pass over all pairs is quicker."""
        if len(actions) > max(64, len(self._bounds) // 8) and self.state.problem.extends_to_pairs:
            gains = self.plan.all_gains().ravel()[actions]
        else:
            gains = np.array([self.plan.gain(action // self.k, action % self.k + 1) for action in actions])
        self.state.evaluations += len(actions)
        # Rounding noise must not break a tie, or lift a gain above its bound.
        self._unit = self._unit or float(np.abs(gains).max()) * 1e-10
        self._bounds[actions] = np.rint(gains / (self._unit or 1))

    def best(self, elements: Array, types: Array, best: BestPair = NO_PAIR) -> BestPair:
        """Return the better of `best` and the best of these pairs. Ask for each pair at most once a round."""
        actions = (np.sort(elements)[:, None] * self.k + types).ravel()
        lacks_bound = np.isinf(self._bounds[actions]) if self.lazy else np.ones(len(actions), bool)
        new = actions[lacks_bound]
        if len(new):
            self._evaluate(new)
            leader = int(new[np.argmax(self._bounds[new])])
            best = max(best, BestPair(float(self._bounds[leader]), -leader))
        stale = actions[~lacks_bound]
        for action in stale[np.argsort(-self._bounds[stale], kind="stable")]:
            if (self._bounds[action], -action) < best:
                break
            self._evaluate([int(action)])
            best = max(best, BestPair(float(self._bounds[action]), -int(action)))
        return best
