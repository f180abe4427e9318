"""The top-gains bound, for assignments that reveal nothing.

By k-submodularity, no set of purchases gains more than its parts do alone. Where the function extends to any set of
(element, type) pairs, the same holds on top of any plan x, and so f(x) plus the best feasible sum of gains is a bound.
"""

import math
from typing import cast

import numpy as np

from ...problems.assignment import AssignmentProblem, AssignmentState
from ...problems.constraints.combined import best_feasible
from ...problems.derived import count_steps

MOST_WORK = 5e8  # Steps times the instance's size.


def deterministic(problem: AssignmentProblem) -> float | None:
    """Return the least of these bounds along a greedy path. Without that extension, only the empty plan gives one."""
    if problem.informative or problem.not_k_submodular is not None:
        return None
    state = cast(AssignmentState, problem.start())
    plan = state.scoring_plan()
    bound = math.inf
    steps = count_steps(problem) if problem.extends_to_pairs else 0
    for step in range(steps + 1):
        gains = plan.all_gains()
        bound = min(bound, state.value + plan.value + best_feasible(problem, gains)[0])
        if step == steps or step * problem.size > MOST_WORK:
            break
        unassigned = np.where(plan.levels[:, None], -1, gains)
        element, kind = np.unravel_index(unassigned.argmax(), gains.shape)
        plan.set_level(int(element), int(kind) + 1)
    return bound
