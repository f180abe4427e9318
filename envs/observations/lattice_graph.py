"""The lattice family's graph observation."""

import numpy as np

from ...arrays import Array
from ...engine.arcs import Arcs, row_of_each
from ...engine.jit import helper
from ...problems.columns import LATTICE_GRAPH
from ...problems.derived import structure_of
from ...problems.lattice import BaseLatticeProblem, LatticeState
from ...problems.structures.coverage import Coverage
from .graph import GraphObservation, check_size
from .hooks import draw_objective
from .ways import ways_there

LEVEL = LATTICE_GRAPH.nodes.index("level")
COST = LATTICE_GRAPH.nodes.index("cost")
CHANCE = LATTICE_GRAPH.nodes.index("chance")


def draw(problem: BaseLatticeProblem) -> GraphObservation:
    """Draw each element, joined to a node for each of its slots."""
    graph = GraphObservation(LATTICE_GRAPH, "element", problem.n_purchases)
    graph.set("element", slots=problem.slots)
    graph.set_context(soft=problem.soft)
    add_slots(graph, graph.groups["element"], problem.n_levels, problem.rules.costs)
    return graph


@draw_objective.register
def _draw_structure(problem: BaseLatticeProblem, graph: GraphObservation) -> None:
    """Show a declared coverage. The graph is not whole, since only the application knows which targets are covered."""
    structure = structure_of(problem)
    if isinstance(structure, Coverage):
        add_coverage(graph, structure)


def update(graph: GraphObservation, state: LatticeState) -> None:
    """Write each element's level, and the cost and the chance of its next slot."""
    problem = state.problem
    ways = np.zeros(problem.n_purchases) + ways_there(state)
    dearest = _write_next_slots(graph.nodes, graph.groups["slot"], problem.n_levels, state.levels, problem.slots, ways)
    check_size("cost", dearest)


@helper
def _write_next_slots(
    nodes: Array, slot_nodes: Array, n_levels: int, levels: Array, slots: Array, ways: Array
) -> float:
    """Do the writing for `update`, and return the highest cost. An element with no slot left has no cost or chance."""
    dearest = 0.0
    for element in range(len(levels)):
        next_slot = slot_nodes[element * n_levels + min(levels[element], n_levels - 1)]
        has_slots = levels[element] < slots[element]
        cost = (nodes[next_slot, COST] + ways[element]) * has_slots
        nodes[element, LEVEL] = levels[element]
        nodes[element, COST] = cost
        nodes[element, CHANCE] = nodes[next_slot, CHANCE] * has_slots
        dearest = max(dearest, cost)
    return dearest


def add_slots(graph: GraphObservation, owners: Array, n_levels: int, costs: Array | float) -> None:
    """Give each of the nodes `owners` a node for each of its `n_levels` slots, which has that slot's cost."""
    graph.check_room(len(owners) * n_levels, len(owners) * n_levels)
    levels = np.tile(np.arange(1, n_levels + 1), len(owners))
    slots = graph.add_nodes("slot", len(levels), level=levels, cost=costs)
    graph.add_edges(np.repeat(owners, n_levels), slots, level=levels)


def add_coverage(graph: GraphObservation, coverage: Coverage, most_arcs: int = 0) -> None:
    """Add a node for each target, and an edge from each element that can cover it. `most_arcs` is as in `add_tries`."""
    targets = graph.add_nodes("target", len(coverage.worth), worth=coverage.worth)
    add_tries(graph, coverage.arcs, graph.groups["element"], targets, most_arcs)


def add_tries(graph: GraphObservation, arcs: Arcs, tail_nodes: Array, head_nodes: Array, most_arcs: int) -> None:
    """Add an edge for each arc, so that a try's probability is its edge's weight times its slot's chance.

    Where the probabilities are no such products, each slot has edges of its own.

    Parameters
    ----------
    graph
        It has the slots of all of `tail_nodes`.
    arcs
        The arcs, with their probabilities by slot.
    tail_nodes, head_nodes
        The graph's node for each tail, and for each head.
    most_arcs
        How many arcs another instance with the same options can have, or 0 where the arcs are given.
    """
    rows = row_of_each(arcs.starts)
    tails = tail_nodes[rows]
    heads = head_nodes[arcs.heads]
    if len(arcs.uneven) == 0:
        graph.set("slot", chance=arcs.even)
        graph.add_edges(tails, heads, most_arcs, weight=1)
        return

    weights = arcs.uneven.max(axis=1)
    is_possible = weights > 0
    chances = np.zeros((len(arcs.starts) - 1, arcs.uneven.shape[1]))
    chances[rows[is_possible]] = arcs.uneven[is_possible] / weights[is_possible, None]
    if np.allclose(weights[:, None] * chances[rows], arcs.uneven, rtol=1e-9, atol=0):
        graph.set("slot", chance=chances)
        graph.add_edges(tails, heads, most_arcs, weight=weights)
        return

    arc, slot = np.nonzero(arcs.uneven)
    graph.set("slot", chance=1)
    graph.add_edges(tails[arc], heads[arc], weight=arcs.uneven[arc, slot], level=slot + 1)
