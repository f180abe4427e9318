"""Blocks of slots: the densest one of each element, and the one that gains most."""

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
    density, length, seen = np.zeros(len(gains)), np.zeros(len(gains), np.int64), 0
    for element in range(len(gains)):
        bought = np.uint32(levels[element])
        own, cumulative = gains[element, bought : slots[element]], prices[element, bought + 1 :]
        paid, best, count = prices[element, bought], 0.0, 0
        for column in range(len(own)):
            if cumulative[column] - paid > limit:
                break
            seen += 1
            ratio = own[column] / max(cumulative[column] - paid * incremental, 1e-100)
            if ratio > best * TIE:
                best, count = ratio, column + 1
        density[element], length[element] = best, count
    return density, length, seen


def densest_blocks(state: LatticeState, limit: float, denominator: str) -> tuple[Array, Array]:
    """Each element's best density among the blocks that add at most `limit`, and that block's length."""
    rules, incremental = state.problem.rules, denominator == "incremental"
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
