"""The shield: whatever chooses inside it has the greedy proof."""

import math

import numpy as np
from numpy.random import Generator

from ..arrays import Array
from ..engine.ledger import TIE
from ..problems.base import Problem, State
from ..problems.lattice.base import LatticeProblem, LatticeState
from . import lattice, size_constrained
from .base import Guarantee
from .blocks import densest_blocks, largest_block


class Shield:
    """Allows only purchases whose density is at least `slack` times the best, and stop only when none gains.

    On the lattice, choosing an element commits to its densest block, and the shield tosses the policy's coin.
    """

    def __init__(self, state: State, rng: Generator, slack: float, soft: bool) -> None:
        self.state, self.rng, self.slack, self.soft = state, rng, slack, soft
        self.committed: list[int] = []
        self.lengths = np.ones(state.problem.n_purchases, int)
        self.density = np.zeros(state.problem.n_purchases)
        if isinstance(state, LatticeState) and not soft and rng.random() < 0.5:
            self.committed = largest_block(state, state.block_gains())[0]

    def mask(self) -> Array:
        """By action, stop included."""
        state, mask = self.state, np.zeros(self.state.problem.n_purchases + 1, bool)
        if self.committed:
            mask[self.committed[0]] = True
            return mask
        if isinstance(state, LatticeState):
            going = self.soft and state.remaining > state.problem.rules.slack
            density, self.lengths = densest_blocks(state, math.inf if going else state.remaining, "incremental")
        else:
            density = state.gains() * state.legal()
            state.evaluations += int(state.legal().sum())
        self.density = density
        mask[:-1] = (density > 0) & (density * TIE >= self.slack * density.max())
        mask[-1] = not mask.any()
        return mask

    def admit(self, action: int) -> int:
        """Commit to a purchase that `mask` has just allowed. Returns it, or stop if the last coin says so."""
        if not self.committed:
            block = [action] * int(self.lengths[action])
            if (
                self.soft
                and isinstance(self.state, LatticeState)
                and not lattice.last_coin(self.state, block, self.rng)
            ):
                return self.state.problem.n_purchases
            self.committed = block
        return self.committed.pop()


def objection(problem: Problem, soft: bool) -> str | None:
    if problem.family.name == "items":
        return "no greedy proof exists in the items family: use crs for a proof, or learned"
    return (
        "only the lattice family has soft budgets: leave soft out"
        if soft and problem.family.name != "lattice"
        else None
    )


def guarantees(problem: Problem, slack: float, soft: bool) -> list[Guarantee]:
    if isinstance(problem, LatticeProblem):
        return lattice.greedy_guarantees(problem, f"the greedy proof with slack {slack:g}", soft, slack)
    return size_constrained.adaptive_guarantees(problem, slack)
