"""Minimum cuts between a root and the demands of a network's nodes, by Edmonds and Karp's augmenting paths."""

import numpy as np

from ..arrays import Array
from .arcs import row_starts
from .jit import helper, kernel

NO_FLOW = 1e-9  # A capacity or a demand below this counts as none.
WIDTHS = (0.1, 0.01, 1e-4, NO_FLOW)  # Paths of wide arcs are tried first, since they meet most demands in a few steps.
UNSEEN = -2
ORIGIN = -1  # Marks a node at which a search began.


def starved_sets(tails: Array, heads: Array, capacities: Array, factors: Array, demands: Array) -> Array:
    """Find, for each case, the smallest set of nodes whose demand most exceeds the capacity of the arcs into it.

    Parameters
    ----------
    tails, heads, capacities : arrays of shape (arcs,)
        The network. Its last node is the root, which supplies any amount.
    factors : array of shape (cases, nodes)
        What the capacity of each arc into a node is multiplied by.
    demands : array of shape (cases, nodes)
        What each node asks for.

    Returns
    -------
    array of shape (cases, nodes)
        Whether each node is in the set. It is empty where all demands can be met.
    """
    # Arc 2k of the residual network is arc k, and arc 2k + 1 is its reverse.
    both_tails = np.column_stack([tails, heads]).ravel().astype(np.int64)
    both_heads = np.column_stack([heads, tails]).ravel().astype(np.int64)
    starts = row_starts(both_heads, demands.shape[1])
    arcs_into = np.argsort(both_heads, kind="stable")
    is_starved = np.zeros(demands.shape, bool)
    _fill_sets(both_tails, both_heads, starts, arcs_into, capacities, factors, demands.copy(), is_starved)
    return is_starved


@helper
def _search_back(
    tails: Array,
    starts: Array,
    arcs_into: Array,
    residuals: Array,
    width: float,
    unmet: Array,
    onward: Array,
    queue: Array,
) -> bool:
    """Search backwards from the unmet demands along arcs with over `width` left. Tell whether it reached the root.

    `onward` is filled with the arc by which each node that was met leads towards a demand.
    """
    root = len(unmet) - 1
    n_queued = 0
    for node in range(len(unmet)):
        onward[node] = UNSEEN
        if unmet[node] > NO_FLOW:
            onward[node] = ORIGIN
            queue[n_queued] = node
            n_queued += 1
    n_done = 0
    while n_done < n_queued:
        node = queue[n_done]
        n_done += 1
        for index in range(starts[node], starts[node + 1]):
            arc = arcs_into[index]
            if residuals[arc] <= width or onward[tails[arc]] != UNSEEN:
                continue
            onward[tails[arc]] = arc
            if tails[arc] == root:
                return True
            queue[n_queued] = tails[arc]
            n_queued += 1
    return False


@helper
def _augment(heads: Array, residuals: Array, unmet: Array, onward: Array) -> None:
    """Send as much as fits along the path from the root that `onward` holds."""
    root = len(unmet) - 1
    amount = np.inf
    end = root
    while onward[end] != ORIGIN:
        amount = min(amount, residuals[onward[end]])
        end = heads[onward[end]]
    amount = min(amount, unmet[end])
    unmet[end] -= amount
    node = root
    while node != end:
        arc = onward[node]
        residuals[arc] -= amount
        residuals[arc ^ 1] += amount
        node = heads[arc]


@kernel
def _fill_sets(
    tails: Array,
    heads: Array,
    starts: Array,
    arcs_into: Array,
    capacities: Array,
    factors: Array,
    unmet: Array,
    is_starved: Array,
) -> None:
    """Find a maximum flow for each case, and mark the nodes that can still reach an unmet demand."""
    n_cases, n_nodes = unmet.shape
    residuals = np.empty(len(tails))
    onward = np.empty(n_nodes, np.int64)
    queue = np.empty(n_nodes, np.int64)
    for case in range(n_cases):
        for arc in range(len(capacities)):
            residuals[2 * arc] = capacities[arc] * factors[case, heads[2 * arc]]
            residuals[2 * arc + 1] = 0.0
        for width in WIDTHS:
            while _search_back(tails, starts, arcs_into, residuals, width, unmet[case], onward, queue):
                _augment(heads, residuals, unmet[case], onward)
        for node in range(n_nodes):
            is_starved[case, node] = onward[node] != UNSEEN
