"""A state's constraints, as the search for a route takes them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...engine.routes import RouteRules
from .combined import plan_rows, space_left
from .links import Links
from .travel import Travel

if TYPE_CHECKING:
    from ..state import State


def rules_of(state: State) -> RouteRules:
    """Its `ranked` and `unit` are left for the search to fill."""
    space, rows = space_left(state), plan_rows(state.problem)
    floor, n, none = space.held(state.levels).astype(int), len(state.levels), np.zeros(0, int)
    prices, used = space.prices - space.prices[np.arange(n), floor, None], rows.used(floor)[1:]
    usage = (rows.usage - rows.usage[np.arange(n), floor][:, None])[..., 1:].copy()  # The first row is the spend.
    rules = RouteRules(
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
        if isinstance(constraint, (Links, Travel)):
            rules = constraint.restrict(rules, state)
    return rules
