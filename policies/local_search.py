"""Local search: the family's provable plan, improved by simulated annealing.

The result is kept only if it is better, so it has the guarantee of the plan that it starts from.
"""

import math

import numpy as np
from numpy.random import Generator

from ..arrays import Array
from ..engine.streams import Stream
from ..problems.constraints.choices import first_gains
from ..problems.constraints.combined import is_coupled, plan_space, space_left
from ..problems.derived import structure_of
from ..problems.plan import Plan
from ..problems.problem import Problem
from ..problems.simulation import has_exact_plan, refined_plan, simulate_plan
from ..problems.state import State
from ..problems.structures.cascade import Cascade
from . import routes
from .base import Actions, follow
from .provable_plan import needs_coins, provable_plan

# Parts of the estimates' stream.
SAMPLING = 1  # The samples that a search works on.
ANNEALING = 2  # Its moves.
CHECKING = 3  # The fresh worlds in which its result is tried.
CLEAR = 2.0  # Standard errors by which a plan that was found on samples must lead in fresh worlds.


def local_search(state: State, rng: Generator, *, effort: float = 1.0) -> Actions:
    """Anneal the provable plan. It is fixed in advance, so it does not adapt."""

    def search() -> list[int]:
        if is_coupled(state.problem):
            return routes.searched(state, finer_plan(state), effort)
        start = provable_plan(state, rng)
        levels = space_left(state).levels_after(state.levels, start)
        found = annealed(state, search_plan(state), levels, effort)
        return start if found is levels else purchases_to(state, found)

    if needs_coins(state.problem):  # A random plan cannot be cached.
        return iter(search())
    return follow(state, ("local-search", effort), search)


def worlds_to_check(problem: Problem) -> int:
    """Return the number of worlds in which a plan that was found on samples is tried. Cascades are cheap to run."""
    return 4000 if isinstance(structure_of(problem), Cascade) else 400


def finer_plan(state: State) -> Plan:
    """Return the state's plan, on more samples where it rests on any."""
    return refined_plan(state, Stream.ESTIMATES.key(0, SAMPLING))


def search_plan(state: State) -> Plan:
    """The plan that a search starts from: it has what must be included, and more samples where it rests on any."""
    plan = finer_plan(state)
    floor = space_left(state).floor
    for element in np.flatnonzero(floor > plan.levels).tolist():
        plan.set_level(element, int(floor[element]))
    return plan


def annealed(state: State, plan: Plan, levels: Array, effort: float) -> Array:
    """Return better levels that include those of `plan`, or `levels` itself if annealing finds none."""
    if np.array_equal(levels, plan.levels):
        return levels
    found = plan.annealed(space_left(state), levels, effort, Stream.ESTIMATES.key(0, ANNEALING))
    return found if is_better(state, plan, found, levels, worlds_to_check(state.problem)) else levels


def is_better(state: State, plan: Plan, found: Array, levels: Array, n_worlds: int) -> bool:
    """Return whether the levels `found` are legal and worth more than `levels`.

    A search fits the noise of its own samples, so where there are any, `n_worlds` fresh worlds must bear it out.
    """
    if not space_left(state).allow(found) or plan.value_at(found) <= plan.value_at(levels):
        return False
    if has_exact_plan(state) and not state.problem.sampled:
        return True
    key = Stream.ESTIMATES.key(0, CHECKING)
    new = simulate_plan(state, purchases_to(state, found), key, n_worlds)
    old = simulate_plan(state, purchases_to(state, levels), key, n_worlds)
    leads = new - old
    return bool(leads.mean() > CLEAR * leads.std(ddof=1) / math.sqrt(n_worlds))


def purchases_to(state: State, after: Array) -> list[int]:
    """Return the purchases that lead from `state` to the levels `after`. Those that gain most alone come first."""
    space = plan_space(state.problem)
    gains = first_gains(state.problem)
    before = space.held(state.levels)
    actions = []
    for element in np.flatnonzero(after != before).tolist():
        actions += space.purchases(element, int(before[element]), int(after[element]))
    return sorted(actions, key=lambda action: -gains[action])
