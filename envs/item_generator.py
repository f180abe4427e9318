"""What the generated instances of the items family share. Both rules are those of Fukunaga et al."""

import numpy as np

from .. import checks
from ..arrays import Array

USUAL_LEVELS = 3


def random_chances(rng: np.random.Generator, n_items: int, n_levels: int) -> Array:
    """Draw each item's probabilities from Dirichlet(1). The shape is (items, levels)."""
    checks.room_for("the table of items by levels", n_items * n_levels, 64)
    return rng.dirichlet(np.ones(n_levels), n_items)


def paper_costs(budget: float, alone: Array) -> Array:
    """Return c(i, j) = ceil(max(budget * alone(i, j), 1)), where `alone` is f of item i alone at level j."""
    costs: Array = np.ceil(np.maximum(checks.number("budget", budget) * alone - 1e-9, 1))
    return costs
