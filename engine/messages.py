"""Kernels of the graph network: sums along edges, and the part of a graph that is still in play."""

import math

import numpy as np

from ..arrays import Array
from .jit import kernel

# The ways in which `unit_free` scales a column.
PLAIN = 0  # It stays as it is.
COUNT = 1  # It is squashed into (-1, 1).
RELATIVE = 2  # It is compared with its graph's mean size.
OF_REMAINING = 3  # It is a share of the remaining budget, at most 1.

ACTION = 0  # The kind of node that stands for an action.
LEAST_LOG_WEIGHT = -4  # The floor of the second column of `degrees`.


@kernel
def add_along(rows: Array, receivers: Array, senders: Array, weights: Array, n_receivers: int) -> Array:
    """Return the weighted sum of the senders' rows for each receiver, shape (n_receivers, columns)."""
    sums = np.zeros((n_receivers, rows.shape[1]), np.float32)
    for edge in range(len(receivers)):
        total = sums[receivers[edge]]
        row = rows[senders[edge]]
        weight = weights[edge]
        for column in range(len(row)):
            total[column] += weight * row[column]
    return sums


@kernel
def _drop_untouched(ends: Array, current: Array, kinds: Array, kept: Array, owned: Array) -> None:
    """Take out of `kept` the nodes of `owned` kinds that no current edge joins to a kept action."""
    touched = np.zeros(len(kept), np.bool_)
    for edge in range(len(current)):
        tail = ends[0, edge]
        head = ends[1, edge]
        touched[head] |= current[edge] and kept[tail] and kinds[tail] == ACTION
        touched[tail] |= current[edge] and kept[head] and kinds[head] == ACTION
    for node in range(len(kept)):
        kept[node] &= touched[node] or not owned[kinds[node]]


@kernel
def sort_edges(
    ends: Array, weights: Array, current: Array, kinds: Array, kept: Array, owned: Array, relations: Array
) -> tuple[Array, Array]:
    """Return the current edges between kept nodes, sorted by relation, and where each relation starts.

    It first takes out of `kept` the nodes of `owned` kinds that touch no kept action. `ends` has the shape (2, edges).
    `relations` has the relation for each (tail's kind, head's kind), or -1 for edges to leave out.
    """
    _drop_untouched(ends, current, kinds, kept, owned)
    # A counting sort, as in `coverage.transposed`.
    starts = np.zeros(relations.max() + 3, np.int64)
    relation_of = np.full(len(weights), -1, np.int8)
    for edge in range(len(weights)):
        tail = ends[0, edge]
        head = ends[1, edge]
        if current[edge] and kept[tail] and kept[head]:
            relation_of[edge] = relations[kinds[tail], kinds[head]]
            starts[relation_of[edge] + 2] += relation_of[edge] >= 0
    for relation in range(1, len(starts)):
        starts[relation] += starts[relation - 1]
    order = np.empty(starts[-1], np.int64)
    for edge in range(len(weights)):
        if relation_of[edge] >= 0:
            order[starts[relation_of[edge] + 1]] = edge
            starts[relation_of[edge] + 1] += 1
    return order, starts


@kernel
def mean_weights(receivers: Array, weights: Array, graphs: Array, degrees: Array) -> Array:
    """Return the edges' weights, scaled so that their sizes sum to 1 at each receiver.

    A weight of 0 counts as 1, since it marks what belongs to what. `graphs` has each receiver's graph, in rising
    order. `degrees`, shape (receivers, 2), gets 1 / its edges, and the log of its weight over its graph's mean.
    """
    totals = np.zeros(len(graphs))
    counts = np.zeros(len(graphs))
    for edge in range(len(receivers)):
        totals[receivers[edge]] += abs(weights[edge]) if weights[edge] else 1
        counts[receivers[edge]] += 1
    graph_totals = np.zeros(graphs[-1] + 1)
    graph_receivers = np.zeros(graphs[-1] + 1)
    for node in range(len(graphs)):
        graph_totals[graphs[node]] += totals[node]
        graph_receivers[graphs[node]] += counts[node] > 0
    for node in range(len(graphs)):
        if counts[node]:
            over_mean = totals[node] * graph_receivers[graphs[node]] / graph_totals[graphs[node]]
            degrees[node, 0] = 1 / counts[node]
            degrees[node, 1] = max(math.log(over_mean), LEAST_LOG_WEIGHT)
    shares = np.empty(len(receivers), np.float32)
    for edge in range(len(receivers)):
        shares[edge] = (weights[edge] if weights[edge] else 1) / totals[receivers[edge]]
    return shares


@kernel
def marked_shares(ends: Array, weights: Array, marked: Array) -> Array:
    """Return, by node, the share of its edges' weight that leads to marked nodes."""
    shares = np.zeros(len(marked))
    totals = np.full(len(marked), 1e-300)  # So a node without edges gets 0.
    for edge in range(len(weights)):
        for side in range(2):
            shares[ends[side, edge]] += weights[edge] * marked[ends[1 - side, edge]]
            totals[ends[side, edge]] += abs(weights[edge])
    for node in range(len(marked)):
        shares[node] /= totals[node]
    return shares


@kernel
def unit_free(nodes: Array, rows: Array, graphs: Array, columns: Array, remaining: Array, out: Array) -> None:
    """Write the `rows` of the table `nodes` to `out`, scaled so that they are free of units.

    `columns` holds pairs of a column and its way. `graphs` has each row's graph, and `remaining` each graph's budget.
    """
    totals = np.empty(len(remaining))
    counts = np.empty(len(remaining))
    for place in range(len(columns)):
        column = columns[place, 0]
        way = columns[place, 1]
        if way == RELATIVE:
            totals[:] = 0
            counts[:] = 0
            for row in range(len(rows)):
                totals[graphs[row]] += abs(nodes[rows[row], column])
                counts[graphs[row]] += 1
        for row in range(len(rows)):
            value = float(nodes[rows[row], column])
            graph = graphs[row]
            if way == COUNT:
                value /= 1 + abs(value)
            elif way == RELATIVE and totals[graph] > 0:
                mean = totals[graph] / counts[graph]
                value = 2 * (value - mean) / (abs(value) + mean)
            elif way == OF_REMAINING and value > 0:
                value /= max(remaining[graph], value)
            out[row, place] = value
