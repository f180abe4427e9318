"""Find the best (element, type) pair of a plan, evaluating as few gains as the stale ones allow."""

import math

import numpy as np

from ..arrays import Array
from ..problems.assignment import AssignmentState

Best = tuple[float, int]  # The gain, and minus the action, so that ties go to the lowest.
NONE: Best = (-math.inf, 0)


class Planner:
    def __init__(self, state: AssignmentState, lazy: bool) -> None:
        self.state, self.plan, self.k = state, state.plan(), state.problem.n_levels
        self.lazy = lazy and state.problem.not_k_submodular is None
        self.actions: list[int] = []
        limits = state.problem.rules.limits
        used = np.bincount(state.levels, minlength=self.k + 1)[1:]
        self.left = limits - (used if len(limits) > 1 else used.sum())
        self._bounds = np.full(state.problem.n_purchases, math.inf)
        self._unit = 0.0

    def unassigned(self) -> Array:
        return np.flatnonzero(self.plan.levels == 0)

    def open_types(self) -> Array:
        return np.flatnonzero(np.broadcast_to(self.left, self.k) > 0)

    def finished(self) -> bool:
        return not self.left.any() or bool(self.plan.levels.all())

    def assign(self, action: int) -> None:
        self.plan.set_level(action // self.k, action % self.k + 1)
        self.left[action % self.k % len(self.left)] -= 1
        self.actions.append(action)

    def _evaluate(self, actions: list[int] | Array) -> None:
        if len(actions) > max(64, len(self._bounds) // 8) and self.state.problem.extends_to_pairs:
            gains = self.plan.all_gains().ravel()[actions]
        else:
            gains = np.array([self.plan.gain(action // self.k, action % self.k + 1) for action in actions])
        self.state.evaluations += len(actions)
        # Rounding noise must not break a tie, or lift a gain above its bound.
        self._unit = self._unit or float(np.abs(gains).max()) * 1e-10
        self._bounds[actions] = np.rint(gains / (self._unit or 1))

    def best(self, elements: Array, types: Array, best: Best = NONE) -> Best:
        """The better of `best` and the best of these pairs. Ask for each pair at most once a round."""
        actions = (np.sort(elements)[:, None] * self.k + types).ravel()
        new = np.isinf(self._bounds[actions]) | (not self.lazy)
        if new.any():
            self._evaluate(actions[new])
            leader = int(actions[new][np.argmax(self._bounds[actions[new]])])
            best = max(best, (float(self._bounds[leader]), -leader))
        stale = actions[~new]
        for action in stale[np.argsort(-self._bounds[stale], kind="stable")]:
            if (self._bounds[action], -action) < best:
                break
            self._evaluate([int(action)])
            best = max(best, (float(self._bounds[action]), -int(action)))
        return best
