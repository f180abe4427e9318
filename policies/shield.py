"""The shield, which gives any agent a guarantee by masking its actions.

Greedy's proof needs only that each purchase has at least some share, the slack, of the best density. The shield allows
just those purchases, so the proof holds whichever of them the agent chooses.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from ..arrays import Array
from ..engine.jit import helper
from ..engine.ledger import TIE
from ..problems.lattice import LatticeState
from ..problems.problem import Problem
from ..problems.state import State
from . import lattice, size_constrained
from .base import Guarantee, cannot_obey
from .blocks import densest_blocks, largest_block


@helper
def _allow_densest(density: Array, top: float, slack: float, mask: Array) -> None:
    """Fill `mask`, whose last action is stop, given the highest density `top`."""
    for action in range(len(mask) - 1):
        mask[action] = density[action] > 0 and density[action] * TIE >= slack * top
    mask[-1] = not top > 0


class Shield:
    """Allows only purchases whose density is at least `slack` times the best, and stop only when none gains."""

    def __init__(self, state: State, rng: Generator, slack: float, soft: bool) -> None:
        self.state = state
        self.rng = rng
        self.slack = slack
        self.soft = soft
        self.committed: list[int] = []  # The purchases that must come next.
        self.density = np.zeros(state.problem.n_purchases)

    @staticmethod
    def objection(soft: bool) -> str | None:
        """Return why this kind of shield cannot keep to such a budget, or None."""
        return "only the lattice family has soft budgets: leave soft out" if soft else None

    @staticmethod
    def guarantees(problem: Any, slack: float, soft: bool) -> list[Guarantee]:
        """Return the guarantee of adaptive greedy with this slack, on an assignment problem."""
        return size_constrained.adaptive_guarantees(problem, slack)

    def _densities(self) -> Array:
        """Return each purchase's density, or 0 where it is illegal. All assignments cost the same."""
        legal = self.state.legal()
        self.state.evaluations += int(np.count_nonzero(legal))
        densities: Array = np.asarray(self.state.gains(), float) * legal
        return densities

    def _block(self, action: int) -> list[int]:
        """What choosing `action` commits to."""
        return [action]

    def mask(self) -> Array:
        """Return the actions that are allowed now, shape (purchases + 1,). The last is stop."""
        mask = np.zeros(self.state.problem.n_purchases + 1, bool)
        if self.committed:
            mask[self.committed[0]] = True
        else:
            self.density = self._densities()
            _allow_densest(self.density, self.density.max(), self.slack, mask)
        return mask

    def admit(self, action: int) -> int:
        """Commit to a purchase that `mask` has just allowed. Returns it, or stop if the last coin says so."""
        if not self.committed:
            self.committed = self._block(action)
        return self.committed.pop() if self.committed else self.state.problem.n_purchases


class BlockShield(Shield):
    """On the lattice, choosing an element commits to its densest block, and the shield tosses the policy's coins."""

    state: LatticeState

    def __init__(self, state: LatticeState, rng: Generator, slack: float, soft: bool) -> None:
        super().__init__(state, rng, slack, soft)
        if not soft and rng.random() < 0.5:
            self.committed = largest_block(state, state.block_gains())[0]

    @staticmethod
    def objection(soft: bool) -> str | None:
        """Return None, since the lattice has a proof for both kinds of budget."""
        return None

    @staticmethod
    def guarantees(problem: Any, slack: float, soft: bool) -> list[Guarantee]:
        """Return the guarantees of insensitive greedy with this slack, on a lattice problem."""
        return lattice.greedy_guarantees(problem, f"the greedy proof with slack {slack:g}", soft, slack)

    def _densities(self) -> Array:
        may_pass = self.soft and self.state.remaining > self.state.problem.rules.slack
        limit = math.inf if may_pass else self.state.remaining
        density, self.lengths = densest_blocks(self.state, limit, "incremental")
        return density

    def _block(self, action: int) -> list[int]:
        block = [action] * int(self.lengths[action])
        if self.soft and not lattice.last_coin(self.state, block, self.rng):
            return []
        return block


SHIELDS: dict[str, type[Shield]] = {"lattice": BlockShield, "assignment": Shield}


def start(state: State, rng: Generator, slack: float, soft: bool) -> Shield:
    """Return the family's shield for the episode of `state`."""
    return SHIELDS[state.problem.family.name](state, rng, slack, soft)


def objection(problem: Problem, soft: bool) -> str | None:
    """Return why no shield can be put on this problem, or None."""
    kind = SHIELDS.get(problem.family.name)
    if kind:
        return cannot_obey(problem) or kind.objection(soft)
    return f"no greedy proof exists in the {problem.family.name} family: use crs for a proof, or learned"


def guarantees(problem: Problem, slack: float, soft: bool) -> list[Guarantee]:
    """Return what holds for any agent inside the shield."""
    kind = SHIELDS.get(problem.family.name)
    return kind.guarantees(problem, slack, soft) if kind else []
