"""An instance of budget allocation, from a user's options."""

import dataclasses
import math
from typing import Any

import numpy as np

from ... import checks
from ...arrays import Array
from ...engine.jit import kernel
from ...errors import InputError
from ...files import Graph, Numbers, name_elements, read_bipartite, read_numbers
from ...files.assumptions import assume
from ...files.labels import first_labels
from ...files.options import is_generated, optional_numbers, read_success
from ...problems.lattice import slot_counts, slots_within
from ..reading.graphs import check_needs_no_graph, weight_unless_ignored, with_chances
from ..reading.origin import by_element, generates
from ..reading.success import NAMES, chance_tables, implied_levels
from ..reading.worth import worth_of
from .problem import BudgetAllocation
from .unknown_response import UnknownResponse, prior_table, read_prior

FEWEST_SLOTS, MOST_SLOTS = 20, 30
NEGLIGIBLE = 1e-12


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


def _generated(
    rng: np.random.Generator, n_media: int | None, n_customers: int | None, worth: Numbers | None, *by_medium: Any
) -> Graph:
    """Its size is what was asked for, or what the tables imply."""
    rows = [len(table.values) for table in by_medium[:2] if table is not None and table.values.ndim == 2]
    media = len(first_labels(*by_medium) or ()) or [*rows, 100][0]
    customers = len(worth.values) if worth is not None and worth.values.ndim else 10_000
    return generate_graph(
        rng,
        checks.whole("n_media", media if n_media is None else n_media, high=10**7),
        checks.whole("n_customers", customers if n_customers is None else n_customers, high=10**8),
    )


def _uncapped(edges: Graph, rule: str | None, chances: Numbers, costs: Numbers, budget: float) -> Array:
    """As many slots as the budget pays for, or as leave no customer a chance worth counting of being missed."""
    n = len(edges.tail_labels)
    counts = slots_within(costs, n, budget) + 1
    if rule is None:
        by_row, by_arc = chance_tables(None, chances, edges, 1)
        by_edge = np.broadcast_to(by_row[:, 0], n)[edges.tails] * (1 if by_arc is None else by_arc[:, 0])
        least = np.ones(n)
        np.minimum.at(least, edges.tails[by_edge > 0], by_edge[by_edge > 0])
        with np.errstate(divide="ignore"):
            counts = np.minimum(counts, np.maximum(1, np.ceil(math.log(NEGLIGIBLE) / np.log1p(-least))))
    if counts.max() > checks.MAX_LEVELS:
        raise InputError(f"the budget pays for over {checks.MAX_LEVELS:,} slots of a medium: give costs, or slots")
    assume("No medium has a cap (give slots).")
    return counts


def budget_allocation(
    rng: np.random.Generator,
    *,
    graph: Any = None,
    n_media: int | None = None,
    n_customers: int | None = None,
    slots: Any = None,
    success: Any = None,
    weight: Any = None,
    reverse: bool = False,
    costs: Any = 1.0,
    budget: float = 100,
    budget_mode: str = "hard",
    worth: Any = None,
    prior: Any = None,
) -> BudgetAllocation:
    if prior is not None and not (success is None and weight in (None, False)):
        raise InputError("prior makes each medium's chance unknown: leave success and weight out")
    budget, (rule, chances) = checks.number("budget", budget), read_success(success, NAMES)
    costs, caps = read_numbers("costs", costs), optional_numbers("slots", slots)
    worth, prior = optional_numbers("worth", worth), read_prior(prior)
    cube = chances.values if chances.values.ndim == 3 else None
    data = [*map(by_element, (costs, caps, worth)), by_element(chances, True), by_element(prior, True)]
    sizes = {"n_media": n_media, "n_customers": n_customers}
    generated = generates("graph", cube if graph is None else graph, sizes, data)
    if graph is None:
        check_needs_no_graph(weight, reverse)
    if generated:
        edges = _generated(rng, n_media, n_customers, worth, chances, prior, costs, caps)
        rule = "normal" if success is None else rule
    elif graph is None:
        tails, heads = np.nonzero(chances.values.any(axis=2))
        edges = Graph(range(len(chances.values)), range(chances.values.shape[1]), tails, heads)
    else:
        edges = read_bipartite(graph, weight_unless_ignored(weight, prior or success), reverse)
        if success is None and prior is None:
            edges = with_chances(edges, in_cascade=False)
            assume(*["A slot is sure to win each customer of its medium (give success)."] * (edges.values is None))

    media, customers = name_elements(edges.tail_labels, chances, prior, costs, caps), edges.head_labels
    n, chances, prices = len(media), chances.by(media), costs.by(media)
    notes = edges.notes + chances.notes
    if worth is not None:
        customers = name_elements(customers, worth)
        worth, more = worth_of(worth, customers, "customer")
        notes += more
    elif not generated:
        assume("Each customer is worth 1 (give worth).")
    edges = dataclasses.replace(edges, tail_labels=media, head_labels=customers, notes=notes)

    by_arc = None if cube is None else _from_cube(chances.values, edges)
    counts: Any = caps or implied_levels(chances, prices)
    uncapped = counts is None and not (generated or is_generated(slots))
    if is_generated(slots) or (counts is None and generated):
        counts, n_levels = rng.integers(FEWEST_SLOTS, MOST_SLOTS + 1, n), MOST_SLOTS
    else:
        if uncapped:
            counts = _uncapped(edges, "prior" if prior else rule, chances, prices, budget)
        n_levels = int(slot_counts(counts, media, prices, budget).max())
    checks.room_for("the table of media by slots", n * n_levels, 64)
    options = {"worth": worth, "costs": costs, "budget_mode": budget_mode, "n_levels": n_levels}
    if prior is not None:
        prior = prior.by(media)
        edges = dataclasses.replace(edges, notes=notes + prior.notes)
        return UnknownResponse(edges, prior_table(prior, media), counts, budget, **options)
    if by_arc is None:
        by_row, by_arc = chance_tables(rule, chances, edges, n_levels)
    elif by_arc.shape[1] < n_levels:
        raise InputError(f"success has {by_arc.shape[1]} slots, but slots is {n_levels}: make them agree")
    else:
        by_row, by_arc = np.ones((1, n_levels)), by_arc[:, :n_levels]
    return BudgetAllocation(edges, by_row, by_arc, counts, budget, **options)._variant(uncapped=uncapped)
