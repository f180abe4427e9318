"""A state's constraints, as the search for a route takes them."""

from typing import Any

import numpy as np

from ..engine.routes import Rules


def rules_of(state: Any) -> Rules:
    """Its `ranked` and `unit` are left for the search to fill."""
    space, rows = state.plan_space(), state.problem.rows()
    floor, n, none = space.held(state.levels).astype(int), len(state.levels), np.zeros(0, int)
    prices, usage = space.prices - space.prices[np.arange(n), floor, None], rows.usage[..., 1:]
    held = usage[np.arange(n), floor]
    limits = (usage - held[:, None], rows.low[1:] - held.sum(axis=0), rows.high[1:] - held.sum(axis=0))
    ends = (np.arange(n), 1.0, none, none, np.ones(n, bool), np.ones(n + 1), np.zeros((0, 0)), n)
    rules = Rules(
        floor, space.tops.astype(int), space.nested, prices, space.budget - space.price(floor), *limits, *ends
    )
    for constraint in state.problem.constraints:
        rules = constraint.restrict(rules, state)
    return rules
