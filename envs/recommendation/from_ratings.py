"""An instance for real readers, from a user's ratings and topics."""

from typing import Any

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError
from ...files import Numbers
from ...files.assumptions import assume
from ...files.item_topics import ItemTopics, read_item_topics
from ...files.ratings import Ratings, read_ratings
from ...files.wording import counted, some
from ..reading.items import rising_table
from .real_readers import ReaderRecommendation, Readers, panel_of
from .scale import Scale, scale_of

USUAL_HELD_OUT = 0.5
USUAL_RATED_ITEMS = 1000
MOST_RATED_ITEMS = 5000  # The belief keeps a covariance for each pair of them.
FEWEST_READERS = 2  # In the panel, and among those who are held out.


def from_ratings(
    *,
    ratings: Any,
    topics: Any,
    cutoffs: Any,
    held_out: float | None,
    n_items: int | None,
    weights: Numbers | None,
    prices: Numbers | None,
    budget: float,
) -> ReaderRecommendation | tuple[ReaderRecommendation, Readers]:
    """Build the instance from the panel's ratings alone, and the world from those of the readers who are held out."""
    if topics is None:
        raise InputError("ratings needs the topics of the items that were rated: give topics too")
    if n_items is not None:
        n_items = checks.whole("n_items", n_items, high=MOST_RATED_ITEMS)
    table = read_ratings(ratings)
    known = read_item_topics(topics, set(table.items).__contains__)
    scale = scale_of(table, cutoffs)
    is_held_out = _held_out(table, held_out)

    shares_by_item = _shares_by_item(table, known)
    has_topics = shares_by_item.sum(axis=1) > 0
    items = _chosen_items(table, ~is_held_out, has_topics, n_items)
    labels = [table.items[item] for item in items]
    shares = shares_by_item[items]
    responses = response_table(table, items, scale)

    notes = table.notes + known.notes
    if weights is None:
        assume("A topic's weight is its mean share of the items (give preference).")
        preference = shares.mean(axis=0)
    else:
        weights = weights_by_topic(weights, known.topics)
        preference = weights.values
        notes += weights.notes
    costs = None
    if prices is None:
        assume("An item costs 1 plus the response to it (give costs).")
    else:
        prices = prices.by(labels, spare=[*table.items, *known.items])
        costs = rising_table(prices, len(labels), len(scale.cutoffs) + 1)
        notes += prices.notes

    panel = panel_of(responses[~is_held_out], len(scale.cutoffs))
    problem = ReaderRecommendation(labels, shares, preference, panel, scale, budget, costs, notes)
    if not is_held_out.any():
        return problem
    return problem, Readers(responses[is_held_out])


def weights_by_topic(weights: Numbers, topics: Any) -> Numbers:
    """Return the option `preference` in the order of the topics' names."""
    weights = weights.by(topics)
    if weights.values.shape != (len(topics),):
        raise InputError(f"preference has shape {weights.values.shape}: give {len(topics)} numbers, one per topic")
    weights.require(weights.values >= 0, "is negative: give 0 or more")
    return weights


def most_rated(table: Ratings, in_panel: Array) -> Array:
    """Return the items that the panel rated, those with the most ratings first. Ties go to the earlier label."""
    counts = np.bincount(table.item_of[in_panel[table.reader_of]], minlength=len(table.items))
    return np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]


def response_table(table: Ratings, items: Array, scale: Scale) -> Array:
    """Return every reader's response to these items, with shape (readers, items). It is 0 without a rating."""
    checks.room_for("the table of readers by items", len(table.readers) * len(items), 3)
    place_of = np.full(len(table.items), -1)
    place_of[items] = np.arange(len(items))
    places = place_of[table.item_of]
    is_kept = places >= 0
    responses = np.zeros((len(table.readers), len(items)), np.int8)
    responses[table.reader_of[is_kept], places[is_kept]] = scale.responses(table.values[is_kept])
    return responses


def _held_out(table: Ratings, share: float | None) -> Array:
    """Mark the readers who are played. They are spread evenly over the labels, so at a half they are every second."""
    share = USUAL_HELD_OUT if share is None else checks.number("held_out", share, high=1)
    n_readers = len(table.readers)
    is_held_out = np.diff(np.floor(np.arange(n_readers + 1) * share + 1e-9)) > 0
    n_played = int(is_held_out.sum())
    n_known = n_readers - n_played
    if n_known < FEWEST_READERS or (share > 0 and n_played < FEWEST_READERS):
        raise InputError(
            f"{table.name} has {counted(n_readers, 'reader')}, which leaves {n_known:,} for the model and {n_played:,} "
            f"to play. Each needs {FEWEST_READERS} at least: give more readers, or another held_out"
        )
    if n_played:
        assume(f"The model knows {n_known:,} of the readers, and each episode is one of the other {n_played:,}.")
    else:
        assume(f"The model knows all {n_known:,} readers, so a simulated episode draws its responses from the model.")
    assume("An item that a reader did not rate has the response 0.")
    return is_held_out


def _shares_by_item(table: Ratings, known: ItemTopics) -> Array:
    """Return the shares of each rated item, with shape (items, topics). They are 0 where none are given."""
    row_of = {item: row for row, item in enumerate(known.items)}
    rows = np.array([row_of.get(item, -1) for item in table.items])
    shares: Array = known.shares[rows] * (rows >= 0)[:, None] if known.items else np.zeros((len(rows), 0))
    if not shares.any():
        raise InputError(
            f"no item of {table.name}, such as {some(table.items, 3)}, has a topic in topics, which lists "
            f"{some(known.items, 3) or 'nothing'}: give both tables the same labels"
        )
    return shares


def _chosen_items(table: Ratings, in_panel: Array, has_topics: Array, n_items: int | None) -> Array:
    """Return the items with topics that the panel rated most, and report those that are left out."""
    if not has_topics.all():
        without = some([table.items[item] for item in np.flatnonzero(~has_topics)], 5)
        assume(f"Items without a topic are left out: {without}.")
    rated = most_rated(table, in_panel)
    rated = rated[has_topics[rated]]
    if rated.size == 0:
        raise InputError(f"the model's readers in {table.name} rated no item that has a topic: give more ratings")
    kept = rated[: n_items or USUAL_RATED_ITEMS]
    n_with_topics = int(has_topics.sum())
    keeps_all = len(kept) == len(rated)
    if keeps_all and len(kept) < n_with_topics:
        assume(f"Only the {len(kept):,} of the {n_with_topics:,} items that the model's readers rated are used.")
    elif not keeps_all and n_items is None:
        assume(f"Only the {len(kept):,} most rated of the {n_with_topics:,} items are used (give n_items).")
    return kept
