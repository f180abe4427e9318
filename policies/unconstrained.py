"""Unconstrained k-submodular maximisation, in which every element gets a type.

Both algorithms are from Oshima's Japanese report on randomised k-submodular maximisation and its derandomisation.
Randomised greedy (Algorithm 1) visits each element once, and draws its type by a rule of `type_rules.py`.
The derandomised one (Section 3) keeps a weighted list of solutions in place of the draw. At each element a linear
programme splits each solution's weight among the types, and a vertex of it makes the list at most k longer. The report
does not print that programme, so it is reconstructed here.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from ..arrays import Array
from ..engine.highs import Programme
from ..errors import InputError
from ..problems.assignment import AssignmentProblem, AssignmentState
from ..problems.plan import Plan
from .base import NON_ADAPTIVE, Actions, Guarantee, claim, follow
from .type_rules import best_rule, fits, proven_ratio, type_chances

LEAST_WEIGHT = 1e-12  # A solution with no more weight than this is the solver's rounding.


def _chosen(problem: AssignmentProblem, rule: str | None) -> str:
    """Return the rule that was asked for, or else the one with the best proven ratio."""
    return rule or best_rule(problem.n_levels, problem.monotone)


def randomized_greedy(state: AssignmentState, rng: Generator, *, rule: str | None = None) -> Actions:
    """Give each element in turn a type drawn from its gains, by default with the best proven rule."""
    plan = state.plan()
    k = state.problem.n_levels
    for element in np.flatnonzero(state.levels == 0).tolist():
        chances = type_chances(_chosen(state.problem, rule), plan.gains(element, element + 1)[0])
        kind = int(rng.choice(k, p=chances))
        state.evaluations += k
        plan.set_level(element, kind + 1)
        yield element * k + kind


def _vertex(weights: Array, gains: Array) -> Array:
    """Split the solutions' weights among the types, so that the step inequality holds on average.

    `gains` and the result have the shape (solutions, types).
    """
    from scipy import sparse

    n_solutions, k = gains.shape
    y = gains / (np.abs(gains).max() or 1)
    # The variables are the new weights w p, so that no coefficient is as tiny as a weight may be.
    # For each type l, the sum over solutions of w (1 - p[l]) y[l] is at most 1 - 1/k times that of w p @ y.
    rows = -((1 - 1 / k) * y.ravel() + (np.eye(k)[:, None] * y).reshape(k, -1))
    sums = sparse.kron(sparse.eye_array(n_solutions), np.ones((1, k)))
    programme = Programme()
    programme.add_columns(y.ravel(), 0, np.inf)
    programme.add_rows(rows, -np.inf, -weights @ y)
    programme.add_rows(sums, weights, weights)
    split = programme.solve().values
    if split is None:
        raise InputError("derandomized-greedy found no step, so the function is not k-submodular: use k-greedy")
    return split.reshape(n_solutions, k)


def solution_lists(state: AssignmentState) -> Iterator[list[Plan]]:
    """The list of solutions at the start and after each element."""
    plans = [state.plan()]
    weights = np.ones(1)
    yield plans
    for element in np.flatnonzero(state.levels == 0).tolist():
        gains = np.array([plan.gains(element, element + 1)[0] for plan in plans])
        state.evaluations += gains.size
        split = _vertex(weights, gains)
        kept = np.argwhere(split > LEAST_WEIGHT).tolist()
        weights = split[split > LEAST_WEIGHT]
        plans = [plans[index].copy() for index, _ in kept]
        for plan, (_, kind) in zip(plans, kept, strict=True):
            plan.set_level(element, kind + 1)
        yield plans


def derandomized_greedy(state: AssignmentState, rng: Generator) -> Actions:
    """Carry a short list of weighted solutions in place of the coin, and keep the best."""

    def search() -> list[int]:
        for plans in solution_lists(state):
            best = max(plans, key=lambda plan: plan.value)
        elements = np.flatnonzero(state.levels == 0)
        return list((elements * state.problem.n_levels + best.levels[elements] - 1).tolist())

    return follow(state, "derandomized-greedy", search)


def objection(problem: AssignmentProblem, *, rule: str | None = None) -> str | None:
    """Return why the two algorithms cannot run on this problem, or None."""
    if not problem.unconstrained:
        return "it gives every element a type: give budget as None, or use k-greedy"
    if problem.n_levels < 2:
        return "it needs at least 2 types: use k-greedy"
    if not fits(_chosen(problem, rule), problem.n_levels):
        needed = "3" if rule == "C" else "3 or more"
        return f"rule {rule} needs {needed} types, not {problem.n_levels}: use A, B or E"
    return None


def randomized_guarantees(problem: AssignmentProblem, *, rule: str | None) -> list[Guarantee]:
    """Return the guarantee of `randomized-greedy`, which is its rule's."""
    rule = _chosen(problem, rule)
    authors = "Iwata, Tanigawa and Yoshida" if rule in ("A", "B") else "after Oshima"
    source = f"rule {rule}, {authors}"
    ratio = proven_ratio(rule, problem.n_levels, problem.monotone)
    return [claim(problem, ratio, NON_ADAPTIVE, source, problem.not_k_submodular)]


def derandomized_guarantees(problem: AssignmentProblem) -> list[Guarantee]:
    """Return the guarantee of `derandomized-greedy`, which is that of rule B."""
    ratio = proven_ratio("B", problem.n_levels, problem.monotone)
    return [claim(problem, ratio, NON_ADAPTIVE, "Oshima", problem.not_k_submodular)]
