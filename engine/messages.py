"""Kernels of the graph network: sums along edges, and the part of a graph that is still in play."""

import math

import numpy as np

from ..arrays import Array
from .jit import kernel

PLAIN, COUNT, RELATIVE, OF_REMAINING = range(4)  # Ways to make a column free of units.


@kernel
def add_along(rows: Array, receivers: Array, senders: Array, weights: Array, n_receivers: int) -> Array:
    """By receiver: the weighted sum of its senders' rows."""
    sums = np.zeros((n_receivers, rows.shape[1]), np.float32)
    for edge in range(len(receivers)):
        total, row, weight = sums[receivers[edge]], rows[senders[edge]], weights[edge]
        for column in range(len(row)):
            total[column] += weight * row[column]
    return sums


@kernel
def sort_edges(
    ends: Array, weights: Array, current: Array, kinds: Array, kept: Array, owned: Array, relations: Array
) -> tuple[Array, Array]:
    """The current edges between kept nodes, by relation, and where each relation starts.

    It first takes out of `kept` the nodes of `owned` kinds that touch no kept action, which is kind 0.
    """
    touched = np.zeros(len(kept), np.bool_)
    for edge in range(len(weights)):
        tail, head = ends[0, edge], ends[1, edge]
        touched[head] |= current[edge] and kept[tail] and kinds[tail] == 0
        touched[tail] |= current[edge] and kept[head] and kinds[head] == 0
    for node in range(len(kept)):
        kept[node] &= touched[node] or not owned[kinds[node]]
    starts, found = np.zeros(relations.max() + 3, np.int64), np.full(len(weights), -1, np.int8)
    for edge in range(len(weights)):
        tail, head = ends[0, edge], ends[1, edge]
        if current[edge] and kept[tail] and kept[head]:
            found[edge] = relations[kinds[tail], kinds[head]]
            starts[found[edge] + 2] += found[edge] >= 0
    for relation in range(1, len(starts)):
        starts[relation] += starts[relation - 1]
    order = np.empty(starts[-1], np.int64)
    for edge in range(len(weights)):
        if found[edge] >= 0:
            order[starts[found[edge] + 1]] = edge
            starts[found[edge] + 1] += 1
    return order, starts


@kernel
def mean_weights(receivers: Array, weights: Array, graphs: Array, degrees: Array) -> Array:
    """Weights whose sizes sum to 1 at each receiver. 0 counts as 1, since it marks what belongs to what.

    `degrees` gets, by receiver, 1 / its edges, and its total weight against its graph's mean.
    """
    totals, counts = np.zeros(len(graphs)), np.zeros(len(graphs))
    for edge in range(len(receivers)):
        totals[receivers[edge]] += abs(weights[edge]) if weights[edge] else 1
        counts[receivers[edge]] += 1
    means = np.zeros((graphs[-1] + 1, 2))
    for node in range(len(graphs)):
        means[graphs[node], 0] += totals[node]
        means[graphs[node], 1] += counts[node] > 0
    for node in range(len(graphs)):
        if counts[node]:
            degrees[node, 0] = 1 / counts[node]
            degrees[node, 1] = max(math.log(totals[node] * means[graphs[node], 1] / means[graphs[node], 0]), -4)
    shares = np.empty(len(receivers), np.float32)
    for edge in range(len(receivers)):
        shares[edge] = (weights[edge] if weights[edge] else 1) / totals[receivers[edge]]
    return shares


@kernel
def marked_shares(ends: Array, weights: Array, marked: Array) -> Array:
    """By node: the share of its edges' weight that leads to marked nodes."""
    shares, totals = np.zeros(len(marked)), np.full(len(marked), 1e-300)
    for edge in range(len(weights)):
        for side in range(2):
            shares[ends[side, edge]] += weights[edge] * marked[ends[1 - side, edge]]
            totals[ends[side, edge]] += abs(weights[edge])
    for node in range(len(marked)):
        shares[node] /= totals[node]
    return shares


@kernel
def unit_free(nodes: Array, rows: Array, graphs: Array, columns: Array, remaining: Array, out: Array) -> None:
    """Write the `rows` of `nodes` to `out`. `columns` holds pairs of a column and its way."""
    for place in range(len(columns)):
        column, way, sums = columns[place, 0], columns[place, 1], np.zeros((len(remaining), 2))
        for row in range(len(rows) if way == RELATIVE else 0):
            sums[graphs[row], 0] += abs(nodes[rows[row], column])
            sums[graphs[row], 1] += 1
        for row in range(len(rows)):
            value, graph = float(nodes[rows[row], column]), graphs[row]
            if way == COUNT:
                value /= 1 + abs(value)
            elif way == RELATIVE and sums[graph, 0] > 0:
                mean = sums[graph, 0] / sums[graph, 1]
                value = 2 * (value - mean) / (abs(value) + mean)
            elif way == OF_REMAINING and value > 0:
                value /= max(remaining[graph], value)
            out[row, place] = value
