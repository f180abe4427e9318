"""Blocks of slots: the densest one of each element, and the one that gains most."""

import numpy as np

from ..arrays import Array
from ..engine.jit import kernel
from ..engine.ledger import TIE
from ..problems.lattice.base import LatticeState
from .base import highest


@kernel
def densest_by_element(
    gains: Array, levels: Array, slots: Array, prices: Array, limit: float, incremental: bool
) -> tuple[Array, Array, int]:
    """Each element's best density among blocks that add at most `limit`, that block's length, and the blocks seen."""
    density, length, seen = np.zeros(len(gains)), np.zeros(len(gains), np.int64), 0
    for element in range(len(gains)):
        paid = prices[element, levels[element]]
        for level in range(levels[element] + 1, slots[element] + 1):
            if prices[element, level] - paid > limit:
                break
            seen += 1
            ratio = gains[element, level - 1] / (prices[element, level] - paid * incremental)
            if ratio > density[element] * TIE:
                density[element], length[element] = ratio, level - levels[element]
    return density, length, seen


def densest_blocks(state: LatticeState, limit: float, denominator: str) -> tuple[Array, Array]:
    rules = state.problem.rules
    tables = (state.block_gains(), state.levels, rules.slots, rules.prices)
    density, length, seen = densest_by_element(*tables, limit + rules.slack, denominator == "incremental")
    state.evaluations += seen
    return density, length


def densest_block(state: LatticeState, limit: float, denominator: str) -> list[int]:
    """The actions of the densest block that gains anything and adds at most `limit` to the spend."""
    density, length = densest_blocks(state, limit, denominator)
    element = highest(density, length)
    return [] if element is None else [element] * int(length[element])


def price_of(state: LatticeState, block: list[int]) -> float:
    prices, level = state.problem.rules.prices[block[0]], state.levels[block[0]]
    return float(prices[level + len(block)] - prices[level])


def largest_block(state: LatticeState, gains: Array) -> tuple[list[int], float]:
    """All that is affordable of the element where that gains most, and the gain."""
    rules, rows = state.problem.rules, np.arange(len(gains))
    limits = rules.prices[rows, state.levels] + state.remaining + rules.slack
    top = np.minimum(rules.slots, np.count_nonzero(rules.prices[:, 1:] <= limits[:, None], axis=1))
    state.evaluations += len(rows)
    element = highest(gains[rows, top - 1], top > state.levels)
    if element is None:
        return [], 0.0
    return [element] * int(top[element] - state.levels[element]), float(gains[element, top[element] - 1])
