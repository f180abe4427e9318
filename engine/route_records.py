"""The records of the route search in `routes.py`: its constraints, its plans and its working space.

With n elements, the nodes are the elements 0 to n - 1, and the start, which is node n.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .jit import helper

# The entries of `RouteScratch.steps`.
OBJECTIVE_STEPS = 0  # Changes made to the objective.
OTHER_STEPS = 1  # Turns of the search's own loops.


class RouteRules(NamedTuple):
    """The constraints on a route. Prices and usage count from `floor`."""

    floor: Array  # By element: the level that it has already.
    tops: Array  # By element: its highest level.
    nested: bool  # Whether a level includes those below, as slots do and types do not.
    prices: Array  # Shape (elements, levels + 1).
    room: float  # The budget that is left.
    first_entries: Array  # By element, and one more: where its entries begin. It has one for each limit that it uses.
    entry_limits: Array  # By entry: its limit.
    usage: Array  # Shape (entries, levels + 1).
    low: Array  # By limit: the least usage.
    high: Array  # By limit: the most usage.
    ranked: Array  # The elements, most promising first.
    unit: float  # The best single gain.
    starts: Array  # The links, in CSR form with `heads`. Both are empty if there are no links.
    heads: Array
    linked: Array  # By element: whether it is linked now.
    opens: Array  # By element: the chance that buying it links its neighbours. One more entry holds the least.
    travel: Array  # The cost of each way, shape (nodes, nodes). It is empty if travel is free.
    position: int  # The node from which the route sets out.


class RoutePlan(NamedTuple):
    """A plan, with the order in which it visits its stops: the elements that it raises above their floor."""

    order: Array  # The stops, shape (elements + 1,). The last entry is their number.
    levels: Array  # By element.


class RouteScratch(NamedTuple):
    """Working space for one search. An offer is an element's next slot, or one of its types."""

    objective_levels: Array  # By element: the level that the objective has at present.
    used: Array  # By limit: the route's usage.
    unlinked: Array  # By element: the chance that no stop links it.
    reach: Array  # By stop: the chance that it is linked by its turn.
    earliest: Array  # By element: the first place in the route at which it may be linked.
    places: Array  # By element: the place in the route where it adds least to the way.
    detours: Array  # By element: what it adds there. It is NaN until it is needed.
    gains: Array  # By (element, offer): the gain as last seen, which bounds the present one as in lazy greedy.
    costs: Array  # By (element, offer): the cost by which greedy divides the gain.
    parents: Array  # By element: its predecessor in a search along the links.
    queue: Array  # That search's queue.
    steps: Array  # The work done so far, by OBJECTIVE_STEPS and OTHER_STEPS.

    @staticmethod
    def of(rules: RouteRules) -> RouteScratch:
        """Make the working space for a search under `rules`, with every element on offer."""
        n = len(rules.floor)
        n_offers = 1 if rules.nested else rules.prices.shape[1] - 1
        return RouteScratch(
            objective_levels=rules.floor.copy(),
            used=np.zeros(len(rules.high)),
            unlinked=np.zeros(n),
            reach=np.zeros(n),
            earliest=np.zeros(n, int),
            places=np.zeros(n, int),
            detours=np.full(n, np.nan),
            gains=np.full((n, n_offers), np.inf),
            costs=np.zeros((n, n_offers)),
            parents=np.zeros(n, int),
            queue=np.zeros(n, int),
            steps=np.zeros(2),
        )


@helper
def copy_route(source: RoutePlan, target: RoutePlan) -> None:
    """Overwrite `target` with `source`, allocating nothing."""
    for index in range(len(source.levels)):
        target.order[index] = source.order[index]
        target.levels[index] = source.levels[index]
    target.order[-1] = source.order[-1]
