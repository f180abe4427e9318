"""The size-constrained algorithms of Ohsaka and Yoshida, and their baselines."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from ..problems.assignment import AssignmentProblem, AssignmentState
from .base import ADAPTIVE, NON_ADAPTIVE, Actions, Guarantee, claim, follow
from .lazy import Planner

SOURCE = "Ohsaka and Yoshida"


def _greedy(state: AssignmentState, lazy: bool, only: int | None = None) -> Planner:
    planner = Planner(state, lazy)
    while not planner.finished() and (only is None or only in planner.open_types()):
        types = planner.open_types() if only is None else np.array([only])
        planner.assign(-planner.best(planner.unassigned(), types)[1])
    return planner


def k_greedy(state: AssignmentState, rng: Generator, *, lazy: bool = True) -> Actions:
    """In each round, plan the pair with the highest gain that the budget allows."""
    return follow(state, ("k-greedy", lazy), lambda: _greedy(state, lazy).actions)


def sample_size(n_left: int, rounds_left: int, rounds: int, delta: float) -> int:
    return math.ceil(math.log(rounds / delta) * n_left / rounds_left)


def k_stochastic_greedy(state: AssignmentState, rng: Generator, *, delta: float = 0.1, lazy: bool = True) -> Actions:
    """In each round, plan the best pair among a sample of the elements."""
    planner, problem = Planner(state, lazy), state.problem
    n, rounds, limits = len(state.levels), int(problem.budget), problem.rules.limits
    while not planner.finished():
        pool, types = rng.permutation(planner.unassigned()), planner.open_types()
        # By type, the sample that must be seen before a pair of that type is taken.
        needed = np.full(problem.n_levels, len(pool))
        for kind in types if limits.sum() <= n else ():
            left, limit = planner.left[kind % len(limits)], limits[kind % len(limits)]
            needed[kind] = min(sample_size(n - (limit - left), left, rounds, delta), len(pool))
        size = needed[types].min()
        best = planner.best(pool[:size], types)
        while size < needed[-best[1] % problem.n_levels]:
            best = planner.best(pool[size : size + 1], types, best)
            size += 1
        planner.assign(-best[1])
    yield from planner.actions


def single_type(state: AssignmentState, rng: Generator, *, type: int | None = None) -> Actions:
    """Greedy with one type alone: the one given, or else the best."""

    def search() -> list[int]:
        kinds = range(state.problem.n_levels) if type is None else [type - 1]
        return max((_greedy(state, True, kind) for kind in kinds), key=lambda planner: planner.plan.value).actions

    return follow(state, ("single-type", type), search)


def degree(state: AssignmentState, rng: Generator) -> Actions:
    """Give random types to the nodes of highest degree."""
    assert state.problem.degrees is not None
    k = state.problem.n_levels
    for element in np.argsort(-state.problem.degrees, kind="stable"):
        if state.finished:
            return
        if len(types := np.flatnonzero(state.ledger.mask[element * k : element * k + k])):
            yield int(element * k + types[rng.integers(len(types))])


def type_objection(problem: AssignmentProblem, *, type: int | None) -> str | None:
    return f"type is {type}: give one from 1 to {problem.n_levels}" if (type or 0) > problem.n_levels else None


def degree_objection(problem: AssignmentProblem) -> str | None:
    return "this problem has no graph, so no degrees: choose another agent" if problem.degrees is None else None


def matroid_ratio(problem: AssignmentProblem, slack: float = 1.0) -> float:
    """A total budget is one matroid, and budgets per type are two."""
    return slack / (slack + (2 if len(problem.rules.limits) > 1 and not problem.unconstrained else 1))


def _broken(problem: AssignmentProblem) -> str | None:
    return problem.not_k_submodular or (None if problem.monotone else problem.broken_premise)


def greedy_guarantees(problem: AssignmentProblem, **options: Any) -> list[Guarantee]:
    return [claim(problem, matroid_ratio(problem), NON_ADAPTIVE, SOURCE, _broken(problem))]


def stochastic_guarantees(problem: AssignmentProblem, *, delta: float, lazy: bool) -> list[Guarantee]:
    ratio = matroid_ratio(problem)
    why = f"the ratio is {ratio:.4g} with probability {1 - delta:g}, so this much on average"
    return [claim(problem, ratio * (1 - delta), NON_ADAPTIVE, SOURCE, _broken(problem), why)]


def adaptive_guarantees(problem: AssignmentProblem, slack: float = 1.0) -> list[Guarantee]:
    """Those of `density-greedy`, and of the shield with this slack."""
    return [claim(problem, matroid_ratio(problem, slack), ADAPTIVE, "Golovin and Krause", problem.broken_premise)]
