"""The lattice family's graph observation."""

import math

import numpy as np

from ...arrays import Array
from ...engine.arcs import Arcs, row_of_each
from ...problems.columns import LATTICE_GRAPH
from ...problems.lattice import BaseLatticeProblem, LatticeState
from ...problems.structures.coverage import Coverage
from ..budget_allocation.unknown_response import ResponseState
from ..influence.problem import Influence, InfluenceState
from ..power_allocation.crowds import NO_CAP
from ..power_allocation.problem import PowerAllocation, PowerState
from .graph import GraphObservation
from .ways import ways_there


def draw(problem: BaseLatticeProblem) -> GraphObservation:
    graph = GraphObservation(LATTICE_GRAPH, "element", problem.n_purchases)
    elements = graph.groups["element"]
    graph.set("element", slots=problem.slots)
    graph.set_context(soft=problem.soft)
    add_slots(graph, elements, problem.n_levels, problem.rules.costs)
    if isinstance(form := problem.form, Coverage):
        targets = graph.add_nodes("target", len(form.worth), worth=form.worth)
        add_tries(graph, form.arcs, elements, targets, problem._most_arcs)
        graph.is_whole = hasattr(problem.untouched(), "covered")
    elif isinstance(problem, Influence):
        others = graph.add_nodes("target", len(problem.nodes) - len(elements))
        nodes = graph.groups["target"] = np.append(elements, others)
        graph.set(nodes, target=1, worth=problem.data.worth)
        graph.set_context(spreads=1 if problem.data.thresholds is None else 2)
        add_slots(graph, others, problem.n_levels, 0.0)
        add_tries(graph, problem.data.forward, nodes, nodes, problem._most_arcs)
    elif isinstance(problem, PowerAllocation):
        _add_cells(graph, problem)
    problem.draw_graph(graph)
    return graph


def update(graph: GraphObservation, state: LatticeState) -> None:
    if isinstance(state, ResponseState):
        graph.set("element", a=state.belief()[:, 0], b=state.belief()[:, 1])
        graph.set("slot", chance=state.believed_arcs().even)
    if isinstance(state, InfluenceState):
        graph.set("target", reached=state.live.held)
    elif isinstance(state, PowerState):
        graph.set("target", reached=state.live.covered, found=state.live.users)
    elif "target" in graph.groups and hasattr(state, "covered"):
        graph.set("target", reached=state.covered())
    state.update_graph(graph)
    n, depth, column = state.problem.n_purchases, state.problem.n_levels, LATTICE_GRAPH.nodes.index
    slots = graph.groups["slot"][: n * depth : depth] + np.minimum(state.levels, depth - 1)
    cost = graph.nodes[slots, column("cost")] + ways_there(state)
    chance = graph.nodes[slots, column("chance")]
    unused = state.unused()
    graph.set("element", level=state.levels, cost=cost * unused, chance=chance * unused)


def _add_cells(graph: GraphObservation, problem: PowerAllocation) -> None:
    crowd = problem.data.crowd
    cells = graph.add_nodes("target", len(crowd.means), worth=crowd.means)
    districts = graph.add_nodes("district", crowd.districts.max() + 1)
    graph.add_edges(districts[crowd.districts], cells)
    graph.set("slot", chance=1)
    graph.set_context(gamma_shape=crowd.shape, max_users=crowd.cap % NO_CAP)
    room = 0
    if problem.grid:  # A cell whose centre is in reach lies wholly within half a diagonal more.
        room = np.minimum(np.pi * (problem.radii[:, -1] / problem.grid.side + 0.71) ** 2, len(cells)).sum()
    stations, slots = np.divmod(row_of_each(problem.data.starts), problem.n_levels)
    graph.add_edges(stations, cells[problem.data.cells], math.ceil(room), weight=1, level=slots + 1)
    graph.is_whole = True


def add_slots(graph: GraphObservation, owners: Array, n_levels: int, costs: Array | float) -> None:
    graph.check_room(len(owners) * n_levels, len(owners) * n_levels)
    levels = np.tile(np.arange(1, n_levels + 1), len(owners))
    slots = graph.add_nodes("slot", len(levels), level=levels, cost=costs)
    graph.add_edges(np.repeat(owners, n_levels), slots, level=levels)


def add_tries(graph: GraphObservation, arcs: Arcs, tails: Array, heads: Array, room: int) -> None:
    """A try's probability is its edge's weight times its slot's chance. Where none fit so, each slot has its edges."""
    rows = row_of_each(arcs.starts)
    tails, heads, graph.is_whole = tails[rows], heads[arcs.heads], True
    if len(arcs.uneven) == 0:
        graph.set("slot", chance=arcs.even)
        return graph.add_edges(tails, heads, room, weight=1)
    weights, chances = arcs.uneven.max(axis=1), np.zeros((len(arcs.starts) - 1, arcs.uneven.shape[1]))
    shapes = arcs.uneven / np.where(weights > 0, weights, 1)[:, None]
    chances[rows[weights > 0]] = shapes[weights > 0]
    if np.allclose(weights[:, None] * chances[rows], arcs.uneven, rtol=1e-9, atol=0):
        graph.set("slot", chance=chances)
        return graph.add_edges(tails, heads, room, weight=weights)
    arc, slot = np.nonzero(arcs.uneven)
    graph.set("slot", chance=1)
    graph.add_edges(tails[arc], heads[arc], weight=arcs.uneven[arc, slot], level=slot + 1)
