"""The `success`, `weight` and `slots` options of the applications on graphs."""

import math

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...files import Graph, Numbers
from .graphs import weighted_cascade

NAMES = ("normal", "power", "weighted-cascade")  # The rules that `success` may name.
LAST_POWER_LEVEL = 41  # After it, the power curve passes 1.


def named_curve(name: str, n_levels: int) -> Array:
    """Return the probability of each slot, by one of the two curves q(i) of Hatano, Fukunaga and Kawarabayashi."""
    level = np.arange(1, n_levels + 1)
    if name == "normal":
        return np.asarray(np.exp(-((level - 15.0) ** 2) / 50) / math.sqrt(50 * math.pi))
    if n_levels > LAST_POWER_LEVEL:
        raise InputError(
            f"the power curve passes 1 after level {LAST_POWER_LEVEL}, and slots is {n_levels}: give fewer slots"
        )
    return np.asarray(np.exp(0.2 * (level - 30)) / 10)


def implied_levels(success: Numbers, costs: Numbers) -> int | None:
    """Return the number of slots, where an array by level gives it away."""
    if success.values.ndim > success.matched:
        return int(success.values.shape[-1])
    return costs.values.shape[1] if costs.values.ndim == 2 else None


def chance_tables(rule: str | None, given: Numbers, graph: Graph, n_levels: int) -> tuple[Array, Array | None]:
    """Return the tries' probabilities as two factors.

    The first is by (tail, level), or has one row for all tails. The second has shape (arcs, 1), or is None where the
    arcs are alike. `rule` is one of `NAMES`, or None if `given` holds the probabilities.
    """
    by_arc = graph.values
    success = given.values
    if rule == "weighted-cascade":
        shares = weighted_cascade(graph)
        by_row = np.ones((1, n_levels))
        by_arc = shares if by_arc is None else shares * by_arc
    elif rule:
        by_row = named_curve(rule, n_levels)[None]
    elif success.ndim == 1 and given.matched:
        by_row = np.repeat(success[:, None], n_levels, axis=1)
    elif success.ndim == 0:
        by_row = np.full((1, n_levels), float(success))
    else:
        by_row = np.atleast_2d(success)[:, :n_levels]
        n = len(graph.tail_labels)
        if success.shape[:-1] not in ((), (n,)) or success.shape[-1] < n_levels:
            raise InputError(
                f"success has shape {success.shape}: give {n_levels} probabilities (one per slot), "
                f"or an array of shape ({n}, {n_levels}) by element and slot"
            )
    if by_arc is not None:
        peak = by_row.max(axis=1)
        graph.check_probabilities(by_arc[:, 0] * (peak[0] if len(peak) == 1 else peak[graph.tails]))
    return by_row, by_arc
