"""An instance of budget allocation, from a user's options."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError
from ...files import Graph, Numbers, name_elements, read_bipartite, read_numbers
from ...files.aliases import GraphLike, NumbersLike, TableLike
from ...files.assumptions import assume
from ...files.labels import first_labels
from ...files.options import is_generated, optional_numbers, read_success
from ..reading.graphs import check_needs_no_graph, digraph_of, graph_of, weight_unless_ignored, with_chances
from ..reading.origin import by_element, generates
from ..reading.slots import SlotsOnOffer, read_slots, slots_within
from ..reading.success import NAMES, chance_tables, implied_levels
from ..reading.worth import worth_of
from .generator import MOST_SLOTS, USUAL_CUSTOMERS, USUAL_MEDIA, power_law_graph, random_slots
from .prior_reader import prior_table, read_prior
from .problem import BudgetAllocation
from .unknown_response import UnknownResponse

NEGLIGIBLE = 1e-12  # A customer's chance of being missed, below which more slots are not offered.


class _Given(NamedTuple):
    """The options that hold numbers."""

    rule: str | None  # The name of a rule that stands in for `chances`.
    chances: Numbers
    costs: Numbers
    caps: Numbers | None
    worth: Numbers | None
    prior: Numbers | None

    @property
    def is_cube(self) -> bool:
        """Whether the chances go by (medium, customer, slot)."""
        return self.chances.values.ndim == 3

    def own_data(self) -> list[Numbers | None]:
        """Return those that tell media or customers apart."""
        plain = map(by_element, (self.costs, self.caps, self.worth))
        return [*plain, by_element(self.chances, by_level=True), by_element(self.prior, by_level=True)]


def budget_allocation(
    rng: np.random.Generator,
    *,
    graph: GraphLike | None = None,
    n_media: int | None = None,
    n_customers: int | None = None,
    slots: NumbersLike | None = None,
    success: NumbersLike | None = None,
    weight: str | int | None = None,
    reverse: bool = False,
    costs: NumbersLike = 1.0,
    budget: float = 100,
    budget_mode: str = "hard",
    worth: NumbersLike | None = None,
    prior: TableLike | None = None,
) -> BudgetAllocation:
    """Build the instance that the options describe. `BudgetAllocationEnv` documents them."""
    if prior is not None and (success is not None or weight not in (None, False)):
        raise InputError("prior makes each medium's chance unknown: leave success and weight out")
    budget = checks.number("budget", budget)
    given = _read_numbers(success, costs, slots, worth, prior)

    own_graph = given.chances if graph is None and given.is_cube else graph
    generated = generates("graph", own_graph, {"n_media": n_media, "n_customers": n_customers}, given.own_data())
    if graph is not None:
        edges = _read_edges(graph, weight, reverse, given.prior or success)
    else:
        check_needs_no_graph(weight, reverse)
        edges = _generated_edges(rng, n_media, n_customers, given) if generated else _edges_of_cube(given.chances)
    if generated and success is None:
        given = given._replace(rule="normal")

    media = name_elements(edges.tail_labels, given.chances, given.prior, given.costs, given.caps)
    customers = name_elements(edges.head_labels, given.worth)
    edges = dataclasses.replace(edges, tail_labels=media, head_labels=customers)
    given = given._replace(chances=given.chances.by(media), costs=given.costs.by(media))
    customer_worth, worth_notes = _worth(given.worth, customers, generated)
    notes = edges.notes + given.chances.notes + worth_notes

    offer, n_levels, uncapped = _offer(rng, edges, given, budget, is_generated(slots), generated)

    if given.prior is not None:
        matched = given.prior.by(media)
        return UnknownResponse(
            digraph_of(edges),
            prior_table(matched, media),
            n_levels,
            offer.slots,
            budget,
            offer.costs,
            budget_mode,
            worth=customer_worth,
            notes=notes + matched.notes + offer.notes,
        )
    by_row, by_arc = _chances(given, edges, n_levels)
    return BudgetAllocation(
        digraph_of(edges),
        by_row,
        by_arc,
        offer.slots,
        budget,
        offer.costs,
        budget_mode,
        worth=customer_worth,
        uncapped=uncapped,
        notes=notes + offer.notes,
    )


def _read_numbers(
    success: NumbersLike | None,
    costs: NumbersLike,
    slots: NumbersLike | None,
    worth: NumbersLike | None,
    prior: TableLike | None,
) -> _Given:
    rule, chances = read_success(success, NAMES)
    return _Given(
        rule,
        chances,
        read_numbers("costs", costs),
        optional_numbers("slots", slots),
        optional_numbers("worth", worth),
        read_prior(prior),
    )


def _read_edges(
    source: GraphLike, weight: str | int | None, reverse: bool, success: NumbersLike | Numbers | None
) -> Graph:
    """Read the user's graph. Its weights are the chances, unless `success` or a prior gives those."""
    edges = read_bipartite(source, weight_unless_ignored(weight, success), reverse)
    if success is not None:
        return edges
    if edges.values is None:
        assume("A slot is sure to win each customer of its medium (give success).")
    return with_chances(edges, in_cascade=False)


def _generated_edges(rng: np.random.Generator, n_media: int | None, n_customers: int | None, given: _Given) -> Graph:
    """Generate a graph of the size that was asked for, or that the tables imply."""
    if n_media is None:
        n_media = _implied_media(given)
    if n_customers is None:
        n_customers = len(given.worth.values) if given.worth and given.worth.values.ndim else USUAL_CUSTOMERS
    n_media = checks.whole("n_media", n_media, high=10**7)
    n_customers = checks.whole("n_customers", n_customers, high=10**8)
    return graph_of(power_law_graph(rng, n_media, n_customers))


def _implied_media(given: _Given) -> int:
    if labels := first_labels(given.chances, given.prior, given.costs, given.caps):
        return len(labels)
    for table in (given.chances, given.prior):
        if table is not None and table.values.ndim == 2:
            return len(table.values)
    return USUAL_MEDIA


def _edges_of_cube(cube: Numbers) -> Graph:
    """Return the graph in which a medium has the customers whom some slot of it can win."""
    n_media, n_customers, _ = cube.values.shape
    tails, heads = np.nonzero(cube.values.any(axis=2))
    return Graph(range(n_media), range(n_customers), tails, heads)


def _worth(given: Numbers | None, customers: Sequence[Any], generated: bool) -> tuple[Array | None, tuple[str, ...]]:
    """Return each customer's worth, if it is given, and the notes of its reading."""
    if given is not None:
        return worth_of(given, customers, "customer")
    if not generated:
        assume("Each customer is worth 1 (give worth).")
    return None, ()


def _offer(
    rng: np.random.Generator, edges: Graph, given: _Given, budget: float, caps_generated: bool, graph_generated: bool
) -> tuple[SlotsOnOffer, int, bool]:
    """Return the slots and costs, the most slots that such an instance can have, and whether no cap was set."""
    media = edges.tail_labels
    caps: Any = given.caps or implied_levels(given.chances, given.costs)
    if caps_generated or (caps is None and graph_generated):
        return read_slots(media, random_slots(rng, len(media)), given.costs, budget), MOST_SLOTS, False
    uncapped = caps is None
    if uncapped:
        caps = _useful_slots(edges, given, budget)
    offer = read_slots(media, caps, given.costs, budget)
    return offer, int(offer.slots.max()), uncapped


def _useful_slots(edges: Graph, given: _Given, budget: float) -> Array:
    """Return as many slots as the budget pays for, or as leave no customer a chance worth counting of being missed."""
    counts = slots_within(given.costs, len(edges.tail_labels), budget) + 1
    if given.rule is None and given.prior is None:
        with np.errstate(divide="ignore"):
            enough = np.ceil(math.log(NEGLIGIBLE) / np.log1p(-_least_chances(edges, given.chances)))
        counts = np.minimum(counts, np.maximum(1, enough))
    if counts.max() > checks.MAX_LEVELS:
        raise InputError(f"the budget pays for over {checks.MAX_LEVELS:,} slots of a medium: give costs, or slots")
    assume("No medium has a cap (give slots).")
    return counts


def _least_chances(edges: Graph, chances: Numbers) -> Array:
    """Return by medium the least chance above 0 that a slot has of a customer. All of its slots are alike."""
    n_media = len(edges.tail_labels)
    by_row, by_arc = chance_tables(None, chances, edges, 1)
    by_edge = np.broadcast_to(by_row[:, 0], n_media)[edges.tails]
    if by_arc is not None:
        by_edge = by_edge * by_arc[:, 0]
    least = np.ones(n_media)
    np.minimum.at(least, edges.tails[by_edge > 0], by_edge[by_edge > 0])
    return least


def _chances(given: _Given, edges: Graph, n_levels: int) -> tuple[Array, Array | None]:
    """Return the two factors of the probabilities that `BudgetAllocation` takes."""
    if not given.is_cube:
        return chance_tables(given.rule, given.chances, edges, n_levels)
    cube = given.chances.values
    sizes = (len(edges.tail_labels), len(edges.head_labels))
    if cube.shape[:2] != sizes:
        raise InputError(f"success has shape {cube.shape}, but the graph has {sizes} media and customers")
    by_arc = cube[edges.tails, edges.heads]
    if edges.values is not None:
        by_arc = by_arc * edges.values
        edges.check_probabilities(by_arc.max(axis=1))
    if by_arc.shape[1] < n_levels:
        raise InputError(f"success has {by_arc.shape[1]} slots, but slots is {n_levels}: make them agree")
    return np.ones((1, n_levels)), by_arc[:, :n_levels]
