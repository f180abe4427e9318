"""The `success`, `weight` and `slots` options of the applications on graphs."""

import math
import os
from typing import Any

import numpy as np

from ... import checks
from ...arrays import Array
from ...errors import InputError, unknown
from ...files import Graph

NAMES = ("normal", "power", "weighted-cascade")


def named_curve(name: str, n_levels: int) -> Array:
    """The two curves q(i) of Hatano et al."""
    level = np.arange(1, n_levels + 1)
    if name == "normal":
        return np.asarray(np.exp(-((level - 15.0) ** 2) / 50) / math.sqrt(50 * math.pi))
    if n_levels > 41:
        raise InputError(f"the power curve passes 1 after level 41, and slots is {n_levels}: give fewer slots")
    return np.asarray(np.exp(0.2 * (level - 30)) / 10)


def parse_success(success: Any, weighted: bool) -> str | Array:
    if success is None:
        return np.array(1.0) if weighted else "normal"
    if isinstance(success, str) and success in NAMES:
        return success
    if isinstance(success, str) and not os.path.exists(success):
        raise unknown("success", success, NAMES)
    return checks.probabilities("success", success)


def implied_levels(success: str | Array, costs: Any) -> int | None:
    """The number of slots, where an array by level gives it away."""
    if not isinstance(success, str) and success.ndim:
        return int(success.shape[-1])
    table = checks.array("costs", costs)
    return table.shape[1] if table.ndim == 2 else None


def chance_tables(success: str | Array, graph: Graph, n_levels: int) -> tuple[Array, Array | None]:
    """Probabilities as a factor by (source, level) and, where edges differ, a factor by (edge, 1)."""
    by_arc = graph.values
    if isinstance(success, str) and success == "weighted-cascade":
        shares = 1 / np.bincount(graph.heads)[graph.heads][:, None]
        by_row, by_arc = np.ones((1, n_levels)), shares if by_arc is None else shares * by_arc
    elif isinstance(success, str):
        by_row = named_curve(success, n_levels)[None]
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
