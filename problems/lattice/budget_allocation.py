"""Budget allocation: slot j of medium v wins each neighbouring customer u with probability q(v, u, j)."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array
from ...engine.arcs import Arcs, all_sure, build_arcs, next_live, row_chances, row_key
from ...engine.coverage import Cover, grown
from ...engine.dynamics import Dynamics
from ...engine.jit import inlined, kernel, wide
from ...engine.ledger import Ledger
from ...errors import InputError, look_up
from ...files import Graph, name_elements, read_bipartite, read_numbers
from ...files.labels import first_labels
from ...files.options import optional_numbers
from ..base import Outcome
from ..compiled import CompiledState
from ..outcomes import check_indices, index_of, subsets
from .audience import Audience, AudiencePlan
from .base import LatticeProblem, LatticeState, slot_counts
from .success import chance_tables, implied_levels, parse_success

FEWEST_SLOTS, MOST_SLOTS = 20, 30


class Customers(NamedTuple):
    won: Array


@inlined
def _draw(arcs: Arcs, live: Customers, ledger: Ledger, medium: int, key: int, out: Array) -> int:
    slot = wide(ledger.levels[medium])
    key = row_key(arcs, medium, slot, key)
    count = 0
    arc = next_live(arcs, medium, slot, key, arcs.starts[medium])
    while arc < arcs.starts[medium + 1]:
        out[count] = arcs.heads[arc]
        count += 1 - live.won[arcs.heads[arc]]
        arc = next_live(arcs, medium, slot, key, arc + 1)
    return count


@inlined
def _reveal(arcs: Arcs, live: Customers, ledger: Ledger, medium: int, outcome: Array) -> float:
    count = 0
    for customer in outcome:
        count += 1 - live.won[customer]
        live.won[customer] = 1
    return float(count)


@inlined
def _clear(arcs: Arcs, live: Customers) -> None:
    for customer in range(len(live.won)):
        live.won[customer] = 0


@kernel
def _first_wins(arcs: Arcs, slots: Array, n_levels: int, n_customers: int, key: int) -> tuple[Array, Array]:
    """By (medium, slot): the customers that this slot wins and the medium's earlier ones do not."""
    starts = np.zeros(len(slots) * n_levels + 1, np.int64)
    members = np.empty(1024, np.int32)
    winner = np.full(n_customers, -1, np.int32)
    count = 0
    for medium in range(len(slots)):
        members = grown(members, count, arcs.starts[medium + 1] - arcs.starts[medium])
        for slot in range(n_levels):
            if slot < slots[medium]:
                slot_key = row_key(arcs, medium, slot, key)
                arc = next_live(arcs, medium, slot, slot_key, arcs.starts[medium])
                while arc < arcs.starts[medium + 1]:
                    if winner[arcs.heads[arc]] != medium:
                        winner[arcs.heads[arc]] = medium
                        members[count] = arcs.heads[arc]
                        count += 1
                    arc = next_live(arcs, medium, slot, slot_key, arc + 1)
            starts[medium * n_levels + slot + 1] = count
    return starts, members[:count]


class BudgetAllocation(LatticeProblem):
    unit = "customers won"
    broken_premise = None
    has_online_bound = True

    def __init__(
        self, graph: Graph, by_row: Array, by_arc: Array | None, slots: Any, budget: float, **options: Any
    ) -> None:
        super().__init__(graph.tail_labels, slots, budget, **options)
        self.customers = graph.head_labels
        self.notes = (*graph.notes, *self.notes)
        self.data = build_arcs(len(self.labels), graph.tails, graph.heads, by_row, by_arc)

    def start(self) -> BudgetState:
        return BudgetState(self)

    @property
    def size(self) -> int:
        return super().size + len(self.data.heads)

    def log_states(self) -> float:
        return super().log_states() + len(np.unique(self.data.heads[:10_000])) * math.log(2)

    def leaves_no_chance(self) -> bool:
        return all_sure(self.data)

    def ceiling(self) -> tuple[str, float]:
        """Every customer with an edge, or the most that the budget buys if every try succeeds."""

        def most() -> float:
            degrees = np.diff(self.data.starts)[:, None] * np.ones(self.n_levels)
            return min(float(np.count_nonzero(np.bincount(self.data.heads))), self.best_feasible(degrees)[0])

        return "every customer in reach", float(self.remember("ceiling", most))

    def independent_tries(self) -> Arcs:
        return self.data

    def plan_cover(self) -> Cover | None:
        return self.hindsight(0) if self.leaves_no_chance() else None

    def hindsight(self, key: int) -> Cover:
        starts, members = _first_wins(self.data, self.slots, self.n_levels, len(self.customers), key)
        return Cover(starts, members, np.ones(len(self.customers)), self.n_levels, True)


class BudgetState(CompiledState, LatticeState):
    """An outcome lists the customers that the slot won."""

    problem: BudgetAllocation
    dynamics = Dynamics(_draw, _reveal, _clear)

    def __init__(self, problem: BudgetAllocation) -> None:
        super().__init__(problem)
        self.live = Customers(np.zeros(len(problem.customers), np.int8))
        self._audience: Audience | None = None

    def outcome_room(self) -> int:
        return int(np.diff(self.data.starts).max())

    def revealed(self) -> dict[str, tuple[Array, float]]:
        return {"won": (self.live.won, 1)}

    def _open_chances(self, medium: int) -> tuple[Array, Array]:
        customers, chances = row_chances(self.data, medium, self.levels[medium])
        still_open = self.live.won[customers] == 0
        return customers[still_open], chances[still_open]

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        return subsets(*self._open_chances(action))

    def check_outcome(self, action: int, outcome: Outcome) -> None:
        check_indices(outcome, len(self.live.won))
        slot = f"slot {self.levels[action] + 1} of {self.problem.labels[action]}"
        customers, chances = row_chances(self.data, action, self.levels[action])
        if strangers := set(outcome) - set(customers[chances > 0].tolist()):
            raise InputError(f"{slot} cannot win {self.problem.customers[min(strangers)]}: its chance is 0")
        customers, chances = self._open_chances(action)
        if missed := set(customers[chances == 1].tolist()) - set(outcome):
            raise InputError(f"{slot} is sure to win {self.problem.customers[min(missed)]}, who is not listed")

    def describe(self, action: int, outcome: Outcome) -> list[str]:
        return [str(self.problem.customers[customer]) for customer in outcome]

    def interpret(self, action: int, seen: Sequence[str]) -> Outcome:
        index = self.problem.remember("customers", lambda: index_of(self.problem.customers))
        return tuple({look_up("customer", label, index) for label in seen})

    def _caught_up(self) -> Audience:
        self._audience = Audience.current(self._audience, self.problem, self.data, self.live.won, self.levels)
        return self._audience

    def block_gains(self) -> Array:
        return self._caught_up().block_gains(self.data)

    def optimistic_gains(self) -> Array:
        return self._caught_up().summed_chances(self.data)

    def plan(self) -> AudiencePlan:
        return AudiencePlan(self.levels, self.data, self.live.won)


def generate_graph(rng: np.random.Generator, n_media: int, n_customers: int) -> Graph:
    """The r-th medium has round(0.3 |U| r^-0.7) customers, and at least one, drawn uniformly."""
    degrees = np.maximum(1, np.round(0.3 * n_customers * np.arange(1, n_media + 1) ** -0.7)).astype(int)
    checks.room_for("the generated graph", degrees.sum(), 32)
    tails = np.repeat(np.arange(n_media, dtype=np.int32), degrees)
    heads = _partial_shuffles(rng.random(len(tails)), degrees, n_customers)
    return Graph(range(n_media), range(n_customers), tails, heads)


@kernel
def _partial_shuffles(draws: Array, degrees: Array, n_customers: int) -> Array:
    deck = np.arange(n_customers).astype(np.int32)
    heads = np.empty(len(draws), np.int32)
    arc = 0
    for degree in degrees:
        for place in range(degree):
            other = place + int(draws[arc] * (n_customers - place))
            deck[place], deck[other] = deck[other], deck[place]
            heads[arc] = deck[place]
            arc += 1
    return heads


def _from_cube(cube: Array, graph: Graph) -> Array:
    """The probabilities by (edge, slot) of an array by (medium, customer, slot)."""
    sizes = (len(graph.tail_labels), len(graph.head_labels))
    if cube.shape[:2] != sizes:
        raise InputError(f"success has shape {cube.shape}, but the graph has {sizes} media and customers")
    by_arc: Array = cube[graph.tails, graph.heads]
    if graph.values is not None:
        by_arc = by_arc * graph.values
        graph.check_probabilities(by_arc.max(axis=1))
    return by_arc


def budget_allocation(
    rng: np.random.Generator,
    *,
    graph: Any = None,
    n_media: int | None = None,
    n_customers: int | None = None,
    slots: Any = None,
    success: Any = None,
    weight: str | None = None,
    costs: Any = 1.0,
    budget: float = 100,
    budget_mode: str = "hard",
) -> BudgetAllocation:
    rule, chances = parse_success(success, weight is not None)
    costs, slots = read_numbers("costs", costs), optional_numbers("slots", slots)
    cube = chances.values if chances.values.ndim == 3 else None
    if (graph is not None or cube is not None) and (n_media, n_customers) != (None, None):
        raise InputError("n_media and n_customers size a generated graph: leave them out with your own data")
    if graph is None and weight is not None:
        raise InputError("weight names a column or attribute of a graph: give graph too")
    edges = None if graph is None else read_bipartite(graph, weight)
    if edges is None and cube is not None:
        tails, heads = np.nonzero(cube.any(axis=2))
        edges = Graph(range(cube.shape[0]), range(cube.shape[1]), tails, heads)
    elif edges is None:
        rows = len(first_labels(chances, costs, slots) or ()) or (
            len(chances.values) if chances.values.ndim == 2 else 100
        )
        edges = generate_graph(
            rng,
            checks.whole("n_media", rows if n_media is None else n_media, high=10**7),
            checks.whole("n_customers", 10_000 if n_customers is None else n_customers, high=10**8),
        )
    media = name_elements(edges.tail_labels, chances, costs, slots)
    n, chances = len(media), chances.by(media)
    edges = dataclasses.replace(edges, tail_labels=media, notes=edges.notes + chances.notes)
    by_arc = None if cube is None else _from_cube(chances.values, edges)
    if slots is None:
        slots = implied_levels(chances, costs.by(media))
    if slots is None:
        slots, n_levels = rng.integers(FEWEST_SLOTS, MOST_SLOTS + 1, n), MOST_SLOTS
    else:
        n_levels = int(slot_counts(slots, media).max())
    checks.room_for("the table of media by slots", n * n_levels, 64)
    if by_arc is None:
        by_row, by_arc = chance_tables(rule, chances, edges, n_levels)
    elif by_arc.shape[1] < n_levels:
        raise InputError(f"success has {by_arc.shape[1]} slots, but slots is {n_levels}: make them agree")
    else:
        by_row, by_arc = np.ones((1, n_levels)), by_arc[:, :n_levels]
    return BudgetAllocation(
        edges, by_row, by_arc, slots, budget, costs=costs, budget_mode=budget_mode, n_levels=n_levels
    )
