"""Blocks of slots, among which the greedy policies on the lattice choose.

A block is an element's next few slots. Its density is its expected gain over its price. With the denominator "full"
that is the price of all the element's slots up to the block's end, and with "incremental" that of the block alone.
"""

import numpy as np

from ..arrays import Array
from ..engine.jit import kernel
from ..engine.ledger import TIE
from ..problems.lattice import LatticeState
from .base import highest


@kernel
def _densest(
    gains: Array, levels: Array, slots: Array, prices: Array, limit: float, incremental: bool
) -> tuple[Array, Array, int]:
    """Do the work of `densest_blocks`, and count the blocks that were looked at."""
    density = np.zeros(len(gains))
    length = np.zeros(len(gains), np.int64)
    n_seen = 0
    for element in range(len(gains)):
        bought = np.uint32(levels[element])
        block_gains = gains[element, bought : slots[element]]
        totals = prices[element, bought + 1 :]
        paid = prices[element, bought]
        discount = paid if incremental else 0.0
        best_density = 0.0
        best_length = 0
        for column in range(len(block_gains)):
            if totals[column] - paid > limit:
                break
            n_seen += 1
            ratio = block_gains[column] / max(totals[column] - discount, 1e-100)
            if ratio > best_density * TIE:
                best_density = ratio
                best_length = column + 1
        density[element] = best_density
        length[element] = best_length
    return density, length, n_seen


def densest_blocks(state: LatticeState, limit: float, denominator: str) -> tuple[Array, Array]:
    """Return the density and the length, each of shape (elements,), of the densest blocks within the price `limit`."""
    rules = state.problem.rules
    incremental = denominator == "incremental"
    density, length, seen = _densest(
        state.block_gains(), state.levels, rules.slots, rules.prices, limit + rules.slack, incremental
    )
    state.evaluations += seen
    return density, length


def densest_block(state: LatticeState, limit: float, denominator: str) -> list[int]:
    """The actions of the densest block that gains anything and adds at most `limit` to the spend."""
    density, length = densest_blocks(state, limit, denominator)
    element = highest(density, state.legal())
    return [] if element is None else [element] * int(length[element])


def price_of(state: LatticeState, block: list[int]) -> float:
    """Return what buying the block would add to the spend."""
    element = block[0]
    prices = state.problem.rules.prices[element]
    level = state.levels[element]
    return float(prices[level + len(block)] - prices[level])


def largest_block(state: LatticeState, gains: Array) -> tuple[list[int], float]:
    """Return the actions and the gain of the best block that takes all the affordable slots of one element."""
    rules = state.problem.rules
    rows = np.arange(len(gains))
    limits = rules.prices[rows, state.levels] + state.remaining + rules.slack
    top = np.minimum(rules.slots, np.count_nonzero(rules.prices[:, 1:] <= limits[:, None], axis=1))
    state.evaluations += len(rows)
    element = highest(gains[rows, top - 1], top > state.levels)
    if element is None:
        return [], 0.0
    return [element] * int(top[element] - state.levels[element]), float(gains[element, top[element] - 1])
