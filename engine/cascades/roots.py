"""Where reverse-reachable sets start: each sample has a root from its own even share of the nodes' worth."""

import numpy as np

from ...arrays import Array
from ..jit import inlined, wide
from ..streams import derive, uniform
from .network import Network


@inlined
def node_at(summed_worth: Array, share: float) -> int:
    """The node at which this share of all the worth is passed."""
    low, high, mark = 0, len(summed_worth) - 1, share * summed_worth[-1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if summed_worth[middle] < mark else (low, middle)
    return low


@inlined
def root_of(network: Network, sample: int, n_samples: int, key: int) -> int:
    n, world = len(network.worth), derive(key, sample)
    if len(network.summed_worth):
        return node_at(network.summed_worth, (sample + uniform(world, -1)) / n_samples)
    offset = derive(world, -1) % n if n_samples < n else 0  # A larger pool has whole samples per node.
    return wide(np.uint64(sample * n + offset) // np.uint64(n_samples))
