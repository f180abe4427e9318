"""A state's constraints, as the search for a route takes them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...engine.route_records import RouteRules
from .combined import plan_rows, space_left
from .links import Links
from .travel import Travel

if TYPE_CHECKING:
    from ..state import State


def rules_of(state: State) -> RouteRules:
    """Return the rules for routes from this state on. The search fills in `ranked` and `unit`."""
    space = space_left(state)
    rows = plan_rows(state.problem)
    n = len(state.levels)

    # Prices and usage count from what was bought. The first row is the spend, which the prices stand for.
    floor = space.held(state.levels).astype(int)
    prices = space.prices - space.prices[np.arange(n), floor, None]
    used = rows.used(floor)[1:]
    entries = np.flatnonzero(rows.entry_rows > 0)
    entries = entries[np.argsort(rows.entry_elements[entries], kind="stable")]
    usage = rows.usage[entries] - rows.usage_at(floor)[entries, None]

    no_links = np.zeros(0, int)
    rules = RouteRules(
        floor=floor,
        tops=space.tops.astype(int),
        nested=space.nested,
        prices=prices,
        room=space.budget - space.price(floor),
        first_entries=np.searchsorted(rows.entry_elements[entries], np.arange(n + 1)),
        entry_limits=rows.entry_rows[entries] - 1,
        usage=usage,
        low=rows.low[1:] - used,
        high=rows.high[1:] - used,
        ranked=np.arange(n),
        unit=1.0,
        starts=no_links,
        heads=no_links,
        linked=np.ones(n, bool),
        opens=np.ones(n + 1),
        travel=np.zeros((0, 0)),
        position=n,
    )
    for constraint in state.problem.constraints:
        if isinstance(constraint, (Links, Travel)):
            rules = constraint.restrict(rules, state)
    return rules
