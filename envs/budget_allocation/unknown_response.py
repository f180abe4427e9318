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
    won: Array
    wins: Array  # By medium.
    misses: Array


@inlined
def _rate(market: Market, medium: int, key: int) -> float:
    return beta(market.prior[medium, 0], market.prior[medium, 1], derive(derive(key, -1), medium))


@kernel
def _rates(market: Market, key: int) -> Array:
    rates = np.empty(len(market.prior))
    for medium in range(len(rates)):
        rates[medium] = _rate(market, medium, key)
    return rates


@inlined
def _try_slot(arcs: Arcs, won: Array, medium: int, slot: int, rate: float, key: int, out: Array) -> int:
    first, end, key = arcs.starts[medium], arcs.starts[medium + 1], row_key(arcs, medium, slot, key)
    stride, arc, count = 1 / min(-math.log1p(-rate), SURE), first, 0
    while arc < end:
        arc += dead_arcs(derive(key, arc - first), stride, end - arc)
        if arc < end:
            out[count] = arcs.heads[arc]
            count += 1 - won[arcs.heads[arc]]
            arc += 1
    return count


@inlined
def _draw(market: Market, live: Responses, ledger: Ledger, medium: int, key: int, out: Array) -> int:
    return _try_slot(market.arcs, live.won, medium, wide(ledger.levels[medium]), _rate(market, medium, key), key, out)


@inlined
def _reveal(market: Market, live: Any, ledger: Ledger, medium: int, outcome: Array) -> float:
    for customer in outcome:
        live.wins[medium] += 1 - live.won[customer]
    reward = win(market, live, ledger, medium, outcome)
    for arc in range(market.arcs.starts[medium], market.arcs.starts[medium + 1]):
        live.misses[medium] += 1 - live.won[market.arcs.heads[arc]]
    return reward


def _chances(belief: Array, levels: Array, n_levels: int) -> Array:
    """By (medium, slot): the chance of a customer whom the slots from `levels` on have missed."""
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
        return ResponseState(self)

    def structure(self) -> Coverage:
        coverage = super().structure()
        coverage.arcs_in, coverage.varies = self._arcs_in, True
        return coverage

    def _arcs_in(self, key: int) -> Arcs:
        rates = np.repeat(_rates(self.data, key)[:, None], self.n_levels, axis=1)
        return self.data.arcs._replace(even=read_only(rates), stride=read_only(strides(rates)))


@log_states.register(UnknownResponse)
def _log_states(problem: UnknownResponse) -> float:
    return log_audience_states(problem) + len(problem.labels)


class ResponseState(BudgetState):
    dynamics = Dynamics(_draw, _reveal)

    def __init__(self, problem: UnknownResponse) -> None:
        super().__init__(problem)
        self.live = Responses(self.live.won, *np.zeros((2, len(self.levels)), np.int64))

    def revealed(self) -> dict[str, tuple[Array, float]]:
        n, live = len(self.live.won), self.live
        return {"won": (live.won, 1), "wins": (live.wins, n), "misses": (live.misses, n * self.problem.n_levels)}

    def belief(self) -> Array:
        """By medium: a and b, given what was seen."""
        return np.asarray(self.data.prior + np.stack([self.live.wins, self.live.misses], axis=-1))

    def believed_arcs(self) -> Arcs:
        chances = _chances(self.belief(), self.levels, self.problem.n_levels)
        return map_arrays(self.problem.data.arcs._replace(even=chances), read_only)  # type: ignore[no-any-return]

    def block_gains(self) -> Array:
        chances = _chances(self.belief(), self.levels, self.problem.n_levels)
        return even_gains(chances, self.levels, self.audience().waiting_worth(), 0)

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        customers, (a, b) = self.customer_chances(action)[0].tolist(), self.belief()[action]
        for wins in range(len(customers) + 1):
            ways = np.append(a + np.arange(wins), b + np.arange(len(customers) - wins))
            chance = float(np.prod(ways / (a + b + np.arange(len(customers)))))
            yield from ((chance, outcome) for outcome in itertools.combinations(customers, wins))


@imagine.register(ResponseState)
def _imagine(state: ResponseState, key: int) -> World:
    if not state.levels.any():
        return World(key)
    return _Imagined(key, _rates(state.data._replace(prior=read_only(state.belief())), key))


class _Imagined(World):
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
