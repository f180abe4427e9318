"""The plan with a proof that each family has, for what starts from one."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from ..arrays import Array
from ..problems.assignment.base import AssignmentProblem
from ..problems.base import Problem, State
from ..problems.plan import levels_after
from . import nonadaptive, size_constrained, unconstrained
from .base import NON_ADAPTIVE, Actions, Guarantee, claim, follow, highest
from .general import per_cost


def _best_items(state: State, rng: Generator) -> Actions:
    """Greedy by gain per worst cost, or the best single item if that is better."""

    def search() -> list[int]:
        plan, prices, room = state.plan(), state.problem.plan_limits().prices[:, 1], state.remaining
        first, picks = plan.all_gains()[:, 0], []
        fits, slack = state.legal(), state.problem.rules.slack
        while (item := highest(per_cost(plan.all_gains()[:, 0], prices), fits & (prices <= room + slack))) is not None:
            plan.set_level(item, 1)
            fits[item], room = False, room - prices[item]
            picks.append(item)
        single = highest(first, state.legal())
        return [single] if single is not None and first[single] > plan.value else picks

    return follow(state, "best items", search)


def _item_guarantees(problem: Problem) -> list[Guarantee]:
    chance = None if problem.leaves_no_chance() else "an item's level is left to chance"
    return [claim(problem, (1 - 1 / math.e) / 2, NON_ADAPTIVE, "Leskovec et al.", problem.broken_premise or chance)]


def needs_coins(problem: Any) -> bool:
    """Whether only the randomised greedy has a proof."""
    if problem.monotone or problem.cut_graph() is not None or problem.not_k_submodular is not None:
        return False
    return unconstrained.objection(problem) is None


def _assignment(state: Any, rng: Generator) -> Actions:
    policy = unconstrained.randomized_greedy if needs_coins(state.problem) else size_constrained.k_greedy
    return policy(state, rng)


def _assignment_guarantees(problem: AssignmentProblem) -> list[Guarantee]:
    if problem.cut_graph() is not None:  # A node's best type cuts this share of its edges to the nodes before it.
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
    return list(_PLANS[state.problem.family.name][0](state, rng))


def provable_levels(state: State) -> Array:
    return levels_after(state.problem, np.zeros_like(state.levels), provable_plan(state))


def guarantees(problem: Problem, **options: Any) -> list[Guarantee]:
    return _PLANS[problem.family.name][1](problem)
