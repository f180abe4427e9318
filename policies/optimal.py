"""The best policy there is, where the instance is small enough to solve."""

from collections.abc import Hashable

import numpy as np

from ..errors import InputError
from ..problems.constraints.combined import is_ordered
from ..problems.counterexample import REPEATABLE, Counterexample
from ..problems.derived import is_deterministic
from ..problems.family_traits import with_budget_mode
from ..problems.premises.states import full_key
from ..problems.problem import Problem
from ..problems.state import State
from .base import ADAPTIVE, Actions, Guarantee, voided
from .cheapest_order import cheapest_order
from .exact import solver_of
from .exact.search import StateSearch

TOO_LARGE = "the instance has too many states to solve exactly: make it smaller, or use rollout"
SOURCE = "dynamic programming"


def exact_optimum(problem: Problem) -> float | None:
    """The best policy's expected objective, or None if the instance is too large."""
    solver = solver_of(problem)
    if solver is None:
        return None
    start = with_budget_mode(problem, soft=False).start()
    return start.value + solver.value(start)


def optimal(state: State, rng: np.random.Generator) -> Actions:
    """The best policy there is, on an instance small enough to solve."""
    solver = solver_of(state.problem)
    if solver is None:
        raise InputError(f"optimal cannot run: {TOO_LARGE}")
    if is_ordered(state.problem) and is_deterministic(state.problem):
        yield from _cheapest_best_order(state, state.value + solver.value(state))
        return
    choices: dict[Hashable, int | None] = state.problem.cached("optimal actions", dict)
    while True:
        key = (solver.key(state), full_key(state))
        if key not in choices:
            worth = solver.action_values(state)
            best = max([0.0, *worth.values()])
            choices[key] = next((a for a, value in worth.items() if value >= best * (1 - 1e-12) > 0), None)
        if (action := choices[key]) is None:
            return
        yield action


def _cheapest_best_order(state: State, optimum: float) -> Actions:
    """The first of equally good purchases may be a stop that gains nothing, or a detour."""
    least_value = optimum - 1e-12 * abs(optimum)
    key = ("cheapest best order", StateSearch().key(state))
    return iter(state.problem.cached(key, lambda: cheapest_order(state, least_value).order or []))


def objection(problem: Problem) -> str | None:
    return TOO_LARGE if solver_of(problem) is None else None


def guarantees(problem: Problem) -> list[Guarantee]:
    return [Guarantee(1.0, ADAPTIVE, True, "it is the optimum", SOURCE)]


def disproved(claimed: list[Guarantee], fault: Counterexample | None) -> list[Guarantee]:
    """What is left of guarantees once a premise is seen to fail. The exact optimum needs only a repeatable problem."""
    if fault is None:
        return claimed
    spared = SOURCE if fault.premise != REPEATABLE else None
    void = voided(claimed, f"the problem is not {fault.premise}")
    return [old if old.source == spared or not old.applies else new for old, new in zip(claimed, void, strict=True)]
