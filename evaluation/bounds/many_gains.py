"""For assignments that reveal nothing: a linear programme over the top-gains bounds of many sets.

Every set A of pairs has f(S) <= f(A) + the sum over S of the gains after A, and one S must meet all of these at once.
Each round solves for the best fractional S, and then looks for sets whose bound it passes.
"""

from typing import cast

import numpy as np

from ...arrays import Array
from ...problems.assignment import AssignmentProblem, AssignmentState
from ...problems.constraints.combined import best_feasible, plan_cover
from ...problems.derived import count_steps
from ...problems.plan import Plan

MOST_ROUNDS = 12
MOST_WORK = 1.5e9  # Passes over the instance, times its size.
MOST_PAIRS = 5_000
TRIED = 4  # Pairs at each step of a path.
Cut = tuple[float, Array]  # f(A), and each pair's gain after A.


def _extended(plan: Plan, pair: int, n_types: int) -> tuple[Plan, Cut]:
    longer = plan.copy()
    longer.set_level(pair // n_types, pair % n_types + 1)
    return longer, (longer.value, longer.all_gains().ravel())


def _path(problem: AssignmentProblem, plan: Plan, shares: Array) -> list[Cut]:
    """The cuts of a set that grows by the pair that most lowers its bound at `shares`."""
    cuts = [(0.0, plan.all_gains().ravel())]
    for _ in range(count_steps(problem)):
        worth = shares * cuts[-1][1]
        pairs = [pair for pair in np.argsort(-worth, kind="stable")[:TRIED].tolist() if worth[pair] > 1e-9]
        if not pairs:
            break
        tried = [_extended(plan, pair, problem.n_levels) for pair in pairs]
        plan, cut = min(tried, key=lambda found: found[1][0] + shares @ found[1][1])
        cuts.append(cut)
    return cuts


def _rounds(problem: AssignmentProblem) -> int:
    return min(MOST_ROUNDS, int(MOST_WORK / (TRIED * (count_steps(problem) + 1) * problem.size)))


def applies(problem: AssignmentProblem) -> bool:
    """A coverage has a dual of its own, which is tighter."""
    sound = problem.extends_to_pairs and problem.not_k_submodular is None and not problem.informative
    return sound and _rounds(problem) > 0 and problem.n_purchases <= MOST_PAIRS and plan_cover(problem) is None


def deterministic(problem: AssignmentProblem) -> float | None:
    if not applies(problem):
        return None
    from scipy import optimize, sparse

    state, n, k = cast(AssignmentState, problem.start()), len(problem.labels), problem.n_levels
    empty, cuts, bound = state.scoring_plan(), list[Cut](), None
    by_budget = np.tile(np.eye(k), n) if problem.per_type else np.ones((1, n * k))
    rules = sparse.vstack([sparse.kron(sparse.eye_array(n), np.ones((1, k))), sparse.coo_array(by_budget)])
    shares = best_feasible(problem, empty.all_gains())[1].ravel()
    for _ in range(_rounds(problem)):
        found = _path(problem, empty, shares)
        cuts += [cut for cut in found if bound is None or cut[0] + shares @ cut[1] < bound]
        values, gains = (np.array(column) for column in zip(*cuts, strict=True))
        rows = sparse.block_array([[sparse.coo_array(np.ones((len(cuts), 1))), -gains], [None, rules]])
        result = optimize.linprog(-np.eye(1, n * k + 1)[0], rows, [*values, *[1] * n, *problem.rules.limits])
        if result.status != 0:
            break
        bound, shares = -result.fun, result.x[1:]
    return None if bound is None else state.value + bound * (1 + 1e-6)
