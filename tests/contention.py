"""The paper's contention resolution scheme, which `crs` must do at least as well as."""

import numpy as np


def by_start(kept, starts):
    """The kept items by rising start time, and then by index."""
    items = np.flatnonzero(kept)
    return list(items[np.argsort(starts[items], kind="stable")].tolist())


def resolve_contention(levels, costs, starts):
    """The scheme tau: keep an item's level if all earlier kept items together cost at most its start time.

    It is monotone, and keeps each item with probability 1/2 or more. The rounding that `crs` does charges
    only the items picked, so it picks all that this does.
    """
    resolved, load = np.zeros_like(levels), 0.0
    for item in by_start(levels > 0, starts):
        if load <= starts[item]:
            resolved[item] = levels[item]
        load += costs[item, levels[item] - 1]
    return resolved
