"""A state's constraints, as the search for a route takes them."""

from typing import Any

import numpy as np

from ...engine.routes import Rules


def rules_of(state: Any) -> Rules:
    """Its `ranked` and `unit` are left for the search to fill."""
    space, rows = state.plan_space(), state.problem.plan_rows()
    floor, n, none = space.held(state.levels).astype(int), len(state.levels), np.zeros(0, int)
    prices, used = space.prices - space.prices[np.arange(n), floor, None], rows.used(floor)[1:]
    usage = (rows.usage - rows.usage[np.arange(n), floor][:, None])[..., 1:].copy()  # The first row is the spend.
    rules = Rules(
        floor=floor,
        tops=space.tops.astype(int),
        nested=space.nested,
        prices=prices,
        room=space.budget - space.price(floor),
        usage=usage,
        low=rows.low[1:] - used,
        high=rows.high[1:] - used,
        ranked=np.arange(n),
        unit=1.0,
        starts=none,
        heads=none,
        linked=np.ones(n, bool),
        opens=np.ones(n + 1),
        travel=np.zeros((0, 0)),
        position=n,
    )
    for constraint in state.problem.constraints:
        rules = constraint.restrict(rules, state)
    return rules
