"""The cheapest order of purchases that reaches a value, where nothing is left to chance.

It is Dijkstra's search over states, by what they have spent. No purchase or way costs less than 0, so once the least
spend in the queue passes that of the best whole plan, nothing cheaper is left.
"""

import heapq
import itertools
import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ..problems.constraints.combined import plan_rows, plan_space
from ..problems.constraints.travel import spent_in_all
from ..problems.simulation import imagine
from ..problems.state import State
from .exact.search import StateSearch

ROUNDING = 1e-12  # Spends that differ by less than this share are equal.


class Cheapest(NamedTuple):
    """What the search found."""

    order: list[int] | None  # None if it met no plan under the given spend.
    is_proven: bool  # Whether it ran to its end, so that no plan is cheaper.


def cheapest_order(start: State, least_value: float, under: float = math.inf, most_steps: float = math.inf) -> Cheapest:
    """The purchases from `start` that reach `least_value` for the least spend, with the way back.

    Only plans that spend less than `under` count. The search gives up after trying `most_steps` purchases.
    """
    rows = plan_rows(start.problem)
    space = plan_space(start.problem)
    key_of = StateSearch().key
    world = imagine(start, 0)
    turns = itertools.count()  # They break ties in the queue, since states cannot be compared.
    queue: list[tuple[float, int, State, list[int]]] = [(start.spent, next(turns), start, [])]
    seen: set[Hashable] = set()
    best_order = None
    steps = 0
    while queue and queue[0][0] < under * (1 - ROUNDING):
        _spent, _turn, state, order = heapq.heappop(queue)
        is_plan = state.value >= least_value and rows.hold(space.held(state.levels))
        if is_plan and spent_in_all(state) < under * (1 - ROUNDING):
            best_order = order
            under = spent_in_all(state)
        # A plan that is good enough goes on too, since a further stop may shorten the way back.
        for action in np.flatnonzero(state.affordable()).tolist():
            steps += 1
            if steps > most_steps:
                return Cheapest(best_order, is_proven=False)
            after = state.copy()
            after.play(action, world)
            key = key_of(after)
            if key not in seen:
                seen.add(key)
                heapq.heappush(queue, (after.spent, next(turns), after, [*order, action]))
    return Cheapest(best_order, is_proven=True)
