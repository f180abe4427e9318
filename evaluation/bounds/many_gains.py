"""A bound for assignments that reveal nothing: a linear programme over the top-gains bounds of many sets.

Every set A of pairs has f(S) <= f(A) + the sum over S of the gains after A, and one S must meet all of these at once.
Each round solves for the best fractional S, and then looks for sets whose bound it passes.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from ...arrays import Array
from ...engine.highs import Programme
from ...problems.assignment import AssignmentProblem, AssignmentState
from ...problems.constraints.combined import best_feasible, plan_cover
from ...problems.derived import count_steps
from ...problems.plan import Plan

MOST_ROUNDS = 12
MOST_WORK = 1.5e9  # Passes over the instance, times its size.
MOST_PAIRS = 5_000
TRIED = 4  # Pairs at each step of a path.


class _Inequality(NamedTuple):
    """The bound on f(S) that one set A gives."""

    value: float  # f(A).
    gains: Array  # Each pair's gain after A, shape (pairs,).

    def at(self, shares: Array) -> float:
        """Return the bound for the fractional S that has these shares of the pairs."""
        return float(self.value + shares @ self.gains)


def _extended(plan: Plan, pair: int, n_types: int) -> tuple[Plan, _Inequality]:
    """Return a copy of the plan with one more pair, and its inequality."""
    element, kind = divmod(pair, n_types)
    longer = plan.copy()
    longer.set_level(element, kind + 1)
    return longer, _Inequality(longer.value, longer.all_gains().ravel())


def _path(problem: AssignmentProblem, plan: Plan, shares: Array) -> list[_Inequality]:
    """Return the inequalities of a set that grows by the pair that most lowers its bound at `shares`."""
    inequalities = [_Inequality(0.0, plan.all_gains().ravel())]
    for _ in range(count_steps(problem)):
        worth = shares * inequalities[-1].gains
        pairs = [pair for pair in np.argsort(-worth, kind="stable")[:TRIED].tolist() if worth[pair] > 1e-9]
        if not pairs:
            break
        tried = [_extended(plan, pair, problem.n_levels) for pair in pairs]
        plan, inequality = min(tried, key=lambda extended: extended[1].at(shares))
        inequalities.append(inequality)
    return inequalities


def _rounds(problem: AssignmentProblem) -> int:
    """Return the number of rounds that `MOST_WORK` pays for."""
    return min(MOST_ROUNDS, int(MOST_WORK / (TRIED * (count_steps(problem) + 1) * problem.size)))


def applies(problem: AssignmentProblem) -> bool:
    """Return whether the bound is valid and affordable. A coverage is left to its own dual, which is tighter."""
    sound = problem.extends_to_pairs and problem.not_k_submodular is None and not problem.informative
    return sound and _rounds(problem) > 0 and problem.n_purchases <= MOST_PAIRS and plan_cover(problem) is None


def _programme(problem: AssignmentProblem, ceiling: float) -> Programme:
    """Return the programme before any inequality. Its variables are f(S), up to `ceiling`, and each pair's share."""
    from scipy import sparse

    n = len(problem.labels)
    k = problem.n_levels
    one_type_each = sparse.kron(sparse.eye_array(n), np.ones((1, k)))
    budgets = np.tile(np.eye(k), n) if problem.per_type else np.ones((1, n * k))
    rows = sparse.vstack([one_type_each, sparse.coo_array(budgets)])
    programme = Programme()
    programme.add_columns([1.0], 0, ceiling)
    programme.add_rows(np.zeros((rows.shape[0], 1)), -np.inf, np.append(np.ones(n), problem.rules.limits))
    programme.add_columns(np.zeros(n * k), 0, 1, rows)
    return programme


def deterministic(problem: AssignmentProblem) -> float | None:
    """Return the bound of the last round that was solved, or None where the method does not apply."""
    if not applies(problem):
        return None
    state = cast(AssignmentState, problem.start())
    empty = state.scoring_plan()
    first_gains = empty.all_gains()
    shares = best_feasible(problem, first_gains)[1].ravel()
    programme = _programme(problem, float(first_gains.clip(0).sum()))
    bound = math.inf
    for _ in range(_rounds(problem)):
        passed = [inequality for inequality in _path(problem, empty, shares) if inequality.at(shares) < bound]
        if not passed:
            break
        rows = np.array([np.append(1, -inequality.gains) for inequality in passed])
        programme.add_rows(rows, -np.inf, [inequality.value for inequality in passed])
        solved = programme.solve()
        bound = min(bound, solved.bound)
        if solved.values is None:
            break
        shares = solved.values[1:]
    return state.value + bound * (1 + 1e-6)  # The margin covers rounding in the gains.
