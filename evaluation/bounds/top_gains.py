"""For assignments that reveal nothing: by k-submodularity, no set of purchases gains more than its parts do alone."""

import math
from typing import cast

import numpy as np

from ...problems.assignment import AssignmentProblem, AssignmentState
from ...problems.constraints.combined import best_feasible
from ...problems.derived import count_steps


def deterministic(problem: AssignmentProblem) -> float | None:
    """f(x) plus the best feasible sum of single gains, at its least along a greedy path."""
    if problem.informative or problem.not_k_submodular is not None:
        return None
    state = cast(AssignmentState, problem.start())
    plan, bound, steps = state.scoring_plan(), math.inf, count_steps(problem) * problem.extends_to_pairs
    for step in range(steps + 1):
        gains = plan.all_gains()
        bound = min(bound, state.value + plan.value + best_feasible(problem, gains)[0])
        if step == steps or step * problem.size > 5e8:
            break
        unassigned = np.where(plan.levels[:, None], -1, gains)
        element, kind = np.unravel_index(unassigned.argmax(), gains.shape)
        plan.set_level(int(element), int(kind) + 1)
    return bound
