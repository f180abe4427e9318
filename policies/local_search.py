"""The provable plan, improved by annealing."""

import math

import numpy as np
from numpy.random import Generator

from ..arrays import Array
from ..engine.limits import Limits
from ..engine.streams import Stream
from ..problems.base import State
from ..problems.plan import Plan, levels_after
from .base import Actions, follow
from .provable_plan import needs_coins, provable_plan

SAMPLING, ANNEALING, CHECKING = 1, 2, 3  # Parts of the estimates' stream.
CLEAR = 2.0  # Standard errors by which a plan that was found on samples must lead in fresh worlds.


def local_search(state: State, rng: Generator, *, effort: float = 1.0) -> Actions:
    """Anneal the provable plan. It is fixed in advance, so it does not adapt."""

    def search() -> list[int]:
        start, plan = provable_plan(state, rng), state.finer_plan(Stream.ESTIMATES.key(0, SAMPLING))
        levels = levels_after(state.problem, plan.levels, start)
        found = improved(state, plan, state.problem.plan_limits(), levels, effort, start)
        return start if found is levels else purchases_to(state, found)

    return iter(search()) if needs_coins(state.problem) else follow(state, ("local-search", effort), search)


def improved(
    state: State, plan: Plan, limits: Limits, levels: Array, effort: float, actions: list[int] | None = None
) -> Array:
    """Better levels than these, which `actions` buy, or these very ones. Those that `plan` has already are kept."""
    if np.array_equal(levels, plan.levels):
        return levels
    found = plan.annealed(limits, levels, effort, Stream.ESTIMATES.key(0, ANNEALING))
    if not limits.allow(found) or plan.value_at(found) <= plan.value_at(levels):
        return levels
    is_sure = state.exact_plan and not state.problem.sampled
    return (
        found
        if is_sure or _leads(state, purchases_to(state, found), actions or purchases_to(state, levels))
        else levels
    )


def purchases_to(state: State, after: Array) -> list[int]:
    """Those that gain most alone come first."""
    limits = state.problem.plan_limits()
    before = np.minimum(state.levels, limits.prices.shape[1] - 1)  # In a plan, an item of any level has 1.
    raised = np.flatnonzero(after != before)
    if limits.nested:
        actions = np.repeat(raised, (after - before)[raised])
    else:
        actions = raised * state.problem.n_levels + after[raised] - 1
    return list(actions[np.argsort(-state.problem.first_gains()[actions], kind="stable")].tolist())


def _leads(state: State, actions: list[int], start: list[int]) -> bool:
    """A search fits the noise of its own samples, so others must bear it out."""
    key, count = Stream.ESTIMATES.key(0, CHECKING), state.worlds_to_check
    leads = state.simulate_plan(actions, key, count) - state.simulate_plan(start, key, count)
    return bool(leads.mean() > CLEAR * leads.std(ddof=1) / math.sqrt(count))
