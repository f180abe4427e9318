"""The algorithms of Ohsaka and Yoshida, "Monotone k-Submodular Function Maximization with Size Constraints".

Greedy gives one element a type in each round: Algorithm 1 under one total budget, and Algorithm 3 under a budget for
each type. Stochastic greedy, Algorithms 2 and 4, looks only at a random sample of the elements. The sample is so large
that, with probability 1 - delta, every round's holds an element that the proof needs. The baselines are from Section 5.
"""

import math

import numpy as np
from numpy.random import Generator

from ..arrays import Array
from ..problems.assignment import AssignmentProblem, AssignmentState
from .base import ADAPTIVE, NON_ADAPTIVE, Actions, Guarantee, claim, follow
from .lazy import Planner

SOURCE = "Ohsaka and Yoshida"


def _greedy(state: AssignmentState, lazy: bool, only: int | None = None) -> Planner:
    """Run greedy to its end, with all the types or with `only` one."""
    planner = Planner(state, lazy)
    while not planner.finished() and (only is None or only in planner.open_types()):
        types = planner.open_types() if only is None else np.array([only])
        planner.assign(planner.best(planner.unassigned(), types).action)
    return planner


def k_greedy(state: AssignmentState, rng: Generator, *, lazy: bool = True) -> Actions:
    """In each round, plan the pair with the highest gain that the budget allows."""
    return follow(state, ("k-greedy", lazy), lambda: _greedy(state, lazy).actions)


def sample_size(n_left: int, rounds_left: int, rounds: int, delta: float) -> int:
    """Return how many of `n_left` elements a round must see, to fail with a chance of delta / rounds at most."""
    return math.ceil(math.log(rounds / delta) * n_left / rounds_left)


def _samples_needed(planner: Planner, n_unassigned: int, delta: float) -> Array:
    """Return, by type, the number of elements that must be seen before a pair of that type is taken."""
    problem = planner.state.problem
    n_elements = len(planner.state.levels)
    limits = problem.rules.limits
    needed = np.full(problem.n_levels, n_unassigned)
    if limits.sum() > n_elements:  # The proof needs an element for each round, so here all are looked at.
        return needed
    for kind in planner.open_types():
        left = planner.left[planner.budget_of(kind)]
        used = limits[planner.budget_of(kind)] - left
        needed[kind] = min(sample_size(n_elements - used, left, int(problem.budget), delta), n_unassigned)
    return needed


def k_stochastic_greedy(state: AssignmentState, rng: Generator, *, delta: float = 0.1, lazy: bool = True) -> Actions:
    """In each round, plan the best pair among a sample of the elements."""
    planner = Planner(state, lazy)
    while not planner.finished():
        shuffled = rng.permutation(planner.unassigned())
        types = planner.open_types()
        needed = _samples_needed(planner, len(shuffled), delta)
        n_seen = needed[types].min()
        best = planner.best(shuffled[:n_seen], types)
        while n_seen < needed[best.action % planner.k]:
            best = planner.best(shuffled[n_seen : n_seen + 1], types, best)
            n_seen += 1
        planner.assign(best.action)
    yield from planner.actions


def single_type(state: AssignmentState, rng: Generator, *, type: int | None = None) -> Actions:
    """Greedy with one type alone: the one given, or else the best."""

    def search() -> list[int]:
        kinds = range(state.problem.n_levels) if type is None else [type - 1]
        planners = (_greedy(state, lazy=True, only=kind) for kind in kinds)
        return max(planners, key=lambda planner: planner.plan.value).actions

    return follow(state, ("single-type", type), search)


def degree(state: AssignmentState, rng: Generator) -> Actions:
    """Give random types to the nodes of highest degree."""
    assert state.problem.degrees is not None
    k = state.problem.n_levels
    for element in np.argsort(-state.problem.degrees, kind="stable"):
        if state.finished:
            return
        types = np.flatnonzero(state.ledger.mask[element * k : element * k + k])
        if len(types):
            yield int(element * k + types[rng.integers(len(types))])


def type_objection(problem: AssignmentProblem, *, type: int | None) -> str | None:
    """Return why `single-type` cannot run with this type, or None."""
    if type is not None and type > problem.n_levels:
        return f"type is {type}: give one from 1 to {problem.n_levels}"
    return None


def degree_objection(problem: AssignmentProblem) -> str | None:
    """Return why `degree` cannot run on this problem, or None."""
    return "this problem has no graph, so no degrees: choose another agent" if problem.degrees is None else None


def matroid_ratio(problem: AssignmentProblem, slack: float = 1.0) -> float:
    """Return the ratio for `slack` times the best gain. A total budget is one matroid, and budgets per type are two."""
    n_matroids = 2 if len(problem.rules.limits) > 1 and not problem.unconstrained else 1
    return slack / (slack + n_matroids)


def _broken(problem: AssignmentProblem) -> str | None:
    """Return why the function is not monotone and k-submodular, or None if it is."""
    if problem.not_k_submodular:
        return problem.not_k_submodular
    return None if problem.monotone else problem.broken_premise


def greedy_guarantees(problem: AssignmentProblem, **options: object) -> list[Guarantee]:
    """Return the guarantee of `k-greedy`: Theorem 3.1, or 4.1 with budgets per type."""
    return [claim(problem, matroid_ratio(problem), NON_ADAPTIVE, SOURCE, _broken(problem))]


def stochastic_guarantees(problem: AssignmentProblem, *, delta: float, lazy: bool) -> list[Guarantee]:
    """Return the guarantee of `k-stochastic-greedy`: Theorem 3.3, or 4.2 with budgets per type."""
    ratio = matroid_ratio(problem)
    why = f"the ratio is {ratio:.4g} with probability {1 - delta:g}, so this much on average"
    return [claim(problem, ratio * (1 - delta), NON_ADAPTIVE, SOURCE, _broken(problem), why)]


def adaptive_guarantees(problem: AssignmentProblem, slack: float = 1.0) -> list[Guarantee]:
    """Return the guarantee of `density-greedy`, or of the shield with this slack."""
    return [claim(problem, matroid_ratio(problem, slack), ADAPTIVE, "Golovin and Krause", problem.broken_premise)]
