"""An instance of influence, from a user's options."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import checks
from ...arrays import Array
from ...engine.streams import Stream, new_key
from ...errors import InputError
from ...files import Graph, Numbers, name_elements, read_numbers
from ...files.aliases import GraphLike, NumbersLike
from ...files.assumptions import assume
from ...files.options import optional_numbers, read_success
from ...problems.digraph import Digraph
from ..reading.graphs import (
    WEIGHTED_CASCADE,
    digraph_of,
    given_or_generated,
    sample_count,
    weight_unless_ignored,
    with_chances,
)
from ..reading.origin import by_element, rng_unless_own
from ..reading.slots import SlotsOnOffer, read_slots
from ..reading.success import NAMES, chance_tables, implied_levels
from ..reading.worth import worth_of
from .problem import Influence, ThresholdInfluence

USUAL_SIZE = (200, 3)  # The generated graph's nodes, and the arcs that are drawn for each.
USUAL_SLOTS = 15
MOST_SLOTS = 10_000
MODELS = ("cascade", "threshold")
ROUNDING = 1e-3  # What a sum of weights may be off by, as they were written down.


def influence(
    rng: np.random.Generator,
    *,
    graph: GraphLike | None = None,
    directed: bool | None = None,
    n_nodes: int | None = None,
    degree: float | None = None,
    n_candidates: int | None = None,
    slots: NumbersLike | None = None,
    success: NumbersLike | None = None,
    weight: str | int | None = None,
    reverse: bool = False,
    costs: NumbersLike = 1.0,
    budget: float = 60,
    budget_mode: str = "hard",
    samples: int | None = None,
    worth: NumbersLike | None = None,
    model: str = "cascade",
) -> Influence:
    """Build the instance that the options describe. `InfluenceEnv` documents them."""
    by_threshold = checks.choice("model", model, MODELS) == "threshold"
    budget = checks.number("budget", budget)
    rule, chances = read_success(success, NAMES)
    prices = read_numbers("costs", costs)
    caps = optional_numbers("slots", slots)
    given_worth = optional_numbers("worth", worth)

    generated = graph is None
    sizes = {"n_nodes": n_nodes, "degree": degree}
    own_data = [*map(by_element, (prices, caps, given_worth)), by_element(chances, by_level=True)]
    weight = weight_unless_ignored(weight, success)
    arcs = given_or_generated(rng, graph, directed, weight, sizes, USUAL_SIZE, own_data, reverse=reverse)
    if success is None:
        rule, arcs = _usual_chances(arcs, generated)

    nodes = name_elements(arcs.tail_labels, chances, prices, caps, given_worth)
    arcs = dataclasses.replace(arcs, tail_labels=nodes, head_labels=nodes)
    chances = chances.by(nodes)
    count, count_notes = _candidate_count(n_candidates, len(nodes))
    ranked, order = _candidates_first(digraph_of(arcs), count)
    node_worth, worth_notes = _worth(given_worth, nodes, order, generated)

    usual_slots = USUAL_SLOTS if generated or rule in ("normal", "power") else 1
    offer = _offer(ranked.tail_labels, count, caps, prices, chances, usual_slots, budget)
    n_levels = int(offer.slots.max())
    if n_levels == 1 and success is None and generated:
        assume("The normal curve gives one slot a chance of 0.0016 (give success).")

    by_row, by_arc = chance_tables(rule, chances, arcs, n_levels)
    if by_threshold:
        by_row, by_arc = _threshold_weights(arcs, by_row, by_arc)
    if len(by_row) > 1:
        by_row = by_row[order]

    kind = ThresholdInfluence if by_threshold else Influence
    return kind(
        ranked,
        by_row,
        by_arc,
        offer.slots,
        budget,
        offer.costs,
        budget_mode,
        worth=node_worth,
        samples=sample_count(samples),
        key=Stream.ESTIMATES.key(new_key(rng_unless_own(rng, generated))),
        notes=arcs.notes + chances.notes + count_notes + worth_notes + offer.notes,
    )


def influence_maximization(
    rng: np.random.Generator,
    *,
    graph: GraphLike | None = None,
    directed: bool | None = None,
    budget: float = 10,
    model: str = "cascade",
    weight: str | int | None = None,
    reverse: bool = False,
    success: NumbersLike | None = None,
    costs: NumbersLike = 1.0,
    worth: NumbersLike | None = None,
    slots: NumbersLike = 1,
    n_candidates: int | None = None,
    n_nodes: int | None = None,
    degree: float | None = None,
    budget_mode: str = "hard",
    samples: int | None = None,
) -> Influence:
    """Build an `influence` with the field's usual settings. `InfluenceMaximizationEnv` documents the options."""
    if success is None and graph is None:
        success = "weighted-cascade"
    return influence(**locals())


def _usual_chances(arcs: Graph, generated: bool) -> tuple[str | None, Graph]:
    """Return what stands in for `success`: a rule's name, or else the graph with its weights as probabilities."""
    if generated:
        return "normal", arcs
    if arcs.values is None:
        assume(WEIGHTED_CASCADE)
        return "weighted-cascade", arcs
    return None, with_chances(arcs, in_cascade=True)


def _candidate_count(asked: int | None, n_nodes: int) -> tuple[int, tuple[str, ...]]:
    """Return how many nodes can be bought, and a note if that is fewer than was asked for."""
    if asked is None:
        return n_nodes, ()
    count = checks.whole("n_candidates", asked)
    if count > n_nodes:
        return n_nodes, (f"n_candidates is {count:,}, but the graph has {n_nodes:,} nodes: all are candidates",)
    return count, ()


def _candidates_first(graph: Digraph, count: int) -> tuple[Digraph, Array]:
    """Return the graph renumbered so that the nodes of highest out-degree lead, and each new node's old number."""
    n_nodes = len(graph.tail_labels)
    if count == n_nodes:
        return graph, np.arange(n_nodes)
    by_degree = np.argsort(-np.bincount(graph.tails, minlength=n_nodes), kind="stable")
    order = np.concatenate([np.sort(by_degree[:count]), np.sort(by_degree[count:])])
    new_numbers = np.argsort(order).astype(np.int32)
    labels = [graph.tail_labels[node] for node in order]
    return Digraph(labels, labels, new_numbers[graph.tails], new_numbers[graph.heads], graph.most_arcs), order


def _worth(
    given: Numbers | None, nodes: Sequence[Any], order: Array, generated: bool
) -> tuple[Array | None, tuple[str, ...]]:
    """Return the nodes' worth in their new order, if it is given, and the notes of its reading."""
    if given is not None:
        worth, notes = worth_of(given, nodes, "node")
        return worth[order], notes
    if not generated:
        assume("Each node is worth 1 (give worth).")
    return None, ()


def _offer(
    nodes: Sequence[Any],
    count: int,
    slots: Numbers | None,
    costs: Numbers,
    chances: Numbers,
    usual_slots: int,
    budget: float,
) -> SlotsOnOffer:
    """Return the slots and costs of the first `count` nodes. Their tables may list the other nodes too."""
    candidates = nodes[:count]
    others = nodes[count:]
    costs = costs.by(candidates, others)
    caps = implied_levels(chances, costs) if slots is None else slots.by(candidates, others)
    if caps is None:
        caps = usual_slots
        levels = "one level" if usual_slots == 1 else f"{usual_slots} levels"
        assume(f"Each node has {levels} (give slots).")
    offer = read_slots(candidates, caps, costs, budget)
    if offer.slots.max() > MOST_SLOTS:
        raise InputError(f"slots is {offer.slots.max():,}: a cascade takes at most {MOST_SLOTS:,} levels")
    return offer


def _threshold_weights(graph: Graph, by_row: Array, by_arc: Array | None) -> tuple[Array, Array]:
    """Return the two factors with all of the weight in the arcs', where that into no node passes 1."""
    if by_row.shape[1] > 1:
        raise InputError("the threshold model has no levels: give slots as 1")
    weights = np.broadcast_to(by_row[:, 0], len(graph.tail_labels))[graph.tails]
    if by_arc is not None:
        weights = weights * by_arc[:, 0]
    sums = np.bincount(graph.heads, weights, len(graph.head_labels))
    if sums.max(initial=0) > 1 + ROUNDING:
        raise InputError(
            f"the weights into {graph.head_labels[int(sums.argmax())]} sum to {sums.max():.6g}, and the threshold "
            "model allows 1: scale them down, or give weight as false and no success"
        )
    fitted = weights / np.maximum(sums, 1)[graph.heads]
    return np.ones((1, 1)), fitted[:, None]
