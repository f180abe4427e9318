"""Budget allocation with few customers: a table by the slots bought and the set of customers won.

Customers are tried independently, so a slot's expectation takes one pass over the sets for each of its customers.
"""

from __future__ import annotations

import math

import numpy as np

from ....arrays import Array
from ....engine.arcs import Arcs
from ....engine.jit import kernel
from ....envs.budget_allocation.problem import BudgetAllocation, BudgetState
from ....problems.constraints.combined import plan_space
from ....problems.derived import is_deterministic
from ....problems.problem import Problem
from ....problems.state import State
from ..base import Solver
from ..levels import LevelVectors

MOST_VALUES = 2**22  # The table's entries: vectors of slots, times sets of customers.
MOST_VECTORS = 300_000
MOST_ARCS = 2000


@kernel
def _before_slot(arcs: Arcs, bits: Array, worth: Array, medium: int, slot: int, values: Array) -> None:
    """Turn the values after a slot, by set of customers won, into those of buying it."""
    for arc in range(arcs.starts[medium], arcs.starts[medium + 1]):
        chance = arcs.uneven[arc, slot] if len(arcs.uneven) else arcs.even[medium, slot]
        bit = bits[arcs.heads[arc]]
        prize = worth[arcs.heads[arc]]
        # These two loops visit the sets that lack this customer.
        for first in range(0, len(values), 2 * bit):
            for won in range(first, first + bit):
                values[won] += chance * (prize + values[won + bit] - values[won])


@kernel
def _solve(arcs: Arcs, bits: Array, worth: Array, vectors: LevelVectors, values: Array) -> int:
    """Fill `values`, shape (vectors, sets), from the last vector back. Returns a count of the work."""
    codes = vectors.codes
    trial = np.empty(values.shape[1])
    work = 0
    for row in range(len(codes) - 1, -1, -1):
        for medium in range(len(vectors.bases)):
            slot = codes[row] // vectors.places[medium] % vectors.bases[medium]
            if slot + 1 >= vectors.bases[medium]:
                continue
            code = codes[row] + vectors.places[medium]
            later = np.searchsorted(codes, code)
            if later == len(codes) or codes[later] != code:  # The budget does not pay for this slot.
                continue
            for won in range(len(trial)):
                trial[won] = values[later, won]
            _before_slot(arcs, bits, worth, medium, slot, trial)
            for won in range(len(trial)):
                values[row, won] = max(values[row, won], trial[won])
            work += 100 + len(trial) * (2 + arcs.starts[medium + 1] - arcs.starts[medium])
    return work


class AudienceSolver(Solver):
    """The table of what the best policy still earns. A set of customers is a number, with one bit for each."""

    def __init__(self, problem: BudgetAllocation, customers: Array, vectors: LevelVectors) -> None:
        self.market = problem.data
        self.vectors = vectors
        self.met_chance = not is_deterministic(problem)
        self.bits = np.zeros(len(problem.customers), np.int64)
        self.bits[customers] = 1 << np.arange(len(customers))
        self.values = np.zeros((len(vectors.codes), 2 ** len(customers)))
        self.work = _solve(self.market.arcs, self.bits, self.market.worth, vectors, self.values) / 1000

    def action_values(self, state: State) -> dict[int, float]:
        """Return what each medium's next slot, and the best policy after it, earn."""
        assert isinstance(state, BudgetState)
        won = int(self.bits @ state.live.won)
        found = {}
        for medium in np.flatnonzero(state.affordable()).tolist():
            after = state.levels.copy()
            after[medium] += 1
            values = self.values[self.vectors.find(after)].copy()
            _before_slot(self.market.arcs, self.bits, self.market.worth, medium, int(state.levels[medium]), values)
            found[medium] = float(values[won])
        return found

    def most_loss(self, start: State) -> float:
        """Return 0, since a customer who is won stays won."""
        return 0.0


def solve(problem: Problem) -> Solver | None:
    """Fill the table. Returns None if it would be too large, or the problem is not budget allocation."""
    if not isinstance(problem, BudgetAllocation) or problem.broken_premise or len(problem.data.arcs.heads) > MOST_ARCS:
        return None
    customers = np.unique(problem.data.arcs.heads)
    most = min(MOST_VALUES / 2 ** min(len(customers), 62), MOST_VECTORS)
    if problem.family.log_states(problem) > math.log(most) + 10:  # So far over that listing the vectors is futile.
        return None
    limits = plan_space(problem)
    prices = np.where(np.arange(problem.n_levels + 1) <= limits.tops[:, None], limits.prices, np.inf)
    vectors = LevelVectors.within(prices, limits.budget, most)
    return None if vectors is None or most < 1 else AudienceSolver(problem, customers, vectors)
