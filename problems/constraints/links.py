"""Links: an element may be bought once a start or an open element is linked to it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ... import checks
from ...arrays import Array
from ...engine.arcs import row_starts
from ...engine.routes import RouteRules
from .base import Constraint
from .opening import open_chances, open_elements

if TYPE_CHECKING:
    from ..problem import Problem
    from ..state import State


class Links(Constraint):
    """Arcs between the elements, along which a plan must grow from its starts."""

    name = "links"

    def __init__(self, problem: Problem, tails: Array, heads: Array, starts: list[int]) -> None:
        """A start that is no element has a number past theirs."""
        n, order = len(problem.labels), np.argsort(tails, kind="stable")
        self.width, self.first = (
            problem.n_purchases // n,
            np.isin(np.arange(n), [*starts, *heads[np.isin(tails, starts)]]),
        )
        order = order[(tails[order] < n) & (heads[order] < n)]
        self.tails, self.heads = tails[order].astype(np.int64), heads[order].astype(np.int64)
        self.starts = row_starts(self.tails, n)

    def linked(self, state: State) -> Array:
        """By element."""
        linked = self.first.copy()
        linked[self.heads[open_elements(state)[self.tails]]] = True
        return linked

    def allowed(self, state: State) -> Array:
        return np.repeat(self.linked(state), self.width)

    def feasible(self, purchases: list[int]) -> bool:
        """If nothing fails to open."""
        linked = set(np.flatnonzero(self.first).tolist())
        for element in (action // self.width for action in purchases):
            if element not in linked:
                return False
            linked.update(self.heads[self.tails == element].tolist())
        return True

    def surely_linked(self, state: State, purchases: list[int]) -> list[int]:
        """Those of these purchases that are linked by their turn even if every one that can fail to open does."""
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
        opens = open_chances(state.problem)
        opens = np.append(opens, opens.min())
        return rules._replace(starts=self.starts, heads=self.heads, linked=self.linked(state), opens=opens)

    def observation(self, state: State) -> dict[str, tuple[Array, float]]:
        return {"linked": (self.linked(state).astype(np.int8), 1)}

    def tables(self) -> dict[str, Array]:
        checks.room_for("the graph observation's table of links", len(self.first) ** 2, 24)
        table = np.zeros((len(self.first),) * 2, np.float32)
        table[self.tails, self.heads] = 1
        return {"links": table}
