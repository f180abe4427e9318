"""Links: an element may be bought once a start or an open element is linked to it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ... import checks
from ...arrays import Array
from ...engine.arcs import row_starts
from ...engine.route_records import RouteRules
from .base import Constraint
from .opening import open_chances, open_elements

if TYPE_CHECKING:
    from ..problem import Problem
    from ..state import State


class Links(Constraint):
    """Arcs between the elements, along which a plan must grow from its starts.

    Parameters
    ----------
    problem : Problem
        The instance.
    tails, heads : arrays of shape (arcs,)
        The two ends of each arc. An open tail links its head.
    starts : list of int
        Where plans begin. A start that is no element has a number past the elements'.
    """

    name = "links"

    def __init__(self, problem: Problem, tails: Array, heads: Array, starts: list[int]) -> None:
        n_elements = len(problem.labels)
        self.width = problem.n_purchases // n_elements  # The actions of each element.
        at_outset = np.append(np.array(starts, int), heads[np.isin(tails, starts, kind="sort")])
        self.first = np.zeros(n_elements, bool)  # What is linked at the outset.
        self.first[at_outset[at_outset < n_elements]] = True

        # The arcs between elements, in CSR form.
        order = np.argsort(tails, kind="stable")
        order = order[(tails[order] < n_elements) & (heads[order] < n_elements)]
        self.tails = tails[order].astype(np.int64)
        self.heads = heads[order].astype(np.int64)
        self.starts = row_starts(self.tails, n_elements)

    def linked(self, state: State) -> Array:
        """Tell whether each element is a start, or the head of an arc from a start or an open element."""
        linked = self.first.copy()
        has_open_tail = open_elements(state)[self.tails]
        linked[self.heads[has_open_tail]] = True
        return linked

    def allowed(self, state: State) -> Array:
        """Tell whether each purchase's element is linked, shape (purchases,)."""
        return self.linked(state).repeat(self.width)

    def feasible(self, purchases: list[int]) -> bool:
        """Tell whether each purchase is linked by its turn, supposing that none fails to open."""
        linked = set(np.flatnonzero(self.first).tolist())
        for action in purchases:
            element = action // self.width
            if element not in linked:
                return False
            linked.update(self.heads[self.tails == element].tolist())
        return True

    def surely_linked(self, state: State, purchases: list[int]) -> list[int]:
        """Return the purchases that are linked by their turn, even if every one that can fail to open does."""
        linked = self.linked(state)
        chances = open_chances(state.problem)
        kept = []
        for action in purchases:
            element = action // self.width
            if not linked[element]:
                continue
            kept.append(action)
            if chances[element] == 1:
                linked[self.heads[self.starts[element] : self.starts[element + 1]]] = True
        return kept

    def restrict(self, rules: RouteRules, state: State) -> RouteRules:
        """Return the rules of a search for a route, with the links as they are in this state."""
        opens = open_chances(state.problem)
        opens = np.append(opens, opens.min())
        return rules._replace(starts=self.starts, heads=self.heads, linked=self.linked(state), opens=opens)

    def observation(self, state: State) -> dict[str, tuple[Array, float]]:
        """Show which elements are linked."""
        return {"linked": (self.linked(state).astype(np.int8), 1)}

    def tables(self) -> dict[str, Array]:
        """Return the adjacency matrix for the graph observation, shape (elements, elements)."""
        checks.room_for("the graph observation's table of links", len(self.first) ** 2, 24)
        table = np.zeros((len(self.first),) * 2, np.float32)
        table[self.tails, self.heads] = 1
        return {"links": table}
