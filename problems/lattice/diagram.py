"""The lattice family's graph observation."""

import numpy as np

from ...arrays import Array
from ...engine.arcs import Arcs, row_of_each
from ..diagram import Columns, Diagram

COLUMNS = Columns(
    (
        *("stop", "legal", "element", "slot", "target", "district"),
        *("level", "slots", "cost", "chance", "worth", "reached", "found", "a", "b"),
    ),
    ("weight", "level"),
    ("budget", "remaining", "soft", "spreads", "gamma_shape", "max_users"),
)


def add_slots(diagram: Diagram, owners: Array, n_levels: int, costs: Array | float) -> None:
    diagram.check_room(len(owners) * n_levels, len(owners) * n_levels)
    levels = np.tile(np.arange(1, n_levels + 1), len(owners))
    slots = diagram.add_nodes("slot", len(levels), level=levels, cost=costs)
    diagram.add_edges(np.repeat(owners, n_levels), slots, level=levels)


def add_tries(diagram: Diagram, arcs: Arcs, tails: Array, heads: Array, room: int) -> None:
    """A try's probability is its edge's weight times its slot's chance. Where none fit so, each slot has its edges."""
    rows = row_of_each(arcs.starts)
    tails, heads, diagram.is_whole = tails[rows], heads[arcs.heads], True
    if len(arcs.uneven) == 0:
        diagram.set("slot", chance=arcs.even)
        return diagram.add_edges(tails, heads, room, weight=1)
    weights, chances = arcs.uneven.max(axis=1), np.zeros((len(arcs.starts) - 1, arcs.uneven.shape[1]))
    shapes = arcs.uneven / np.where(weights > 0, weights, 1)[:, None]
    chances[rows[weights > 0]] = shapes[weights > 0]
    if np.allclose(weights[:, None] * chances[rows], arcs.uneven, rtol=1e-9, atol=0):
        diagram.set("slot", chance=chances)
        return diagram.add_edges(tails, heads, room, weight=weights)
    arc, slot = np.nonzero(arcs.uneven)
    diagram.set("slot", chance=1)
    diagram.add_edges(tails[arc], heads[arc], weight=arcs.uneven[arc, slot], level=slot + 1)
