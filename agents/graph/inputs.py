"""From states to the graph network's inputs: one graph that holds, side by side, what is still in play in each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine import messages
from ...envs.observations.candidates import candidates_of, level_gains_of
from ...envs.observations.drawing import graph_of
from ...problems.state import State
from ..network import LEGAL
from .schemas import Schema


class View(NamedTuple):
    """The graph observation of one state, without padding, and its gains."""

    nodes: Array
    edge_index: Array
    edges: Array
    context: Array
    candidates: Array
    summary: Array  # The candidates' context.
    level_gains: Array

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self)


def view_of(state: State) -> View:
    graph = graph_of(state)
    arrays = (graph.nodes, graph.edge_index, graph.edges, graph.context)
    return View(*arrays, *candidates_of(state), level_gains_of(state))


class Link(NamedTuple):
    receivers: Array
    senders: Array
    weights: Array
    n_receivers: int
    n_senders: int


class Batch(NamedTuple):
    inputs: dict[str, Array]  # By kind, of the nodes in play.
    links: dict[str, Link]  # By route, where it has edges.
    pools: dict[str, Link]  # By kind: the mean over each state's nodes.
    candidates: Array  # Of the legal purchases, as are the next two.
    states: Array
    actions: Array
    shape: tuple[int, int]  # States, and the most purchases that one has.


def batch_of(schema: Schema, views: Sequence[View]) -> Batch:
    whole, firsts = _joined(views)
    nodes, ends, weights = whole.nodes, whole.edge_index, np.ascontiguousarray(whole.edges[:, 0])
    states = np.repeat(np.arange(len(views)), np.diff(firsts))
    kinds, kept, gain_rows = _in_play(schema, whole)
    # An edge with a level holds for one slot, and is spent once its tail has bought that.
    current = np.ones(len(weights), bool)
    if whole.edges.shape[1] > 1:
        current = (whole.edges[:, 1] == 0) | (whole.edges[:, 1] > nodes[:, schema.column("level")].take(ends[0]))
    owned = np.array([*(kind.owned for kind in schema.kinds), False])
    order, starts = messages.sort_edges(ends, weights, current, kinds, kept, owned, schema.relation_table)
    marked = messages.marked_shares(ends, weights, nodes[:, schema.column(schema.marks)] > 0)
    budget, remaining = whole.context[:, 0], np.ascontiguousarray(whole.context[:, 1])
    left = np.maximum(remaining, 0) / np.where(budget > 0, budget, 1)

    places, members = np.zeros(len(nodes), np.int32), {}
    for number, kind in enumerate(schema.kinds):
        members[kind.name] = rows = np.flatnonzero(kept & (kinds == number))
        places[rows] = np.arange(len(rows))
    between, weights = places.take(ends.take(order, axis=1)), weights.take(order)
    purchases = members[schema.action]
    actions, candidates = purchases - firsts[states[purchases]], whole.candidates[gain_rows[purchases]]
    batch = Batch({}, {}, {}, candidates, states[purchases], actions, (len(views), _most_purchases(views)))
    for kind in schema.kinds:
        rows = members[kind.name]
        if len(rows) == 0:
            continue
        owners, inputs = states[rows], np.zeros((len(rows), schema.n_inputs(kind)), np.float32)
        messages.unit_free(nodes, rows, owners, schema.ways[kind.name], remaining, inputs)
        column = len(kind.columns) + schema.n_gains(kind)
        if kind.name == schema.action:
            inputs[:, len(kind.columns) : column] = np.concatenate([candidates, whole.summary[owners]], axis=1)
        elif kind.levels:
            inputs[:, len(kind.columns) : column] = whole.level_gains[gain_rows[rows]]
        inputs[:, -2], inputs[:, -1] = marked[rows], left[owners]
        for route in schema.routes_to[kind.name]:
            edges = slice(starts[route.relation], starts[route.relation + 1])
            if edges.stop > edges.start:
                receivers, senders = between[route.side, edges], between[1 - route.side, edges]
                shares = messages.mean_weights(receivers, weights[edges], owners, inputs[:, column : column + 2])
                batch.links[route.name] = Link(receivers, senders, shares, len(rows), len(members[route.sender]))
            column += 2
        shares = (1 / np.bincount(owners)[owners]).astype(np.float32)
        every = np.arange(len(rows), dtype=np.int32)
        batch.inputs[kind.name] = inputs
        batch.pools[kind.name] = Link(owners.astype(np.int32), every, shares, len(views), len(rows))
    return batch


def _most_purchases(views: Sequence[View]) -> int:
    return max(len(view.candidates) for view in views) - 1


def _joined(views: Sequence[View]) -> tuple[View, Array]:
    """One graph, with a row of each context by state, and where each state's nodes start."""
    nodes, ends, edges, contexts, candidates, summaries, levels = zip(*views, strict=True)
    firsts = np.cumsum([0, *map(len, nodes)])
    ends = tuple(part + first for part, first in zip(ends, firsts, strict=False))
    graph = (np.concatenate(nodes), np.concatenate(ends, axis=1), np.concatenate(edges), np.array(contexts))
    return View(*graph, np.concatenate(candidates), np.array(summaries), np.concatenate(levels)), firsts


def _in_play(schema: Schema, whole: View) -> tuple[Array, Array, Array]:
    """By node: its kind, whether it is still in play, and its row of the candidates or of the gains by level."""
    nodes = whole.nodes
    kinds, kept = np.full(len(nodes), len(schema.kinds), np.int8), np.zeros(len(nodes), bool)
    gain_rows = np.zeros(len(nodes), np.int64)
    for number, kind in reversed(list(enumerate(schema.kinds))):  # In a cascade, an element is also a target.
        rows = np.flatnonzero(nodes[:, schema.column(kind.name)])
        kinds[rows], kept[rows] = number, nodes[rows, schema.column(kind.closed_by)] == 0 if kind.closed_by else True
        if kind.levels:
            gain_rows[rows] = np.arange(len(rows))
            kept[rows] = whole.level_gains[:, 0] == 0
    actions = np.flatnonzero((kinds == 0) | (nodes[:, schema.column("stop")] > 0))
    gain_rows[actions], kept[actions] = np.arange(len(actions)), (nodes[actions, LEGAL] > 0) & (kinds[actions] == 0)
    return kinds, kept, gain_rows
