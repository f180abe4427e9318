"""Each family's plan with a proven ratio. Local search starts from it, and several bounds are tuned on it."""

import math
from collections.abc import Callable

from numpy.random import Generator

from ..arrays import Array
from ..problems.assignment import AssignmentProblem, AssignmentState
from ..problems.constraints.combined import is_coupled, space_left
from ..problems.derived import is_deterministic, structure_of, untouched
from ..problems.family_traits import is_monotone
from ..problems.problem import Problem
from ..problems.simulation import has_exact_plan
from ..problems.state import State
from ..problems.structures.cut import Cut
from . import nonadaptive, routes, size_constrained, unconstrained
from .base import NON_ADAPTIVE, Actions, Guarantee, beyond_papers, claim, follow
from .greedy_plan import grow, grow_or_best_block, towards


def _best_items(state: State, rng: Generator) -> Actions:
    """Plan by gain per worst cost, or take the best single item if that is better (Leskovec et al.)."""
    return follow(state, "best items", lambda: grow_or_best_block(state.plan(), space_left(state)))


def _item_guarantees(problem: Problem) -> list[Guarantee]:
    has_formula = is_deterministic(problem) or has_exact_plan(untouched(problem))
    broken = problem.broken_premise
    if not broken and not has_formula:
        broken = "a plan's value is known only on samples"
    return [claim(problem, (1 - 1 / math.e) / 2, NON_ADAPTIVE, "Leskovec et al.", broken)]


def needs_coins(problem: Problem) -> bool:
    """Return whether only the randomised greedy has a proof: on a k-submodular function that is not monotone."""
    if not isinstance(problem, AssignmentProblem) or is_monotone(problem):
        return False
    if isinstance(structure_of(problem), Cut) or problem.not_k_submodular is not None:
        return False
    return unconstrained.objection(problem) is None


def _assignment(state: AssignmentState, rng: Generator) -> Actions:
    policy = unconstrained.randomized_greedy if needs_coins(state.problem) else size_constrained.k_greedy
    return policy(state, rng)


def _assignment_guarantees(problem: AssignmentProblem) -> list[Guarantee]:
    if isinstance(structure_of(problem), Cut):
        # A node's best type cuts this share of its edges to the nodes before it.
        ratio = 1 - 1 / problem.n_levels
        return [claim(problem, ratio, NON_ADAPTIVE, "Sahni and Gonzalez", problem.not_k_submodular)]
    if needs_coins(problem):
        return unconstrained.randomized_guarantees(problem, rule=None)
    return size_constrained.greedy_guarantees(problem)


# By family. Each function takes that family's own kind of state or problem.
_POLICIES: dict[str, Callable[..., Actions]] = {
    "lattice": nonadaptive.nonadaptive_greedy,
    "items": _best_items,
    "assignment": _assignment,
}
_GUARANTEES: dict[str, Callable[..., list[Guarantee]]] = {
    "lattice": nonadaptive.guarantees,
    "items": _item_guarantees,
    "assignment": _assignment_guarantees,
}


def provable_plan(state: State, rng: Generator | None = None) -> list[int]:
    """Return the purchases of the family's provable plan, or greedy's under constraints that its paper does not know.

    `rng` may be left out unless the problem `needs_coins`.
    """
    problem = state.problem
    if not beyond_papers(problem):
        return list(_POLICIES[problem.family.name](state, rng))
    space = space_left(state)
    plan = state.plan()
    if is_coupled(problem):
        return routes.searched(state, plan, effort=0)
    included = list(towards(plan, space, space.floor, only_gains=False))
    if space.nested:
        return included + grow_or_best_block(plan, space)
    return included + list(grow(plan, space, only_gains=is_monotone(problem)))


def provable_levels(state: State) -> Array:
    """Return the levels that the provable plan ends with, shape (elements,)."""
    return space_left(state).levels_after(state.levels, provable_plan(state))


def guarantees(problem: Problem, **options: object) -> list[Guarantee]:
    """Return the guarantee of the family's provable plan, which any better plan has too."""
    return _GUARANTEES[problem.family.name](problem)
