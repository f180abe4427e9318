"""Influence with levels: slot i gives a node level i, and each level spreads as an independent cascade."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from ... import checks
from ...arrays import Array
from ...engine.arcs import row_chances
from ...engine.cascades import network as cascades
from ...engine.cascades.bulk import build_shots, bulk_sizes
from ...engine.cascades.network import Active, LayeredGraph, activate, clear, retract, spread
from ...engine.cascades.roots import rooted_in_reach
from ...engine.dynamics import Dynamics
from ...engine.jit import inlined, wide
from ...engine.ledger import Ledger
from ...engine.streams import Stream, new_key
from ...errors import InputError, look_up
from ...files import Graph, name_elements, read_numbers
from ...files.assumptions import assume
from ...files.options import optional_numbers, read_success
from ...label_text import index_of
from ...problems.constraints.base import Constraint
from ...problems.constraints.combined import plan_space
from ...problems.derived import log_states
from ...problems.lattice import BaseLatticeProblem, LatticeState, slot_counts
from ...problems.structures.cascade import CascadeProblem, CascadeState
from ..reading.graphs import WEIGHTED_CASCADE, given_or_generated, sample_count, weight_unless_ignored, with_chances
from ..reading.origin import by_element, rng_unless_own
from ..reading.success import NAMES, chance_tables, implied_levels
from ..reading.worth import worth_of

USUAL_SLOTS = 15
MOST_SLOTS = 10_000
MODELS = ("cascade", "threshold")
SURE, WRITTEN = 1e-9, 1e-3  # What a sum of weights may be off by in arithmetic, and as they were written down.


@inlined
def _draw(network: LayeredGraph, live: Active, ledger: Ledger, node: int, key: int, out: Array) -> int:
    count = spread(network, live.held, node, wide(ledger.levels[node]), key, out, wide(0))
    retract(network, live.held, out, count)
    return count


class Influence(CascadeProblem, BaseLatticeProblem):
    broken_premise = None

    def __init__(
        self, graph: Graph, network: LayeredGraph, n_candidates: int, samples: int | None, key: int, **options: Any
    ) -> None:
        BaseLatticeProblem.__init__(self, graph.tail_labels[:n_candidates], n_levels=network.n_layers, **options)
        self.nodes, self.notes = graph.tail_labels, (*graph.notes, *self.notes)
        self.data = rooted_in_reach(network, np.flatnonzero(self.slots))
        self.samples, self.estimates_key, self.most_arcs = samples, key, graph.most_arcs
        if len(network.summed_worth):
            self.unit = "worth reached"

    def start(self) -> InfluenceState:
        return InfluenceState(self)

    def constrained(self, *constraints: Constraint) -> Self:
        narrower = super().constrained(*constraints)
        on_offer = np.flatnonzero(plan_space(narrower).tops)
        with narrower._edited_copy() as other:
            other.data = rooted_in_reach(self.data, on_offer)
        return other

    def spread(self, levels: dict[Any, int] | Iterable[Any], n_cascades: int = 10_000, seed: int = 0) -> Array:
        """The nodes, or their worth, reached in each of `n_cascades` simulations, from labels or a level by label."""
        index = self.cached("nodes", lambda: index_of(self.nodes))
        wanted = levels if isinstance(levels, dict) else dict.fromkeys(levels, 1)
        spots = [
            look_up("node", str(label), index) * self.n_levels + checks.whole("level", level, 1, self.n_levels) - 1
            for label, level in wanted.items()
        ]
        count, seeds = checks.whole("n_cascades", n_cascades, high=10**8), np.unique(np.array(spots, int))
        key = Stream.BOUNDS.key(checks.whole("seed", seed, low=0))
        counts = len(self.data.summed_worth) == 0
        if self.n_levels == 1 and counts and self.data.thresholds is None:
            return bulk_sizes(self.cached("shots", lambda: build_shots(self.data.forward)), seeds, key, count)
        sizes = cascades.cascade_sizes(self.data, cascades.nothing_active(self.data), seeds, key, count)
        return sizes.astype(int) if counts else sizes


@log_states.register(Influence)
def _log_states(problem: Influence) -> float:
    return problem.family.log_states(problem) + problem.log_cascades()


class InfluenceState(CascadeState, LatticeState):
    problem: Influence
    dynamics = Dynamics(_draw, activate, clear)

    def __init__(self, problem: Influence) -> None:
        LatticeState.__init__(self, problem)
        self.live = cascades.nothing_active(problem.data)

    def seed_of(self, action: int) -> int:
        return int(action * self.problem.n_levels + self.levels[action])

    def revealed(self) -> dict[str, tuple[Array, float]]:
        return {"held": (self.live.held, self.problem.n_levels)}

    def block_gains(self) -> Array:
        return self.seed_gains()


class ThresholdInfluence(Influence):
    """The linear threshold model, with one slot."""

    broken_premise = "a node that holds out becomes easier to reach: the objective is not adaptive submodular"  # type: ignore[assignment]

    def start(self) -> ThresholdState:
        return ThresholdState(self)


class ThresholdState(InfluenceState):
    def tries(self, spot: int, done: set[int]) -> tuple[Array, Array]:
        """A threshold that is still not passed is uniform above the weights that have tried it."""
        heads, weights = super().tries(spot, done)
        chances = np.zeros(len(heads))
        for place in np.flatnonzero(weights):
            tails, inward = row_chances(self.problem.data.backward, heads[place], 0)
            left = 1 - inward[(self.live.held[tails] > 0) | np.isin(tails, list(done))].sum()
            chances[place] = 1.0 if weights[place] >= left - SURE else weights[place] / left
        return heads, chances


def _fitted_to_thresholds(graph: Graph, by_row: Array, by_arc: Array | None) -> tuple[Array, Array]:
    """The weights by arc, where those into no node pass 1 by more than rounding."""
    weights = by_row[graph.tails if len(by_row) > 1 else [0], 0] * (
        np.ones(len(graph.tails)) if by_arc is None else by_arc[:, 0]
    )
    sums = np.bincount(graph.heads, weights, len(graph.head_labels))
    if sums.max(initial=0) > 1 + WRITTEN:
        raise InputError(
            f"the weights into {graph.head_labels[int(sums.argmax())]} sum to {sums.max():.6g}, and the threshold "
            "model allows 1: scale them down, or give weight as false and no success"
        )
    return np.ones((1, 1)), (weights / np.maximum(sums, 1)[graph.heads])[:, None]


def _candidates_first(graph: Graph, count: int) -> tuple[Graph, Array]:
    """The graph renumbered so that the nodes of highest out-degree lead, and each new node's old number."""
    n = len(graph.tail_labels)
    if count == n:
        return graph, np.arange(n)
    ranked = np.argsort(-np.bincount(graph.tails, minlength=n), kind="stable")
    order = np.concatenate([np.sort(ranked[:count]), np.sort(ranked[count:])])
    rank = np.argsort(order).astype(np.int32)
    labels = [graph.tail_labels[node] for node in order]
    return Graph(
        labels, labels, rank[graph.tails], rank[graph.heads], notes=graph.notes, most_arcs=graph.most_arcs
    ), order


def influence(
    rng: np.random.Generator,
    *,
    graph: Any = None,
    directed: bool | None = None,
    n_nodes: int | None = None,
    degree: float | None = None,
    n_candidates: int | None = None,
    slots: Any = None,
    success: Any = None,
    weight: Any = None,
    reverse: bool = False,
    costs: Any = 1.0,
    budget: float = 60,
    budget_mode: str = "hard",
    samples: int | None = None,
    worth: Any = None,
    model: str = "cascade",
) -> Influence:
    by_threshold = checks.choice("model", model, MODELS) == "threshold"
    budget, (rule, chances) = checks.number("budget", budget), read_success(success, NAMES)
    costs, slots = read_numbers("costs", costs), optional_numbers("slots", slots)
    worth = optional_numbers("worth", worth)
    sizes, weight = {"n_nodes": n_nodes, "degree": degree}, weight_unless_ignored(weight, success)
    by_node = [*map(by_element, (costs, slots, worth)), by_element(chances, True)]
    arcs = given_or_generated(rng, graph, directed, weight, sizes, (200, 3), by_node, reverse=reverse)
    if success is None and graph is None:
        rule = "normal"
    elif success is None and arcs.values is None:
        rule = "weighted-cascade"
        assume(WEIGHTED_CASCADE)
    elif success is None:
        arcs = with_chances(arcs, in_cascade=True)
    nodes = name_elements(arcs.tail_labels, chances, costs, slots, worth)
    n, chances = len(nodes), chances.by(nodes)
    arcs, notes = dataclasses.replace(arcs, tail_labels=nodes, head_labels=nodes), arcs.notes + chances.notes
    count = n if n_candidates is None else checks.whole("n_candidates", n_candidates)
    if count > n:
        count, notes = (n, (*notes, f"n_candidates is {count:,}, but the graph has {n:,} nodes: all are candidates"))
    ranked, order = _candidates_first(arcs, count)
    if worth is not None:
        worth, more = worth_of(worth, nodes, "node")
        worth, notes = worth[order], notes + more
    elif graph is not None:
        assume("Each node is worth 1 (give worth).")
    candidates, others = ranked.tail_labels[:count], ranked.tail_labels[count:]
    costs = costs.by(candidates, others)
    slots = implied_levels(chances, costs) if slots is None else slots.by(candidates, others)
    if slots is None:
        slots = USUAL_SLOTS if graph is None or rule in ("normal", "power") else 1
        assume(f"Each node has {'one level' if slots == 1 else f'{slots} levels'} (give slots).")
    n_levels = int(slot_counts(slots, candidates, costs, budget).max())
    if n_levels > MOST_SLOTS:
        raise InputError(f"slots is {n_levels:,}: a cascade takes at most {MOST_SLOTS:,} levels")
    if n_levels == 1 and success is None and graph is None:
        assume("The normal curve gives one slot a chance of 0.0016 (give success).")
    by_row, by_arc = chance_tables(rule, chances, arcs, n_levels)
    if by_threshold:
        if n_levels > 1:
            raise InputError("the threshold model has no levels: give slots as 1")
        by_row, by_arc = _fitted_to_thresholds(arcs, by_row, by_arc)
    arcs = dataclasses.replace(ranked, notes=notes)
    by_row = by_row[order] if len(by_row) > 1 else by_row
    network, key = (
        cascades.build_network(arcs, by_row, by_arc, True, worth, by_threshold),
        Stream.ESTIMATES.key(new_key(rng_unless_own(rng, graph is None))),
    )
    options = {"slots": slots, "budget": budget, "costs": costs, "budget_mode": budget_mode}
    return (ThresholdInfluence if by_threshold else Influence)(
        arcs, network, count, sample_count(samples), key, **options
    )


def influence_maximization(
    rng: np.random.Generator,
    *,
    graph: Any = None,
    directed: bool | None = None,
    budget: float = 10,
    model: str = "cascade",
    weight: Any = None,
    reverse: bool = False,
    success: Any = None,
    costs: Any = 1.0,
    worth: Any = None,
    slots: Any = 1,
    n_candidates: int | None = None,
    n_nodes: int | None = None,
    degree: float | None = None,
    budget_mode: str = "hard",
    samples: int | None = None,
) -> Influence:
    success = "weighted-cascade" if success is None and graph is None else success
    return influence(**locals())
