"""Budget allocation: buy advertising slots on media, so as to win customers.

Slot j of medium v wins each neighbouring customer u with probability q(v, u, j), independently. The objective is the
worth of the customers won, so a plan that buys x(v) slots of each medium is expected to earn

    f(x) = sum over customers u of worth(u) * (1 - product over v, and j up to x(v), of (1 - q(v, u, j))).

The model is that of Hatano, Fukunaga and Kawarabayashi, "Adaptive Budget Allocation for Maximizing Influence of
Advertisements", sections 2.1 and 3.1.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.arcs import Arcs, build_arcs, next_live, row_chances, row_key
from ...engine.dynamics import Dynamics
from ...engine.jit import inlined, wide
from ...engine.ledger import Ledger
from ...errors import InputError, look_up
from ...label_text import index_of
from ...problems.compiled import CompiledState
from ...problems.derived import log_states
from ...problems.digraph import Digraph
from ...problems.lattice import BaseLatticeProblem, LatticeState
from ...problems.observed import check_outcome, interpret
from ...problems.outcomes import check_indices, subsets
from ...problems.structures.coverage import Coverage, CoveragePlan
from ...problems.world import Outcome
from .audience import Audience, Market, reach_of, updated


class Customers(NamedTuple):
    """The part of a state that the compiled steps change."""

    won: Array  # By customer: 1 once they are won.


@inlined
def _draw(market: Market, live: Customers, ledger: Ledger, medium: int, key: int, out: Array) -> int:
    """Write to `out` the new customers whom the medium's next slot wins in the world `key`, and return their number."""
    arcs = market.arcs
    slot = wide(ledger.levels[medium])
    key = row_key(arcs, medium, slot, key)
    count = 0
    arc = next_live(arcs, medium, slot, key, arcs.starts[medium])
    while arc < arcs.starts[medium + 1]:
        out[count] = arcs.heads[arc]
        count += 1 - live.won[arcs.heads[arc]]  # One who was won before is overwritten, which saves a branch.
        arc = next_live(arcs, medium, slot, key, arc + 1)
    return count


@inlined
def win(market: Market, live: Customers, ledger: Ledger, medium: int, outcome: Array) -> float:
    """Mark the customers in `outcome` as won, and return the worth of those who were not before."""
    total = 0.0
    for customer in outcome:
        total += (1 - live.won[customer]) * market.worth[customer]
        live.won[customer] = 1
    return total


class BudgetAllocation(BaseLatticeProblem):
    """Media, their customers, and the chance q that a slot wins one. q is `by_row` times `by_arc`.

    Parameters
    ----------
    graph : Digraph
        Arcs from media to customers.
    by_row : array of shape (1, levels) or (media, levels)
        The factor of q that all of a medium's customers share.
    by_arc : array of shape (arcs, 1) or (arcs, levels), or None
        The factor in which they differ.
    slots : int, or array of shape (media,)
        How many slots a medium has.
    budget : float
        What may be spent.
    costs : float, or array of shape (media,) or (media, levels)
        The price of a slot.
    budget_mode : {"hard", "soft"}
        A soft budget allows twice `budget`.
    worth : array of shape (customers,), optional
        It is 1 each unless given.
    uncapped : bool
        Whether `slots` only ends where more would gain nothing.
    notes : tuple of str
        What was read from the user's files.
    """

    unit = "customers won"
    broken_premise: str | None = None
    has_online_bound = True
    data: Market

    def __init__(
        self,
        graph: Digraph,
        by_row: Array,
        by_arc: Array | None,
        slots: Array | int,
        budget: float,
        costs: Array | float = 1.0,
        budget_mode: str = "hard",
        *,
        worth: Array | None = None,
        uncapped: bool = False,
        notes: tuple[str, ...] = (),
    ) -> None:
        super().__init__(graph.tail_labels, slots, budget, costs, budget_mode, by_row.shape[1], notes)
        self.customers = graph.head_labels
        self.most_arcs = graph.most_arcs
        self.uncapped = uncapped
        if worth is None:
            worth = np.ones(len(self.customers))
        else:
            self.unit = "worth won"
        arcs = build_arcs(len(self.labels), graph.tails, graph.heads, by_row, by_arc)
        self.data = Market(arcs, worth, prior=np.empty((0, 2)))

    def start(self) -> BudgetState:
        """Return the state in which no slot is bought."""
        return BudgetState(self)

    @property
    def size(self) -> int:
        """The number of slots and edges."""
        return super().size + len(self.data.arcs.heads)

    def structure(self) -> Coverage:
        """Return the objective as a probabilistic coverage of the customers."""
        return Coverage(self.data.arcs, self.data.worth)


@log_states.register(BudgetAllocation)
def log_audience_states(problem: BudgetAllocation) -> float:
    # The first edges are enough to tell that an instance is too large to solve.
    """Return the log of the number of states: each customer, won or not, doubles it."""
    n_customers = len(np.unique(problem.data.arcs.heads[:10_000]))
    return problem.family.log_states(problem) + n_customers * math.log(2)


class BudgetState(CompiledState, LatticeState):
    """The slots bought and the customers won. An outcome lists the customers that a slot newly won."""

    problem: BudgetAllocation
    dynamics = Dynamics(_draw, win)

    def __init__(self, problem: BudgetAllocation) -> None:
        super().__init__(problem)
        self.live = Customers(np.zeros(len(problem.customers), np.int8))
        self._audience: Audience | None = None

    def outcome_room(self) -> int:
        """Return the most customers that one slot can win."""
        return int(np.diff(self.data.arcs.starts).max())

    def revealed(self) -> dict[str, tuple[Array, float]]:
        """Return which customers are won, with the array's highest value."""
        return {"won": (self.live.won, 1)}

    def customer_chances(self, medium: int) -> tuple[Array, Array]:
        """Return the medium's customers who are not yet won, and its next slot's chance of each."""
        customers, chances = row_chances(self.data.arcs, medium, self.levels[medium])
        still_open = self.live.won[customers] == 0
        return customers[still_open], chances[still_open]

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        """List each set of customers that the medium's next slot could win, with its probability."""
        return subsets(*self.customer_chances(action))

    def describe(self, action: int, outcome: Outcome) -> list[str]:
        """Return the names of the customers won."""
        return [str(self.problem.customers[customer]) for customer in outcome]

    def believed_arcs(self) -> Arcs:
        """Return the edges with each unbought slot's chance, given what was seen and that earlier slots miss."""
        return self.problem.data.arcs

    def audience(self) -> Audience:
        """Return the cache of gains, brought up to date."""
        reach = self.problem.cached("reach", lambda: reach_of(self.data))
        self._audience = updated(self._audience, self.data, reach, self.live.won, self.levels)
        return self._audience

    def block_gains(self) -> Array:
        """Return the expected gain of raising each medium to each level, with shape (media, levels)."""
        return self.audience().block_gains()

    def plan(self) -> CoveragePlan:
        """Return an empty plan of further slots, over the customers not yet won."""
        return CoveragePlan(self.levels, self.believed_arcs(), self.data.worth * (1 - self.live.won))

    def optimistic_gains(self) -> Array:
        """Return each block's gain as if its slots never overlapped, which also bounds any part of it."""
        return self.audience().summed_chances(self.data)


@check_outcome.register(BudgetState)
def _check_outcome(state: BudgetState, action: int, outcome: Outcome) -> None:
    """Refuse a reported outcome that has the probability 0."""
    check_indices(outcome, len(state.live.won))
    slot = f"slot {state.levels[action] + 1} of {state.problem.labels[action]}"
    customers, chances = row_chances(state.data.arcs, action, state.levels[action])
    strangers = set(outcome) - set(customers[chances > 0].tolist())
    if strangers:
        raise InputError(f"{slot} cannot win {state.problem.customers[min(strangers)]}: its chance is 0")
    customers, chances = state.customer_chances(action)
    missed = set(customers[chances == 1].tolist()) - set(outcome)
    if missed:
        customer = state.problem.customers[min(missed)]
        raise InputError(
            f"{slot} is sure to win {customer}, who is not listed: list them, or give success if a slot can fail"
        )


@interpret.register(BudgetState)
def _interpret(state: BudgetState, action: int, seen: Sequence[str]) -> Outcome:
    index = state.problem.cached("customers", lambda: index_of(state.problem.customers))
    return tuple({look_up("customer", label, index) for label in seen})
