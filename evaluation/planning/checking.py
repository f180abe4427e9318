"""The plain check of a whole plan, and what it spends, apart from the searches and the masks."""

import math
from collections.abc import Iterator

from ...errors import InputError
from ...files.numerals import in_full
from ...policies.local_search import purchases_to
from ...policies.masked_search import buy_opened
from ...policies.plan_search import Found
from ...problems.constraints.combined import broken_by, may_skip, own_constraints, plan_rows, plan_space
from ...problems.constraints.links import Links
from ...problems.constraints.travel import travel_of
from ...problems.derived import is_deterministic, untouched
from ...problems.plan import level_after
from ...problems.problem import Problem
from ...problems.simulation import imagine
from ...problems.state import State

WORLDS_TRIED = 50  # In which a plan must pass the masks of a user's own constraints.


def purchases_in(problem: Problem, found: Found) -> list[int]:
    """The actions of a plan, in its order if it has one."""
    if found.order is not None:
        return found.order
    return purchases_to(untouched(problem), found.levels)


def costs_in_turn(state: State, purchases: list[int]) -> tuple[list[float], float]:
    """What each purchase costs after `state`, with the way to it, and then the way back."""
    space = plan_space(state.problem)
    levels = space.held(state.levels)
    prices = []
    for action in purchases:
        element = state.problem.element_of(action)
        before = levels[element]
        levels[element] = level_after(state.problem, action, before) or 1
        prices.append(float(space.prices[element, levels[element]] - space.prices[element, before]))

    if own_constraints(state.problem):
        prices = [price + added for price, added in zip(prices, _own_costs(state, purchases), strict=True)]
    travel = travel_of(state.problem)
    if travel is None:
        return prices, 0.0
    *ways, way_back = travel.legs(purchases, state.last_element)
    return [price + way for price, way in zip(prices, ways, strict=True)], way_back


def _own_costs(state: State, purchases: list[int]) -> Iterator[float]:
    """What the user's own constraints add to each purchase. Only the state before it can tell."""
    state = state.copy()
    for action in purchases:
        parts = (constraint.costs(state) for constraint in own_constraints(state.problem))
        yield sum(float(part[action]) for part in parts if part is not None)
        if state.legal()[action]:
            buy_opened(state, action)


def _check_own_constraints(problem: Problem, purchases: list[int]) -> None:
    """Refuse a plan that their costs put over the budget, or that their masks bar in some imagined world."""
    constraints = own_constraints(problem)
    if not constraints:
        return
    costs, way_back = costs_in_turn(untouched(problem), purchases)
    spend = math.fsum([*costs, way_back])
    if spend > plan_space(problem).budget:
        names = " and ".join(constraint.name for constraint in constraints)
        raise InputError(f"with the costs of {names} the plan spends {in_full(spend)}, over the budget: give less")

    n_worlds = 1 if is_deterministic(problem) else WORLDS_TRIED
    for key in range(n_worlds):
        state = problem.start()
        world = imagine(state, key)
        for action in purchases:
            barring = [constraint.name for constraint in constraints if not constraint.allowed(state)[action]]
            if barring and not may_skip(problem):
                raise InputError(
                    f"{barring[0]} bars {problem.action_label(action)} in a plan that its feasible accepts: make "
                    "allowed and feasible agree or, if it depends on what is revealed, use advise"
                )
            if state.legal()[action]:
                state.play(action, world)


def check_ours(problem: Problem, found: Found) -> None:
    """Refuse a plan of ours that breaks a constraint. It would be a fault of the search."""
    purchases = purchases_in(problem, found)
    broken = broken_by(problem, purchases)
    if broken:
        raise InputError(f"the plan that was found does not keep to {broken.name}, so none is given: ease that")
    _check_own_constraints(problem, purchases)


def check_theirs(problem: Problem, purchases: list[int]) -> None:
    """Refuse a user's plan that cannot be carried out, by the first purchase at fault."""
    broken = broken_by(problem, purchases)
    if broken is None:
        _check_own_constraints(problem, purchases)
        return
    count = next(count for count in range(1, len(purchases) + 1) if broken_by(problem, purchases[:count]) is broken)
    label = problem.action_label(purchases[count - 1])
    if isinstance(broken, Links):
        raise InputError(f"given: {label} is not linked or in reach by its turn: reorder the plan")
    if broken is travel_of(problem):
        costs, way_back = costs_in_turn(untouched(problem), purchases[:count])
        raise InputError(
            f"given: {label} is not linked or in reach by its turn: with the way back that spends "
            f"{in_full(math.fsum([*costs, way_back]))}, and the budget is {in_full(problem.budget)}. "
            "Reorder the plan, or give less"
        )
    raise InputError(f"given: {label} does not keep to {broken.name}: take it out")


def limits_at_risk(state: State, purchases: list[int]) -> list[str]:
    """The names of the lower limits that these purchases miss if every one that can fail to open does."""
    problem = state.problem
    links = next((constraint for constraint in problem.constraints if isinstance(constraint, Links)), None)
    if links is not None:
        purchases = links.surely_linked(state, purchases)
    rows = plan_rows(problem)
    used = rows.used(plan_space(problem).levels_after(state.levels, purchases))
    return [name for name, is_short in zip(rows.names, used < rows.low, strict=True) if is_short]
