"""Budget allocation: slot j of medium v wins each neighbouring customer u with probability q(v, u, j)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.arcs import Arcs, all_sure, build_arcs, next_live, row_chances, row_key
from ...engine.coverage import Cover, grown
from ...engine.dynamics import Dynamics
from ...engine.frames import Pinned, pin
from ...engine.jit import inlined, kernel, wide
from ...engine.lanes import WIDTH
from ...engine.ledger import Ledger
from ...errors import InputError, look_up
from ...files import Graph
from ...files.spreadsheets import index_of
from ..base import Outcome
from ..compiled import CompiledState
from ..diagram import Diagram
from ..outcomes import check_indices, subsets
from ..plan import CoverPlan, Plan
from . import features
from .audience import Audience, AudiencePlan, Market, Reach, catch_up, media_touched, reach_of, worth_by_medium
from .base import LatticeProblem, LatticeState
from .diagram import add_tries
from .offers import UNWATCHED, Watch

KEPT_FROM = 1000  # Blocks. With fewer, a state's own offers take longer to set up than they save.


class Customers(NamedTuple):
    won: Array


@inlined
def _draw(market: Market, live: Customers, ledger: Ledger, medium: int, key: int, out: Array) -> int:
    arcs, slot = market.arcs, wide(ledger.levels[medium])
    key = row_key(arcs, medium, slot, key)
    count = 0
    arc = next_live(arcs, medium, slot, key, arcs.starts[medium])
    while arc < arcs.starts[medium + 1]:
        out[count] = arcs.heads[arc]
        count += 1 - live.won[arcs.heads[arc]]
        arc = next_live(arcs, medium, slot, key, arc + 1)
    return count


@inlined
def win(market: Market, live: Customers, ledger: Ledger, medium: int, outcome: Array) -> float:
    total = 0.0
    for customer in outcome:
        total += (1 - live.won[customer]) * market.worth[customer]
        live.won[customer] = 1
    return total


@inlined
def _clear(market: Market, live: Customers) -> None:
    live.won[:] = 0


@kernel
def _first_wins(arcs: Arcs, slots: Array, n_levels: int, n_customers: int, key: int) -> tuple[Array, Array]:
    """By (medium, slot): the customers that this slot wins and the medium's earlier ones do not."""
    starts = np.zeros(len(slots) * n_levels + 1, np.int64)
    members = np.empty(1024, np.int32)
    winner = np.full(n_customers, -1, np.int32)
    count = 0
    for medium in range(len(slots)):
        # One spare place, since a customer is written before it is known to be new.
        members = grown(members, count, arcs.starts[medium + 1] - arcs.starts[medium] + 1)
        for slot in range(n_levels):
            if slot < slots[medium]:
                slot_key = row_key(arcs, medium, slot, key)
                arc = next_live(arcs, medium, slot, slot_key, arcs.starts[medium])
                while arc < arcs.starts[medium + 1]:
                    members[np.uint64(count)] = customer = np.uint32(arcs.heads[np.uint64(arc)])
                    count += winner[customer] != medium
                    winner[customer] = medium
                    arc = next_live(arcs, medium, slot, slot_key, arc + 1)
            starts[medium * n_levels + slot + 1] = count
    return starts, members[:count]


class BudgetAllocation(LatticeProblem):
    unit = "customers won"
    broken_premise: str | None = None
    has_online_bound = True
    data: Market

    def __init__(
        self,
        graph: Graph,
        by_row: Array,
        by_arc: Array | None,
        slots: Any,
        budget: float,
        worth: Array | None = None,
        **options: Any,
    ) -> None:
        super().__init__(graph.tail_labels, slots, budget, **options)
        self.customers, self._most_arcs = graph.head_labels, graph.most_arcs
        self.notes = (*graph.notes, *self.notes)
        if worth is not None:
            self.unit = "worth won"
        arcs = build_arcs(len(self.labels), graph.tails, graph.heads, by_row, by_arc)
        self.data = Market(arcs, np.ones(len(self.customers)) if worth is None else worth, np.empty((0, 2)))

    def start(self) -> BudgetState:
        return BudgetState(self)

    @property
    def size(self) -> int:
        return super().size + len(self.data.arcs.heads)

    def log_states(self) -> float:
        return super().log_states() + len(np.unique(self.data.arcs.heads[:10_000])) * math.log(2)

    def leaves_no_chance(self) -> bool:
        return all_sure(self.data.arcs)

    def ceiling(self) -> tuple[str, float]:
        """Every customer with an edge, or the most that the budget buys if every try succeeds."""

        def most() -> float:
            in_reach = self.data.worth[np.flatnonzero(np.bincount(self.data.arcs.heads))].sum()
            return min(in_reach, self.best_feasible(worth_by_medium(self.data)[:, None] * np.ones(self.n_levels))[0])

        return "every customer in reach", float(self.remember("ceiling", most))

    def independent_tries(self) -> tuple[Arcs, Array]:
        return self.data.arcs, self.data.worth

    def plan_cover(self) -> Cover | None:
        return self.hindsight(0) if self.leaves_no_chance() else None

    def _reach(self) -> Reach:
        return self.remember("reach", lambda: reach_of(self.data))

    def _keeps_offers(self) -> bool:
        """That pays where a purchase leaves most eights as they are. It changes no feature."""
        if self.rules.costs.size < KEPT_FROM:
            return False
        return 1 + media_touched(self.data.arcs, self._reach()) < len(self.labels) / WIDTH / 2

    def _arcs_in(self, key: int) -> Arcs:
        """With the probabilities of the world `key`."""
        return self.data.arcs

    def hindsight(self, key: int) -> Cover:
        starts, members = _first_wins(self._arcs_in(key), self.slots, self.n_levels, len(self.customers), key)
        return Cover(starts, members, self.data.worth.copy(), self.n_levels, True)

    def _diagram(self) -> Diagram:
        diagram = super()._diagram()
        customers = diagram.add_nodes("target", len(self.customers), worth=self.data.worth)
        add_tries(diagram, self.data.arcs, diagram.groups["element"], customers, self._most_arcs)
        return diagram


class BudgetState(CompiledState, LatticeState):
    """An outcome lists the customers that the slot won."""

    problem: BudgetAllocation
    dynamics = Dynamics(_draw, win, _clear)

    def __init__(self, problem: BudgetAllocation) -> None:
        super().__init__(problem)
        self.live = Customers(np.zeros(len(problem.customers), np.int8))
        self._audience: Audience | None = None

    def outcome_room(self) -> int:
        return int(np.diff(self.data.arcs.starts).max())

    def revealed(self) -> dict[str, tuple[Array, float]]:
        return {"won": (self.live.won, 1)}

    def _open_chances(self, medium: int) -> tuple[Array, Array]:
        customers, chances = row_chances(self.data.arcs, medium, self.levels[medium])
        still_open = self.live.won[customers] == 0
        return customers[still_open], chances[still_open]

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        return subsets(*self._open_chances(action))

    def check_outcome(self, action: int, outcome: Outcome) -> None:
        check_indices(outcome, len(self.live.won))
        slot = f"slot {self.levels[action] + 1} of {self.problem.labels[action]}"
        customers, chances = row_chances(self.data.arcs, action, self.levels[action])
        if strangers := set(outcome) - set(customers[chances > 0].tolist()):
            raise InputError(f"{slot} cannot win {self.problem.customers[min(strangers)]}: its chance is 0")
        customers, chances = self._open_chances(action)
        if missed := set(customers[chances == 1].tolist()) - set(outcome):
            customer, fix = self.problem.customers[min(missed)], "list them, or give success if a slot can fail"
            raise InputError(f"{slot} is sure to win {customer}, who is not listed: {fix}")

    def describe(self, action: int, outcome: Outcome) -> list[str]:
        return [str(self.problem.customers[customer]) for customer in outcome]

    def interpret(self, action: int, seen: Sequence[str]) -> Outcome:
        index = self.problem.remember("customers", lambda: index_of(self.problem.customers))
        return tuple({look_up("customer", label, index) for label in seen})

    def believed_arcs(self) -> Arcs:
        """With each unbought slot's probability, given what was seen and that the slots before it miss."""
        return self.problem.data.arcs

    def _tracked(self, watch: Watch = UNWATCHED) -> tuple[Any, ...]:
        reach = self.problem._reach()
        self._audience = self._audience or Audience.new(self.data, reach, self.problem.n_levels)
        return self._audience, self.data.arcs, reach, self.live.won, self.levels, watch

    def _catch_up(self) -> Pinned:
        return self._pinned(catch_up, BudgetState._tracked)

    def _gains_kernel(self) -> Pinned:
        return self._catch_up()

    def _describing_kernels(self) -> tuple[Pinned, Pinned] | None:
        if not self.problem.remember("keeps offers", self.problem._keeps_offers):
            return super()._describing_kernels()
        offers, budget, slack = self._new_offers(kept=True), float(self.problem.budget), self.problem.rules.slack
        watch = Watch(offers.table, offers.span, offers.stale, self.ledger.totals, budget, slack)
        return self._watched_gains_kernel(watch), pin(features.describe, self._described(offers))

    def _watched_gains_kernel(self, watch: Watch) -> Pinned:
        return pin(catch_up, self._tracked(watch))

    def audience(self) -> Audience:
        self._catch_up()(np.empty((0, 0)))
        assert self._audience is not None
        return self._audience

    def block_gains(self) -> Array:
        gains = np.empty(self.problem.rules.costs.shape)  # Clearing it would take as long as filling it.
        self._gains_kernel()(gains)
        return gains

    def optimistic_gains(self) -> Array:
        return self.audience().summed_chances(self.data)

    def plan(self) -> AudiencePlan:
        return AudiencePlan(self.levels, self.believed_arcs(), self.data.worth * (1 - self.live.won))

    def finer_plan(self, key: int) -> Plan:
        """Sure slots give a rugged landscape, which takes more moves, and counts make each of them cheaper."""
        if (cover := self.problem.plan_cover()) is None:
            return self.plan()
        plan = CoverPlan(self.levels, cover._replace(weights=cover.weights * (1 - self.live.won)))
        plan.patience = 3.0
        return plan

    def _mark(self, diagram: Diagram) -> None:
        diagram.set("target", reached=self.live.won)
        super()._mark(diagram)
