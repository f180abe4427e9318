"""A state's constraints, as the search for a route takes them."""

from typing import Any

import numpy as np

from ..engine.routes import Rules


def rules_of(state: Any) -> Rules:
    """Its `ranked` and `unit` are left for the search to fill."""
    space, rows = state.plan_space(), state.problem.plan_rows()
    floor, n, none = space.held(state.levels).astype(int), len(state.levels), np.zeros(0, int)
    prices, used = space.prices - space.prices[np.arange(n), floor, None], rows.used(floor)[1:]
    usage = (rows.usage - rows.usage[np.arange(n), floor][:, None])[..., 1:].copy()  # The first row is the spend.
    own = (floor, space.tops.astype(int), space.nested, prices, space.budget - space.price(floor))
    free = (none, none, np.ones(n, bool), np.ones(n + 1), np.zeros((0, 0)), n)
    rules = Rules(*own, usage, rows.low[1:] - used, rows.high[1:] - used, np.arange(n), 1.0, *free)
    for constraint in state.problem.constraints:
        rules = constraint.restrict(rules, state)
    return rules
