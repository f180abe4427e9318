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
from .cheapest_order import ROUNDING, cheapest_order
from .exact import solver_of
from .exact.search import StateSearch

TOO_LARGE = "the instance has too many states to solve exactly: make it smaller, or use rollout"
SOURCE = "dynamic programming"


def exact_optimum(problem: Problem) -> float | None:
    """Return the expected objective of the best adaptive policy, by dynamic programming.

    The policy keeps to the budget in every episode, even if the problem's budget is soft. An instance is solved once.

    Parameters
    ----------
    problem : Problem
        The instance, such as `env.unwrapped.problem`.

    Returns
    -------
    float or None
        The optimum, or None if the instance is too large to solve.

    Examples
    --------
    One medium has two slots, and each wins the one customer with the chance 1/2.

    >>> import gymnasium as gym
    >>> import numpy as np
    >>> import submodgym
    >>> env = gym.make("submodgym/BudgetAllocation-v0", success=np.full((1, 1, 2), 0.5), budget=2)
    >>> submodgym.exact_optimum(env.unwrapped.problem)
    0.75
    """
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
            choices[key] = _first_best(solver.action_values(state))
        action = choices[key]
        if action is None:
            return
        yield action


def _first_best(values: dict[int, float]) -> int | None:
    """Return the first action with the highest value, up to rounding, or None if stopping is as good."""
    best = max([0.0, *values.values()])
    if best <= 0:
        return None
    return next(action for action, value in values.items() if value >= best * (1 - ROUNDING))


def _cheapest_best_order(state: State, optimum: float) -> Actions:
    """Reach `optimum` for the least spend. The first of equally good purchases might be a needless detour."""
    least_value = optimum - ROUNDING * abs(optimum)
    key = ("cheapest best order", StateSearch().key(state))
    return iter(state.problem.cached(key, lambda: cheapest_order(state, least_value).order or []))


def objection(problem: Problem) -> str | None:
    """Return why the policy cannot run on this problem, or None."""
    return TOO_LARGE if solver_of(problem) is None else None


def guarantees(problem: Problem) -> list[Guarantee]:
    """Return the ratio 1, which holds on any problem that is solved."""
    return [Guarantee(1.0, ADAPTIVE, True, "it is the optimum", SOURCE)]


def disproved(claimed: list[Guarantee], fault: Counterexample | None) -> list[Guarantee]:
    """What is left of guarantees once a premise is seen to fail. The exact optimum needs only a repeatable problem."""
    if fault is None:
        return claimed
    left = []
    for guarantee in claimed:
        is_spared = guarantee.source == SOURCE and fault.premise != REPEATABLE
        if is_spared or not guarantee.applies:
            left.append(guarantee)
        else:
            left += voided([guarantee], f"the problem is not {fault.premise}")
    return left
