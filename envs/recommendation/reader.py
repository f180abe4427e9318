"""A recommendation instance from the user's options. What they leave out is generated, or neutral."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError
from ...files import Numbers, name_elements, read_numbers, read_table
from ...files.aliases import NumbersLike, TableLike
from ...files.assumptions import assume
from ...files.item_topics import MOST_TOPICS
from ...files.labels import first_labels
from ...files.options import is_generated, optional_numbers
from ..reading.items import count_levels, item_levels, read_item_tables, unit_costs
from ..reading.origin import by_element, generates
from .from_ratings import from_ratings, weights_by_topic
from .generator import costs_by_worth, random_preference, random_shares
from .problem import Recommendation
from .real_readers import Readers

USUAL_ITEMS = 100
USUAL_TOPICS = 15


class TopicTable(NamedTuple):
    """The option `topics`, read or generated."""

    labels: Sequence[Any]  # Of the items.
    shares: Array  # Shape (items, topics).
    topic_names: list[str] | None = None
    notes: tuple[str, ...] = ()


def recommendation(
    rng: np.random.Generator,
    *,
    topics: TableLike | None = None,
    preference: TableLike | None = None,
    level_probs: TableLike | None = None,
    costs: NumbersLike | None = None,
    budget: float = 100,
    n_items: int | None = None,
    n_topics: int | None = None,
    n_levels: int | None = None,
    concentration: float = 0.05,
    ratings: TableLike | None = None,
    cutoffs: NumbersLike | None = None,
    held_out: float | None = None,
) -> Recommendation | tuple[Recommendation, Readers]:
    """Build the instance that the options describe. `RecommendationEnv` documents them."""
    concentration = checks.number("concentration", concentration, 1e-6, 1e6)
    weights = optional_numbers("preference", preference)
    prices = optional_numbers("costs", costs)
    if ratings is not None:
        _refuse_beside_ratings({"level_probs": level_probs, "n_levels": n_levels, "n_topics": n_topics})
        if is_generated(preference) or is_generated(costs):
            raise InputError("nothing is generated beside ratings: give preference and costs, or leave them out")
        return from_ratings(
            ratings=ratings,
            topics=topics,
            cutoffs=cutoffs,
            held_out=held_out,
            n_items=n_items,
            weights=weights,
            prices=prices,
            budget=budget,
        )
    if cutoffs is not None or held_out:
        raise InputError("cutoffs and held_out are for real readers: give ratings too, or leave them out")

    chances = optional_numbers("level_probs", level_probs)
    own_tables = [by_element(weights), by_element(prices), by_element(chances, by_level=True)]
    generated = generates("topics", topics, {"n_items": n_items, "n_topics": n_topics}, own_tables)

    if generated:
        n_items = _count_items(n_items, first_labels(prices, chances))
        shares = random_shares(rng, n_items, _count_topics(n_topics, weights), concentration)
        table = TopicTable(range(n_items), shares)
    else:
        table = _read_topics(topics)
    labels = name_elements(table.labels, prices, chances)

    if is_generated(preference) or (weights is None and generated):
        weights = read_numbers("preference", random_preference(rng, table.shares.shape[1], concentration))
    weights = _weights_by_topic(weights, table)

    n_levels = count_levels(n_levels, generated, chances or level_probs, prices)
    level_chances = item_levels(rng, chances or level_probs, generated, len(labels), n_levels)
    if is_generated(costs) or (prices is None and generated):
        prices = read_numbers("costs", costs_by_worth(table.shares, weights.values, n_levels, budget))
    items = read_item_tables(labels, level_chances, prices or unit_costs())

    notes = table.notes + weights.notes + items.notes
    return Recommendation(labels, table.shares, weights.values, items.chances, items.costs, budget, notes)


def _refuse_beside_ratings(options: dict[str, Any]) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"with ratings, the tables and cutoffs settle {name}: leave it out")


def _count_items(n_items: int | None, named: list[str] | None) -> int:
    if n_items is None:
        n_items = len(named) if named else USUAL_ITEMS
    return checks.whole("n_items", n_items, high=10**7)


def _count_topics(n_topics: int | None, weights: Numbers | None) -> int:
    if n_topics is None:
        n_topics = USUAL_TOPICS if weights is None else weights.values.size
    return checks.whole("n_topics", n_topics, high=MOST_TOPICS)


def _read_topics(topics: TableLike | None) -> TopicTable:
    table = read_table(topics, "topics")
    shares = table.fractions(table.unlabelled()) if table.header else table.numbers()
    if shares.ndim != 2:
        raise InputError(f"topics has shape {shares.shape}: give a table of items by topics")
    if shares.shape[1] > MOST_TOPICS:
        raise InputError(f"{table.name} has {shares.shape[1]:,} topics, and the limit is {MOST_TOPICS:,}: use fewer")
    out_of_range = (shares < 0) | (shares > 1)
    if out_of_range.any():
        row, column = np.argwhere(out_of_range)[0]
        place = table.place(row, table.unlabelled()[column])
        raise InputError(f"{place}: {shares[row, column]:g} is not a share between 0 and 1")
    topic_names = [table.header[column] for column in table.unlabelled()] if table.header else None
    return TopicTable(table.distinct_labels(), shares, topic_names, table.note())


def _weights_by_topic(weights: Numbers | None, table: TopicTable) -> Numbers:
    """Return the weights in the order of the table's topics. Where none are given, they are equal."""
    n_topics = table.shares.shape[1]
    if weights is None:
        assume("The topics have equal weights, which sum to 1 (give preference).")
        return read_numbers("preference", np.full(n_topics, 1 / n_topics))
    return weights_by_topic(weights, table.topic_names or name_elements(range(n_topics), weights))
