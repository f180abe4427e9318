"""The adaptive greedy policies on the integer lattice, and the ratios that hold for them.

Policies 1 and 2 are from Section 4 of Hatano, Fukunaga and Kawarabayashi, "Adaptive Budget Allocation for Maximizing
Influence of Advertisements". They buy the densest block of slots whole, so they are insensitive to what its first slots
reveal. Policy 2 starts, on the toss of a coin, with all that it can afford of one element, since greedy alone can fill
a hard budget badly. The sensitive policy is from Section 5.1 of the authors' Japanese report, and has no proof.
"""

import math

from numpy.random import Generator

from ..problems.lattice import BaseLatticeProblem, LatticeState
from .base import ADAPTIVE, NON_ADAPTIVE, Actions, Guarantee, claim
from .blocks import densest_block, largest_block, price_of


def insensitive_greedy_soft(state: LatticeState, rng: Generator, *, denominator: str = "full") -> Actions:
    """Policy 1 of Hatano et al.: buy whole blocks, and keep to the budget on average."""
    while state.remaining > state.problem.rules.slack:
        block = densest_block(state, math.inf, denominator)
        if not block or not last_coin(state, block, rng):
            return
        yield from block


def last_coin(state: LatticeState, block: list[int], rng: Generator) -> bool:
    """Whether to buy `block`. One that passes the budget is bought with probability room / price."""
    price = price_of(state, block)
    return price <= state.remaining + state.problem.rules.slack or rng.random() < state.remaining / price


def insensitive_greedy(state: LatticeState, rng: Generator, *, denominator: str = "full") -> Actions:
    """Policy 2 of Hatano et al.: buy whole blocks, and never pass the budget."""
    if rng.random() < 0.5:
        block, _ = largest_block(state, state.block_gains())
        yield from block
    while not state.finished:
        block = densest_block(state, state.remaining, denominator)
        if not block:
            return
        yield from block


def sensitive_greedy(state: LatticeState, rng: Generator, *, denominator: str = "full") -> Actions:
    """Find the densest affordable block, buy one slot of it, and look again."""
    while not state.finished:
        block = densest_block(state, state.remaining, denominator)
        if not block:
            return
        yield block[0]


def greedy_guarantees(problem: BaseLatticeProblem, source: str, soft: bool, slack: float = 1.0) -> list[Guarantee]:
    """Return the ratios, against policies and against plans, of buying blocks with `slack` times the best density.

    A policy may leave a block as soon as it succeeds, which costs the printed proof a factor e in the exponent.
    """
    share = 1.0 if soft else 0.5
    broken = problem.broken_premise
    printed = share * -math.expm1(-slack)
    if problem.one_slot or not problem.informative:
        adaptive = claim(problem, printed, ADAPTIVE, source, broken, "leaving a block early cannot help here")
    else:
        why = "lower than the printed ratio, whose proof overlooks that a policy can leave a block early"
        adaptive = claim(problem, share * -math.expm1(-slack / math.e), ADAPTIVE, f"{source}, corrected", broken, why)
    return [adaptive, claim(problem, printed, NON_ADAPTIVE, source, broken)]


def soft_guarantees(problem: BaseLatticeProblem, **options: str) -> list[Guarantee]:
    """Return the guarantees of Policy 1."""
    return greedy_guarantees(problem, "Hatano et al., Theorem 3", soft=True)


def hard_guarantees(problem: BaseLatticeProblem, **options: str) -> list[Guarantee]:
    """Return the guarantees of Policy 2."""
    return greedy_guarantees(problem, "Hatano et al., Theorem 4", soft=False)
