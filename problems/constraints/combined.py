"""What a problem's budget and constraints say together, as the masks, the searches and the bounds ask it."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeVar

import numpy as np

from ...arrays import Array, map_arrays, read_only
from ...engine.coverage import Cover
from ...engine.plan_space import PlanSpace
from ...errors import InputError
from ..derived import structure_of
from ..family_traits import is_per_type, is_soft
from .base import Constraint, Narrowing, Rows
from .budget import Budget
from .choices import Start, opening_purchases
from .limits import Limits
from .links import Links
from .opening import open_chances
from .travel import Travel, travel_of

if TYPE_CHECKING:
    from ..problem import Problem
    from ..state import State

P = TypeVar("P", bound="Problem")

_BUILT_IN = (Narrowing, Start, Limits, Links, Travel)


def budget_constraint(problem: Problem) -> Budget:
    """Return the budget with its caps and quotas, as narrow as the other constraints make it."""

    def narrowed() -> Budget:
        space = problem.family.plan_space(problem)
        for constraint in problem.constraints:
            if isinstance(constraint, Narrowing):
                space = constraint.narrow(space)
        overdraft = problem.budget if is_soft(problem) else 0.0
        return Budget(map_arrays(space, read_only), overdraft)

    return problem.cached(("budget", is_soft(problem), is_per_type(problem)), narrowed)


def plan_space(problem: Problem) -> PlanSpace:
    """Return the plans that the budget, the caps and the floors allow."""
    return budget_constraint(problem).space


def space_left(state: State) -> PlanSpace:
    """Return the plans that can follow a state. Items that were picked count at what they did cost."""
    space = plan_space(state.problem)
    planned_spend = space.price(space.held(state.levels))
    return space._replace(budget=space.budget + planned_spend - state.spent)


def plan_cover(problem: Problem) -> Cover | None:
    """Return the sets whose coverage is exactly a plan's expected value, where the structure has them."""
    return structure_of(problem).plan_cover(plan_space(problem).tops)


def plan_rows(problem: Problem) -> Rows:
    """Return the linear rows of the budget, and then those of the other constraints."""

    def joined() -> Rows:
        parts = (constraint.rows() for constraint in (budget_constraint(problem), *problem.constraints))
        return Rows.joined([part for part in parts if part is not None])

    return problem.cached(("rows", is_per_type(problem)), joined)


def constrained(problem: P, *constraints: Constraint) -> P:
    """Return a copy of the problem that also obeys these constraints."""
    return problem.with_constraints((*problem.constraints, *constraints))


def without_kind(problem: Problem, kind: type[Constraint]) -> Problem:
    """Return a copy of the problem without the constraints of one class."""
    return problem.with_constraints([each for each in problem.constraints if not isinstance(each, kind)])


def own_constraints(problem: Problem) -> list[Constraint]:
    """Return the constraints that the user wrote, of which a search knows only the masks."""
    return [constraint for constraint in problem.constraints if not isinstance(constraint, _BUILT_IN)]


def is_ordered(problem: Problem) -> bool:
    """Tell whether the order of purchases may matter, as it may to any constraint of the user's."""
    return any(not isinstance(constraint, (Narrowing, Start, Limits)) for constraint in problem.constraints)


def coupling(problem: Problem) -> list[Constraint]:
    """Return the constraints that tie purchases together."""
    return [constraint for constraint in problem.constraints if not isinstance(constraint, (Narrowing, Start))]


def is_coupled(problem: Problem) -> bool:
    """Tell whether a constraint ties purchases together, so that a plan is a route to search for."""
    return bool(coupling(problem))


def demanding(problem: Problem) -> list[Constraint]:
    """Return the constraints that an empty plan breaks. No mask can hold an agent to those."""
    opening = opening_purchases(problem)
    return [constraint for constraint in problem.constraints if not constraint.feasible(list(opening))]


def has_links(problem: Problem) -> bool:
    """Tell whether a purchase must be linked to an earlier one."""
    return any(isinstance(constraint, Links) for constraint in problem.constraints)


def may_skip(problem: Problem) -> bool:
    """Tell whether a failure can leave a later purchase of a plan unlinked."""
    return has_links(problem) and bool(open_chances(problem).min() < 1)


def broken_by(problem: Problem, purchases: list[int]) -> Constraint | None:
    """Return the first constraint that a whole plan breaks, or None. The budget, with its caps, comes first."""
    opening = opening_purchases(problem)
    for constraint in (budget_constraint(problem), *problem.constraints):
        if not constraint.feasible([*opening, *purchases]):
            return constraint
    return None


def best_feasible(problem: Problem, values: Array, whole: bool = False) -> tuple[float, Array]:
    """Return the bound and the shares of `Budget.best_sum`, tightened by the limits."""
    budget = budget_constraint(problem)
    found = budget.best_sum(values, whole)
    for constraint in problem.constraints:
        if isinstance(constraint, Limits):
            found = constraint.tighten(problem, budget, plan_rows(problem), values, whole, found)
    return found


def added_costs(state: State) -> Array | None:
    """Return what the constraints add to each purchase's cost, shape (purchases,), or None if none adds anything."""
    total = None
    for constraint in state.problem.constraints:
        added = constraint.costs(state)
        if added is None:
            continue
        added = _by_purchase(state, constraint, "costs", added, float)
        if not added.min() >= 0:  # This also refuses NaN.
            raise InputError(f"{constraint.name}.costs gives {added.min():g}: give costs of 0 or more")
        total = added if total is None else total + added
    return total


def allowed_next(state: State) -> Array:
    """Tell whether the budget and every constraint allow each purchase, shape (purchases,)."""
    added = added_costs(state)
    travel = travel_of(state.problem)
    reserve = 0.0 if travel is None else travel.ways_back()
    mask = budget_constraint(state.problem).fits(state, 0.0 if added is None else added + reserve)
    for constraint in state.problem.constraints:
        mask &= _by_purchase(state, constraint, "allowed", constraint.allowed(state), bool)
    return mask


def _by_purchase(state: State, constraint: Constraint, method: str, answer: object, kind: type) -> Array:
    """Return a constraint's answer as an array, shape (purchases,). NumPy would let some wrong shapes pass."""
    array: Array = np.asarray(answer, kind)
    if array.shape != (state.problem.n_purchases,):
        raise InputError(
            f"{constraint.name}.{method} gives the shape {array.shape}: "
            f"give {state.problem.n_purchases:,} entries, one for each purchase and none for stop"
        )
    return array
