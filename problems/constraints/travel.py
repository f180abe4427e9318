"""Travel: a purchase also pays for the way from the last one, and the way back to the start must still fit."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ...engine.plan_space import PlanSpace
from ...engine.routes import RouteRules
from .base import Constraint

if TYPE_CHECKING:
    from ..problem import Problem
    from ..state import State

START = -1  # The start's row and column in the table of ways.
SOURCES_AT_ONCE = 64  # Of a search for shortest ways, whose memory grows with them.


class Travel(Constraint):
    """The ways of a tour that begins and ends at the start."""

    name = "travel"

    def __init__(self, space: PlanSpace, ways: Array) -> None:
        """`ways` has a row and a column for each element, and last for the start. A missing way is infinite."""
        self.space = space
        self.width = 1 if space.nested else space.prices.shape[1] - 1
        self.ways = np.minimum(ways, 3 * space.budget + 1, order="C")
        self.longest_way = float(np.max(ways, where=np.isfinite(ways), initial=0.0))

    def legs(self, purchases: list[int], origin: int = START) -> list[float]:
        """The way to each purchase from the one before it, and last the way back to the start."""
        stops = [origin, *(action // self.width for action in purchases), START]
        return [float(self.ways[tail, head]) for tail, head in itertools.pairwise(stops)]

    def costs(self, state: State) -> Array:
        return np.repeat(self.ways[state.last_element, :-1], self.width)

    def ways_back(self) -> Array:
        """The way to the start after each purchase, shape (purchases,)."""
        return np.repeat(self.ways[:START, START], self.width)

    def allowed(self, state: State) -> Array:
        round_trips = self.costs(state) + self.ways_back()
        return np.asarray(self.space.next_prices(state.levels) + round_trips <= self.space.budget - state.spent)

    def feasible(self, purchases: list[int]) -> bool:
        here, way = -1, 0.0
        for count, action in enumerate(purchases, 1):
            here, way = action // self.width, way + self.ways[here, action // self.width]
            price = self.space.price(self.space.levels_after(0 * self.space.floor, purchases[:count]))
            if price + way + self.ways[here, -1] > self.space.budget:
                return False
        return True

    def restrict(self, rules: RouteRules, state: State) -> RouteRules:
        return rules._replace(travel=self.ways, position=state.last_element % len(self.ways))

    def observation(self, state: State) -> dict[str, tuple[Array, float]]:
        """The ways are shares of the budget."""
        ways = {"way": self.ways[state.last_element, :-1], "way_back": self.ways[:-1, -1]}
        shares = {
            name: np.minimum(way / (self.space.budget + 1e-200), 1).astype(np.float32) for name, way in ways.items()
        }
        position = np.arange(len(self.ways)) == state.last_element % len(self.ways)
        return {"position": (position.astype(np.int8), 1), **{name: (share, 1.0) for name, share in shares.items()}}

    def tables(self) -> dict[str, Array]:
        return {"travel": np.minimum(self.ways / (self.space.budget + 1e-200), 1).astype(np.float32)}


def travel_of(problem: Problem) -> Travel | None:
    """The problem's travel, if it has any."""
    return next((constraint for constraint in problem.constraints if isinstance(constraint, Travel)), None)


def spent_in_all(state: State) -> float:
    """What a state has spent, with the way back."""
    travel = travel_of(state.problem)
    return state.spent if travel is None else state.spent + float(travel.ways[state.last_element, START])


def completed_ways(tails: Array, heads: Array, lengths: Array, n_nodes: int, n_stops: int) -> Array:
    """The ways between the first `n_stops` of `n_nodes` nodes, shape (stops, stops). The others are junctions.

    A listed pair keeps its length. Any other is travelled by the shortest listed ways, or is infinite.
    """
    from scipy.sparse import csgraph, csr_array

    ways = np.full((n_stops, n_stops), np.inf)
    between_stops = (tails < n_stops) & (heads < n_stops)
    ways[tails[between_stops], heads[between_stops]] = lengths[between_stops]
    np.fill_diagonal(ways, 0)

    graph = csr_array((lengths, (tails.astype(np.int32), heads.astype(np.int32))), (n_nodes, n_nodes))
    incomplete = np.flatnonzero(np.isinf(ways).any(axis=1))
    for first in range(0, len(incomplete), SOURCES_AT_ONCE):
        sources = incomplete[first : first + SOURCES_AT_ONCE]
        shortest = csgraph.dijkstra(graph, indices=sources)[:, :n_stops]
        ways[sources] = np.where(np.isinf(ways[sources]), shortest, ways[sources])
    return ways
