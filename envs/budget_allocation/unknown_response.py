"""Budget allocation in which each medium's chance q is a hidden Beta(a, b) draw, the same for all of its slots.

After w wins and m misses the belief is Beta(a + w, b + m). A customer then resists i more slots with the probability
of the product over j < i of (b + j) / (a + b + j). So a plan is worth as much as with known chances a / (a + b + j).
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array, map_arrays, read_only
from ...engine.arcs import SURE, Arcs, row_key, strides
from ...engine.dynamics import Dynamics
from ...engine.jit import inlined, kernel, wide
from ...engine.ledger import Ledger
from ...engine.skips import dead_arcs
from ...engine.streams import beta, derive
from ...problems.derived import log_states
from ...problems.digraph import Digraph
from ...problems.simulation import imagine
from ...problems.state import State, check_legal
from ...problems.structures.coverage import Coverage, even_gains
from ...problems.world import Outcome, World
from .audience import Market
from .problem import BudgetAllocation, BudgetState, log_audience_states, win


class Responses(NamedTuple):
    """The part of a state that the compiled steps change."""

    won: Array  # By customer.
    wins: Array  # By medium: the customers whom its slots won.
    misses: Array  # By medium: its slots' tries that failed.


@inlined
def _rate(market: Market, medium: int, key: int) -> float:
    """Return the medium's hidden chance in the world `key`."""
    rates_key = derive(key, -1)  # The slots' own keys count from 0.
    return beta(market.prior[medium, 0], market.prior[medium, 1], derive(rates_key, medium))


@kernel
def _rates(market: Market, key: int) -> Array:
    rates = np.empty(len(market.prior))
    for medium in range(len(rates)):
        rates[medium] = _rate(market, medium, key)
    return rates


@inlined
def _try_slot(arcs: Arcs, won: Array, medium: int, slot: int, rate: float, key: int, out: Array) -> int:
    """Write to `out` the new customers whom a slot with the chance `rate` wins, and return their number.

    One draw jumps over a whole run of customers whom it misses.
    """
    first = arcs.starts[medium]
    end = arcs.starts[medium + 1]
    key = row_key(arcs, medium, slot, key)
    stride = 1 / min(-math.log1p(-rate), SURE)
    arc = first
    count = 0
    while arc < end:
        arc += dead_arcs(derive(key, arc - first), stride, end - arc)
        if arc < end:
            out[count] = arcs.heads[arc]
            count += 1 - won[arcs.heads[arc]]  # One who was won before is overwritten.
            arc += 1
    return count


@inlined
def _draw(market: Market, live: Responses, ledger: Ledger, medium: int, key: int, out: Array) -> int:
    slot = wide(ledger.levels[medium])
    return _try_slot(market.arcs, live.won, medium, slot, _rate(market, medium, key), key, out)


@inlined
def _reveal(market: Market, live: Any, ledger: Ledger, medium: int, outcome: Array) -> float:
    """Count the slot's wins and misses among the customers still waiting, and return the worth won."""
    for customer in outcome:
        live.wins[medium] += 1 - live.won[customer]
    reward = win(market, live, ledger, medium, outcome)
    for arc in range(market.arcs.starts[medium], market.arcs.starts[medium + 1]):
        live.misses[medium] += 1 - live.won[market.arcs.heads[arc]]
    return reward


def _chances(belief: Array, levels: Array, n_levels: int) -> Array:
    """Return by (medium, slot) its chance of a customer whom the slots from `levels` up to it have missed."""
    further = np.maximum(np.arange(n_levels) - levels[..., None], 0)
    return np.asarray(belief[..., :1] / (belief.sum(axis=-1, keepdims=True) + further))


class UnknownResponse(BudgetAllocation):
    """Budget allocation with unknown chances.

    Parameters
    ----------
    graph : Digraph
        Arcs from media to customers.
    prior : array of shape (media, 2)
        The a and b of each medium's chance.
    n_levels : int
        The most slots that a medium of such an instance can have.
    slots, budget, costs, budget_mode, worth, notes
        As for `BudgetAllocation`.
    """

    broken_premise = "a good response raises the gains of later slots: the objective is not adaptive submodular"
    has_online_bound = False

    def __init__(
        self,
        graph: Digraph,
        prior: Array,
        n_levels: int,
        slots: Array | int,
        budget: float,
        costs: Array | float = 1.0,
        budget_mode: str = "hard",
        *,
        worth: Array | None = None,
        notes: tuple[str, ...] = (),
    ) -> None:
        chances = _chances(prior, np.zeros(len(prior), int), n_levels)
        super().__init__(graph, chances, None, slots, budget, costs, budget_mode, worth=worth, notes=notes)
        self.data = self.data._replace(prior=prior)

    def start(self) -> ResponseState:
        """Return the state in which each belief is the prior."""
        return ResponseState(self)

    def structure(self) -> Coverage:
        """Return a coverage whose chances differ from world to world."""
        coverage = super().structure()
        coverage.arcs_in = self._arcs_in
        coverage.varies = True
        return coverage

    def _arcs_in(self, key: int) -> Arcs:
        """Return the edges with the hidden chances of the world `key`."""
        rates = np.repeat(_rates(self.data, key)[:, None], self.n_levels, axis=1)
        return self.data.arcs._replace(even=read_only(rates), stride=read_only(strides(rates)))


@log_states.register(UnknownResponse)
def _log_states(problem: UnknownResponse) -> float:
    return log_audience_states(problem) + len(problem.labels)


class ResponseState(BudgetState):
    """The customers won, and what that has taught of each medium's chance."""

    dynamics = Dynamics(_draw, _reveal)

    def __init__(self, problem: UnknownResponse) -> None:
        super().__init__(problem)
        wins = np.zeros(len(self.levels), np.int64)
        self.live = Responses(self.live.won, wins, misses=np.zeros_like(wins))

    def revealed(self) -> dict[str, tuple[Array, float]]:
        """Return who is won, and each medium's wins and misses, each with its highest value."""
        live = self.live
        n_customers = len(live.won)
        most_misses = n_customers * self.problem.n_levels
        return {"won": (live.won, 1), "wins": (live.wins, n_customers), "misses": (live.misses, most_misses)}

    def belief(self) -> Array:
        """Return each medium's a and b given what was seen, with shape (media, 2)."""
        return np.asarray(self.data.prior + np.stack([self.live.wins, self.live.misses], axis=-1))

    def believed_arcs(self) -> Arcs:
        """Return the edges with the known chances that give a plan the same expected value."""
        chances = _chances(self.belief(), self.levels, self.problem.n_levels)
        return map_arrays(self.problem.data.arcs._replace(even=chances), read_only)  # type: ignore[no-any-return]

    def block_gains(self) -> Array:
        """Return the expected gain of raising each medium to each level, with shape (media, levels)."""
        chances = _chances(self.belief(), self.levels, self.problem.n_levels)
        return even_gains(chances, self.levels, self.audience().waiting_worth(), 0)

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        """List each set of customers that the next slot could win. Sets of one size are equally likely."""
        customers = self.customer_chances(action)[0].tolist()
        a, b = self.belief()[action]
        for wins in range(len(customers) + 1):
            # Polya's urn gives the chance of so many wins, and then only misses.
            numerators = np.append(a + np.arange(wins), b + np.arange(len(customers) - wins))
            chance = float(np.prod(numerators / (a + b + np.arange(len(customers)))))
            for outcome in itertools.combinations(customers, wins):
                yield chance, outcome


@imagine.register(ResponseState)
def _imagine(state: ResponseState, key: int) -> World:
    """Return a world that agrees with what was seen: its chances are drawn from the beliefs."""
    if not state.levels.any():
        return World(key)
    posterior = state.data._replace(prior=read_only(state.belief()))
    return _PosteriorRatesWorld(key, _rates(posterior, key))


class _PosteriorRatesWorld(World):
    """A world in which the media have the chances `rates`."""

    def __init__(self, key: int, rates: Array) -> None:
        super().__init__(key)
        self.rates = rates

    def outcome(self, state: State, action: int) -> Outcome:
        assert isinstance(state, ResponseState)
        check_legal(state, action)
        slot = int(state.levels[action])
        out = state.outcome_buffer()
        count = _try_slot(state.data.arcs, state.live.won, int(action), slot, self.rates[action], self.key, out)
        return tuple(out[:count].tolist())
