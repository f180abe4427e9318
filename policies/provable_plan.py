"""The plan with a proof that each family has, for what starts from one."""

import math
from collections.abc import Callable
from typing import Any

from numpy.random import Generator

from ..arrays import Array
from ..problems.assignment import AssignmentProblem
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
    return follow(state, "best items", lambda: grow_or_best_block(state.plan(), space_left(state)))


def _item_guarantees(problem: Problem) -> list[Guarantee]:
    has_formula = is_deterministic(problem) or has_exact_plan(untouched(problem))
    broken = problem.broken_premise or (None if has_formula else "a plan's value is known only on samples")
    return [claim(problem, (1 - 1 / math.e) / 2, NON_ADAPTIVE, "Leskovec et al.", broken)]


def needs_coins(problem: Any) -> bool:
    """Whether only the randomised greedy has a proof."""
    if is_monotone(problem) or isinstance(structure_of(problem), Cut) or problem.not_k_submodular is not None:
        return False
    return unconstrained.objection(problem) is None


def _assignment(state: Any, rng: Generator) -> Actions:
    policy = unconstrained.randomized_greedy if needs_coins(state.problem) else size_constrained.k_greedy
    return policy(state, rng)


def _assignment_guarantees(problem: AssignmentProblem) -> list[Guarantee]:
    if isinstance(
        structure_of(problem), Cut
    ):  # A node's best type cuts this share of its edges to the nodes before it.
        ratio = 1 - 1 / problem.n_levels
        return [claim(problem, ratio, NON_ADAPTIVE, "Sahni and Gonzalez", problem.not_k_submodular)]
    if needs_coins(problem):
        return unconstrained.randomized_guarantees(problem, rule=None)
    return size_constrained.greedy_guarantees(problem)


_PLANS: dict[str, tuple[Callable[[Any, Any], Actions], Callable[[Any], list[Guarantee]]]] = {
    "lattice": (nonadaptive.nonadaptive_greedy, nonadaptive.guarantees),
    "items": (_best_items, _item_guarantees),
    "assignment": (_assignment, _assignment_guarantees),
}


def provable_plan(state: State, rng: Generator | None = None) -> list[int]:
    """`rng` may be left out unless the problem `needs_coins`."""
    if not beyond_papers(state.problem):
        return list(_PLANS[state.problem.family.name][0](state, rng))
    space, plan = space_left(state), state.plan()
    if is_coupled(state.problem):
        return routes.searched(state, plan, 0)
    included = list(towards(plan, space, space.floor, only_gains=False))
    return included + (
        grow_or_best_block(plan, space) if space.nested else list(grow(plan, space, None, is_monotone(state.problem)))
    )


def provable_levels(state: State) -> Array:
    return space_left(state).levels_after(state.levels, provable_plan(state))


def guarantees(problem: Problem, **options: Any) -> list[Guarantee]:
    return _PLANS[problem.family.name][1](problem)
