"""Random topics, preferences and costs for recommendation, as Fukunaga et al. draw them."""

import numpy as np

from ... import checks
from ...arrays import Array
from ..item_generator import paper_costs


def random_shares(rng: np.random.Generator, n_items: int, n_topics: int, concentration: float) -> Array:
    """Draw each item's topic mix from a Dirichlet law. The shape is (items, topics)."""
    checks.room_for("the table of items by topics", n_items * n_topics, 48)
    return rng.dirichlet(np.full(n_topics, concentration), n_items).clip(0, 1)


def random_preference(rng: np.random.Generator, n_topics: int, concentration: float) -> Array:
    """Draw the topics' weights from a Dirichlet law."""
    return rng.dirichlet(np.full(n_topics, concentration))


def costs_by_worth(shares: Array, preference: Array, n_levels: int, budget: float) -> Array:
    """Charge `budget` times the share of the preference that an item covers alone. The shape is (items, levels)."""
    total = preference.sum()
    alone = shares @ preference / (total if total else 1)
    return paper_costs(budget, alone[:, None] * np.arange(1, n_levels + 1) / n_levels)
