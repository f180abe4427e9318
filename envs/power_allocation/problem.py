"""Power allocation: each level widens a station's coverage, and reveals the users in the new cells.

Station v at level i covers the cells whose centre is within its radius r(v, i). The levels x are worth

    f(x) = sum over the cells c that some station covers of users(c),

where users(c) is random, and is seen once c is covered. The model is that of Hatano, Fukunaga and Kawarabayashi,
"Adaptive Budget Allocation for Maximizing Influence of Advertisements".
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.coverage import Cover, choice_values, in_reach
from ...engine.dynamics import Dynamics, draw_nothing
from ...engine.jit import inlined, wide
from ...engine.ledger import Ledger
from ...errors import InputError
from ...problems.compiled import CompiledState
from ...problems.derived import is_deterministic, log_states
from ...problems.geometry import Locations
from ...problems.lattice import BaseLatticeProblem, LatticeState
from ...problems.observed import check_listed, check_outcome, interpret
from ...problems.plan import CoverPlan
from ...problems.simulation import imagine
from ...problems.state import State
from ...problems.structures.base import SetCover
from ...problems.world import Outcome, World
from . import geography
from .crowds import NO_CAP, Belief, Crowd, all_users, density_in, users_in
from .geography import Layout


class Rings(NamedTuple):
    starts: Array
    cells: Array
    n_levels: int
    crowd: Crowd


class Cells(NamedTuple):
    covered: Array
    users: Array


@inlined
def _draw(data: Rings, live: Cells, ledger: Ledger, station: int, key: int, out: Array) -> int:
    row = station * data.n_levels + ledger.levels[station]
    count, district, density = 0, wide(-1), 1.0
    for entry in range(data.starts[row], data.starts[row + 1]):
        cell = wide(data.cells[entry])
        if not live.covered[cell]:
            if data.crowd.shape > 0 and data.crowd.districts[cell] != district:
                district = wide(data.crowd.districts[cell])
                density = density_in(data.crowd, district, key)
            out[count] = users_in(data.crowd, cell, density, key)
            count += 1
    return count


@inlined
def _reveal(data: Rings, live: Cells, ledger: Ledger, station: int, outcome: Array) -> float:
    row = station * data.n_levels + ledger.levels[station]
    count = total = 0
    for entry in range(data.starts[row], data.starts[row + 1]):
        cell = data.cells[entry]
        if not live.covered[cell]:
            live.covered[cell], live.users[cell] = 1, outcome[count]
            total += outcome[count]
            count += 1
    return float(total)


class PowerAllocation(BaseLatticeProblem):
    """Stations on a map, their radii, and the law of the users.

    Parameters
    ----------
    labels : sequence
        The stations' names.
    layout : Layout
        Where the stations and the cells are.
    radii : array of shape (stations, levels)
        They rise with the level.
    crowd : Crowd
        The law of each cell's number of users.
    budget : float
        What may be spent.
    costs : float, or array of shape (stations,) or (stations, levels)
        The price of a slot.
    budget_mode : {"hard", "soft"}
        A soft budget allows twice `budget`.
    station_locations : Locations, optional
        The coordinates for maps, links and travel, if not the layout's flat ones.
    notes : tuple of str
        What was read from the user's files.
    """

    unit = "users covered"

    def __init__(
        self,
        labels: Sequence[Any],
        layout: Layout,
        radii: Array,
        crowd: Crowd,
        budget: float,
        costs: Array | float = 1.0,
        budget_mode: str = "hard",
        *,
        station_locations: Locations | None = None,
        notes: tuple[str, ...] = (),
    ) -> None:
        super().__init__(labels, radii.shape[1], budget, costs, budget_mode, notes=notes)
        self.stations = layout.stations
        self.cells = layout.cells
        self.grid = layout.grid
        self.radii = radii
        self.map_places = station_locations or Locations(layout.stations)
        starts, cells = geography.rings(layout, radii, np.flatnonzero(crowd.means))
        self.data = Rings(starts, cells, self.n_levels, crowd)
        self.informative = crowd.shape > 0
        self.broken_premise = None
        if self.informative:
            self.broken_premise = (
                "users are clustered, so finding many in one cell raises the gains nearby: "
                "the objective is not adaptive submodular"
            )

    def start(self) -> PowerState:
        return PowerState(self)

    @property
    def size(self) -> int:
        return len(self.data.cells) + len(self.data.crowd.means)

    def cover(self, weights: Array) -> Cover:
        return Cover(self.data.starts, self.data.cells, weights, self.n_levels, True)

    def structure(self) -> SetCover:
        """No policy knows an independent cell before covering it, so its mean can stand for its count."""
        weights_in = functools.partial(all_users, self.data.crowd) if self.informative else None
        return SetCover(self.cover(self.with_constraints(()).start().worth()), weights_in)

    def trivial_bound(self) -> tuple[str, float]:
        return "every user in reach", self.cached("ceiling", lambda: in_reach(self.structure().cover))


@log_states.register(PowerAllocation)
def _log_states(problem: PowerAllocation) -> float:
    cap = problem.data.crowd.cap
    cells = len(np.unique(problem.data.cells[:1000]))
    return math.inf if cap == NO_CAP else problem.family.log_states(problem) + cells * math.log(cap + 1)


class PowerState(CompiledState, LatticeState):
    """An outcome holds the number of users in each newly covered cell, by rising cell number."""

    problem: PowerAllocation
    dynamics = Dynamics(_draw, _reveal)

    def __init__(self, problem: PowerAllocation) -> None:
        super().__init__(problem)
        n_cells = len(problem.data.crowd.means)
        self.live = Cells(np.zeros(n_cells, np.int8), np.zeros(n_cells, np.int32))

    def outcome_room(self) -> int:
        return int(np.diff(self.data.starts).max())

    def revealed(self) -> dict[str, tuple[Array, float]]:
        return {"covered": (self.live.covered, 1), "users": (self.live.users, self.data.crowd.cap)}

    def belief(self) -> Belief:
        return Belief(self.data.crowd, *self.live)

    def worth(self) -> Array:
        """By cell: the users that covering it is expected to add."""
        return np.where(self.live.covered, 0.0, self.belief().expected_users())

    def new_cells(self, station: int) -> Array:
        row = station * self.data.n_levels + self.levels[station]
        ring: Array = self.data.cells[self.data.starts[row] : self.data.starts[row + 1]]
        return np.compress(self.live.covered[ring] == 0, ring)

    def block_gains(self) -> Array:
        cover = self.problem.cover(self.worth())
        return choice_values(cover, cover.weights, 0, len(self.levels))

    def plan(self) -> CoverPlan:
        return CoverPlan(self.levels, self.problem.cover(self.worth()))

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        if self.data.crowd.cap == NO_CAP:
            raise InputError("a cell may hold any number of users, so outcomes cannot be listed: give max_users")
        cells, belief = self.new_cells(action), self.belief()
        counts = itertools.product(range(self.data.crowd.cap + 1), repeat=len(cells))
        return ((belief.chance_of(cells, outcome), outcome) for outcome in counts)

    def describe(self, action: int, outcome: Outcome) -> list[str]:
        return [f"{cell}:{count}" for cell, count in zip(self.new_cells(action), outcome, strict=True) if count]


@check_outcome.register(PowerState)
def _check_outcome(state: PowerState, action: int, outcome: Outcome) -> None:
    cells, cap = state.new_cells(action), state.data.crowd.cap
    if len(outcome) != len(cells) or not all(0 <= count <= cap and count % 1 == 0 for count in outcome):
        raise InputError(f"give a whole number of users, from 0 to {cap:,}, for each of {len(cells)} cells")


@interpret.register(PowerState)
def _interpret(state: PowerState, action: int, seen: Sequence[str]) -> Outcome:
    counts = dict.fromkeys(map(str, state.new_cells(action)), 0)
    for entry in seen:
        cell, _, count = entry.partition(":")
        if cell not in counts or not (count.isdecimal() and len(count) < 12) or counts[cell]:
            raise InputError(f"{entry!r} is not CELL:USERS, once, for a new cell: {', '.join(counts) or 'none'}")
        counts[cell] = int(count)
    return tuple(counts.values())


@imagine.register(PowerState)
def _imagine(state: PowerState, key: int) -> World:
    if not state.problem.informative:
        return World(key)
    return _Imagined(key, state.belief().draw_densities(np.random.default_rng(key)))


class _Imagined(World):
    def __init__(self, key: int, densities: Array) -> None:
        super().__init__(key)
        self.densities = densities

    def outcome(self, state: State, action: int) -> Outcome:
        assert isinstance(state, PowerState)
        crowd = state.data.crowd
        if not hasattr(self, "users"):
            counts = np.random.default_rng([self.key, 1]).poisson(crowd.means * self.densities[crowd.districts])
            self.users = np.minimum(counts, crowd.cap)
        return tuple(self.users[state.new_cells(action)].tolist())


@inlined
def _count_users(data: Rings, live: Cells, ledger: Ledger, station: int, outcome: Array) -> float:
    row, total = station * data.n_levels + ledger.levels[station], 0.0
    for cell in data.cells[data.starts[row] : data.starts[row + 1]]:
        total += data.crowd.means[cell] * (live.covered[cell] == 0)
        live.covered[cell], live.users[cell] = 1, round(data.crowd.means[cell])
    return total


class KnownUsers(PowerAllocation):
    """Each cell holds exactly its mean, as where the user lists them."""

    def start(self) -> KnownState:
        return KnownState(self)


@is_deterministic.register(KnownUsers)
def _is_deterministic(problem: KnownUsers) -> bool:
    return True


@log_states.register(KnownUsers)
def _log_known_states(problem: KnownUsers) -> float:
    return problem.family.log_states(problem) + math.log1p(problem.size / 1000)


class KnownState(PowerState):
    dynamics = Dynamics(draw_nothing, _count_users)

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        return [(1.0, ())]

    def describe(self, action: int, outcome: Outcome) -> list[str]:
        return []


@check_outcome.register(KnownState)
def _check_outcome_known(state: KnownState, action: int, outcome: Outcome) -> None:
    check_listed(state, action, outcome)


@interpret.register(KnownState)
def _interpret_known(state: KnownState, action: int, seen: Sequence[str]) -> Outcome:
    if seen:
        raise InputError("the users are known, so nothing is seen: list the station alone, or give grid for cells")
    return ()
