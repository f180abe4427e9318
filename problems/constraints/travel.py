"""Travel: a purchase also pays for the way from the last one, and the way back to the start must still fit."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import TINY, Array
from ...engine.plan_space import PlanSpace
from ...engine.route_records import RouteRules
from .base import Constraint, actions_per_element

if TYPE_CHECKING:
    from ..problem import Problem
    from ..state import State

START = -1  # The start's row and column in the table of ways.
SOURCES_AT_ONCE = 64  # The sources of one search for shortest ways, whose memory grows with them.


class Travel(Constraint):
    """The ways of a tour that begins and ends at the start.

    Parameters
    ----------
    space : PlanSpace
        The plans that the budget allows.
    ways : array of shape (elements + 1, elements + 1)
        The cost of going from each place to each other. The start comes last. A missing way is infinite.
    """

    name = "travel"

    def __init__(self, space: PlanSpace, ways: Array) -> None:
        self.space = space
        self.width = actions_per_element(space)
        unaffordable = 3 * space.budget + 1  # Finite, so that ways can be subtracted.
        self.ways = np.minimum(ways, unaffordable, order="C")
        self.longest_way = float(np.max(ways, where=np.isfinite(ways), initial=0.0))

    def legs(self, purchases: list[int], origin: int = START) -> list[float]:
        """Return the way to each purchase from the one before it, and last the way back to the start."""
        stops = [origin, *(action // self.width for action in purchases), START]
        return [float(self.ways[tail, head]) for tail, head in itertools.pairwise(stops)]

    def costs(self, state: State) -> Array:
        """Return the way to each purchase from the last one, shape (purchases,)."""
        return self.ways[state.last_element, :START].repeat(self.width)

    def ways_back(self) -> Array:
        """Return the way to the start after each purchase, shape (purchases,)."""
        return self.ways[:START, START].repeat(self.width)

    def allowed(self, state: State) -> Array:
        """Tell whether each purchase fits with the way there and the way back, shape (purchases,)."""
        round_trips = self.costs(state) + self.ways_back()
        return np.asarray(self.space.next_prices(state.levels) + round_trips <= self.space.budget - state.spent)

    def feasible(self, purchases: list[int]) -> bool:
        """Tell whether the budget pays for the way back after every purchase of a plan."""
        prices = self.space.prices
        levels = np.zeros_like(self.space.floor)
        here = START
        price = self.space.price(levels)
        travelled = 0.0
        for action in purchases:
            element = action // self.width
            travelled += self.ways[here, element]
            here = element
            level = levels[element] + 1 if self.space.nested else action % self.width + 1
            price += prices[element, level] - prices[element, levels[element]]
            levels[element] = level
            if price + travelled + self.ways[here, START] > self.space.budget:
                return False
        return True

    def restrict(self, rules: RouteRules, state: State) -> RouteRules:
        """Return the rules of a search for a route, with the ways and the place where this state stands."""
        return rules._replace(travel=self.ways, position=state.last_element % len(self.ways))

    def observation(self, state: State) -> dict[str, tuple[Array, float]]:
        """Show where the tour stands, and the way to each element and back from it as shares of the budget."""
        position = np.zeros(len(self.ways), np.int8)
        position[state.last_element] = 1
        return {
            "position": (position, 1),
            "way": (self._shares_of_budget(self.ways[state.last_element, :START]), 1.0),
            "way_back": (self._shares_of_budget(self.ways[:START, START]), 1.0),
        }

    def tables(self) -> dict[str, Array]:
        """Return every way as a share of the budget, for the graph observation."""
        return {"travel": self._shares_of_budget(self.ways)}

    def _shares_of_budget(self, ways: Array) -> Array:
        shares: Array = np.minimum(ways / (self.space.budget + TINY), 1)
        return shares.astype(np.float32)


def travel_of(problem: Problem) -> Travel | None:
    """Return the problem's travel constraint, if it has one."""

    def find() -> Travel | None:
        return next((constraint for constraint in problem.constraints if isinstance(constraint, Travel)), None)

    return problem.cached("travel", find)


def spent_in_all(state: State) -> float:
    """Return what a state has spent, with the way back."""
    travel = travel_of(state.problem)
    return state.spent if travel is None else state.spent + float(travel.ways[state.last_element, START])


def completed_ways(tails: Array, heads: Array, lengths: Array, n_nodes: int, n_stops: int) -> Array:
    """Return the ways between the first `n_stops` of `n_nodes` nodes, shape (stops, stops). The others are junctions.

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
