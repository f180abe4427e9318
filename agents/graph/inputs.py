"""From states to the graph network's inputs: one graph that holds, side by side, what is still in play in each.

A node is in play while it can still bear on a decision: a legal purchase, say, or a target that is not yet reached.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine import messages
from ...envs.observations.candidates import candidates_of, level_gains_of
from ...envs.observations.drawing import graph_of
from ...problems.state import State
from ..network import LEGAL
from .schemas import ACTION_KIND, N_DEGREES, TAIL, Kind, Schema

# Columns of the graph observation.
EDGE_WEIGHT = 0
EDGE_LEVEL = 1  # Only in a family whose edges may hold for one level.
BUDGET = 0  # Of the context.
REMAINING = 1  # Of the context.
LEVEL_CLOSED = 0  # Of the gains by level: it marks a level that is bought, beyond the budget or impossible.


class View(NamedTuple):
    """The graph observation of one state, without padding, and its gains."""

    nodes: Array  # Shape (nodes, columns).
    edge_index: Array  # Shape (2, edges): the tails, and then the heads.
    edges: Array  # Shape (edges, columns).
    context: Array  # Shape (entries,).
    candidates: Array  # Shape (actions, columns).
    summary: Array  # The candidates' context, with shape (entries,).
    level_gains: Array  # Shape (nodes that stand for a level, columns).

    @property
    def nbytes(self) -> int:
        """The memory that its arrays take."""
        return sum(array.nbytes for array in self)


def view_of(state: State) -> View:
    """Collect all that the graph network reads of a state."""
    graph = graph_of(state)
    arrays = (graph.nodes, graph.edge_index, graph.edges, graph.context)
    return View(*arrays, *candidates_of(state), level_gains_of(state))


class Link(NamedTuple):
    """Weighted edges along which messages pass. Each array has shape (edges,)."""

    receivers: Array
    senders: Array
    weights: Array
    n_receivers: int
    n_senders: int


class Batch(NamedTuple):
    """The network's inputs for several states. The nodes in play are numbered within their kind."""

    inputs: dict[str, Array]  # By kind, with shape (nodes, inputs).
    links: dict[str, Link]  # By direction, where it has edges.
    pools: dict[str, Link]  # By kind: the link that takes the mean over each state's nodes.
    candidates: Array  # Shape (legal purchases, columns).
    states: Array  # The state of each legal purchase.
    actions: Array  # The action of each legal purchase, in its own state.
    shape: tuple[int, int]  # The number of states, and the most purchases that one has.


def batch_of(schema: Schema, views: Sequence[View]) -> Batch:
    """Join the views of several states into the network's inputs."""
    graph = _JoinedGraph(schema, views)
    inputs = {}
    links: dict[str, Link] = {}
    pools = {}
    for kind in schema.kinds:
        if len(graph.members[kind.name]) > 0:
            inputs[kind.name] = graph.inputs_of(kind)
            links |= graph.links_to(kind, inputs[kind.name])
            pools[kind.name] = graph.pool_of(kind)
    purchases = graph.members[schema.action]
    states = graph.owners[schema.action]
    actions = purchases - graph.first_nodes[states]
    most_purchases = max(len(view.candidates) for view in views) - 1
    return Batch(inputs, links, pools, graph.candidates, states, actions, (len(views), most_purchases))


class _JoinedGraph:
    """The graphs of several states as one, with its nodes in play sorted by kind, and their edges by relation."""

    def __init__(self, schema: Schema, views: Sequence[View]) -> None:
        self.schema = schema
        self.first_nodes = np.cumsum([0, *(len(view.nodes) for view in views)])
        whole = _joined(views, self.first_nodes)
        self.whole = whole
        kinds, in_play, self.gain_rows = _in_play(schema, whole)

        # This also takes out of `in_play` the owned nodes that no legal purchase touches.
        weights = np.ascontiguousarray(whole.edges[:, EDGE_WEIGHT])
        is_owned = np.array([*(kind.owned for kind in schema.kinds), False])
        is_current = _current_edges(schema, whole)
        order, self.first_edges = messages.sort_edges(
            whole.edge_index, weights, is_current, kinds, in_play, is_owned, schema.relation_table
        )

        state_of_node = np.repeat(np.arange(len(views)), np.diff(self.first_nodes))
        number_in_kind = np.zeros(len(whole.nodes), np.int32)
        self.members = {}  # By kind: its nodes in play.
        self.owners = {}  # By kind: the state of each of those.
        for number, kind in enumerate(schema.kinds):
            rows = np.flatnonzero(in_play & (kinds == number))
            number_in_kind[rows] = np.arange(len(rows))
            self.members[kind.name] = rows
            self.owners[kind.name] = state_of_node[rows]
        self.ends = number_in_kind.take(whole.edge_index.take(order, axis=1))
        self.weights = weights.take(order)
        self.candidates = whole.candidates[self.gain_rows[self.members[schema.action]]]

        is_marked = whole.nodes[:, schema.column(schema.marks)] > 0
        self.marked_shares = messages.marked_shares(whole.edge_index, weights, is_marked)
        budget = whole.context[:, BUDGET]
        self.remaining = np.ascontiguousarray(whole.context[:, REMAINING])
        self.share_left = np.maximum(self.remaining, 0) / np.where(budget > 0, budget, 1)

    def inputs_of(self, kind: Kind) -> Array:
        """Make a kind's inputs, with shape (nodes, inputs). The degrees stay 0 until `links_to` fills them in."""
        schema = self.schema
        rows = self.members[kind.name]
        owners = self.owners[kind.name]
        inputs = np.zeros((len(rows), schema.n_inputs(kind)), np.float32)
        messages.unit_free(self.whole.nodes, rows, owners, schema.scalings[kind.name], self.remaining, inputs)
        gains = slice(len(kind.columns), len(kind.columns) + schema.n_gains(kind))
        if kind.name == schema.action:
            inputs[:, gains] = np.concatenate([self.candidates, self.whole.summary[owners]], axis=1)
        elif kind.levels:
            inputs[:, gains] = self.whole.level_gains[self.gain_rows[rows]]
        inputs[:, -2] = self.marked_shares[rows]
        inputs[:, -1] = self.share_left[owners]
        return inputs

    def links_to(self, kind: Kind, inputs: Array) -> dict[str, Link]:
        """Make the link of each direction that has edges to this kind, and write the degrees into its `inputs`."""
        links = {}
        column = len(kind.columns) + self.schema.n_gains(kind)
        for direction in self.schema.directions_to[kind.name]:
            edges = slice(self.first_edges[direction.relation], self.first_edges[direction.relation + 1])
            if edges.stop > edges.start:
                receivers = self.ends[direction.side, edges]
                senders = self.ends[1 - direction.side, edges]
                degrees = inputs[:, column : column + N_DEGREES]
                shares = messages.mean_weights(receivers, self.weights[edges], self.owners[kind.name], degrees)
                n_senders = len(self.members[direction.sender])
                links[direction.name] = Link(receivers, senders, shares, len(inputs), n_senders)
            column += N_DEGREES
        return links

    def pool_of(self, kind: Kind) -> Link:
        """Make the link that gives each state the mean over its nodes of this kind."""
        owners = self.owners[kind.name]
        shares = (1 / np.bincount(owners)[owners]).astype(np.float32)
        nodes = np.arange(len(owners), dtype=np.int32)
        n_states = len(self.remaining)
        return Link(owners.astype(np.int32), nodes, shares, n_states, len(nodes))


def _joined(views: Sequence[View], first_nodes: Array) -> View:
    """Join views into one graph, in which view i starts at node `first_nodes[i]`. The contexts have a row by state."""
    shifted_ends = [view.edge_index + first for view, first in zip(views, first_nodes[:-1], strict=True)]
    return View(
        nodes=np.concatenate([view.nodes for view in views]),
        edge_index=np.concatenate(shifted_ends, axis=1),
        edges=np.concatenate([view.edges for view in views]),
        context=np.array([view.context for view in views]),
        candidates=np.concatenate([view.candidates for view in views]),
        summary=np.array([view.summary for view in views]),
        level_gains=np.concatenate([view.level_gains for view in views]),
    )


def _current_edges(schema: Schema, whole: View) -> Array:
    """Mark the edges that still hold. One with a level holds for one slot, until its tail has bought that."""
    if whole.edges.shape[1] <= EDGE_LEVEL:
        return np.ones(len(whole.edges), bool)
    edge_levels = whole.edges[:, EDGE_LEVEL]
    tail_levels = whole.nodes[:, schema.column("level")].take(whole.edge_index[TAIL])
    is_current: Array = (edge_levels == 0) | (edge_levels > tail_levels)
    return is_current


def _in_play(schema: Schema, whole: View) -> tuple[Array, Array, Array]:
    """Find each node's kind, whether it is in play, and its row of the candidates or of the gains by level."""
    nodes = whole.nodes
    no_kind = len(schema.kinds)
    kinds = np.full(len(nodes), no_kind, np.int8)
    in_play = np.zeros(len(nodes), bool)
    gain_rows = np.zeros(len(nodes), np.int64)
    # Of a node's two kinds the earlier counts: in a cascade, an element is also a target.
    for number, kind in reversed(list(enumerate(schema.kinds))):
        rows = np.flatnonzero(nodes[:, schema.column(kind.name)])
        kinds[rows] = number
        if kind.levels:
            gain_rows[rows] = np.arange(len(rows))
            in_play[rows] = whole.level_gains[:, LEVEL_CLOSED] == 0
        elif kind.closed_by:
            in_play[rows] = nodes[rows, schema.column(kind.closed_by)] == 0
        else:
            in_play[rows] = True
    # The candidates have a row for each purchase and for stop, but only legal purchases are in play.
    is_purchase = kinds == ACTION_KIND
    actions = np.flatnonzero(is_purchase | (nodes[:, schema.column("stop")] > 0))
    gain_rows[actions] = np.arange(len(actions))
    in_play[actions] = (nodes[actions, LEGAL] > 0) & is_purchase[actions]
    return kinds, in_play, gain_rows
