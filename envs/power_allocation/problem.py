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
from .geography import CellMap


class Rings(NamedTuple):
    """The cells that each level adds to its station, in CSR form by (station, level), and their users' law."""

    starts: Array
    cells: Array
    n_levels: int
    crowd: Crowd


class Cells(NamedTuple):
    """The part of a state that the compiled steps change."""

    covered: Array  # By cell: 1 once a station covers it.
    users: Array  # By cell: those found there.


@inlined
def _draw(data: Rings, live: Cells, ledger: Ledger, station: int, key: int, out: Array) -> int:
    """Write to `out` the users, in the world `key`, of the cells that the next level adds. Return how many cells."""
    row = station * data.n_levels + ledger.levels[station]
    count = 0
    district = wide(-1)  # The one whose density was drawn last.
    density = 1.0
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
    """Cover the station's next ring with the counts in `outcome`, and return their sum."""
    row = station * data.n_levels + ledger.levels[station]
    count = 0
    total = 0
    for entry in range(data.starts[row], data.starts[row + 1]):
        cell = data.cells[entry]
        if not live.covered[cell]:
            live.covered[cell] = 1
            live.users[cell] = outcome[count]
            total += outcome[count]
            count += 1
    return float(total)


class PowerAllocation(BaseLatticeProblem):
    """Stations on a map, their radii, and the law of the users.

    Parameters
    ----------
    labels : sequence
        The stations' names.
    layout : CellMap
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
        layout: CellMap,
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
        """Return the state in which no cell is covered."""
        return PowerState(self)

    @property
    def size(self) -> int:
        """The number of cells, and of pairs of a station and a cell in its reach."""
        return len(self.data.cells) + len(self.data.crowd.means)

    def cover(self, weights: Array) -> Cover:
        """Return the rings as a coverage of cells with these weights."""
        return Cover(self.data.starts, self.data.cells, weights, self.n_levels, True)

    def structure(self) -> SetCover:
        """Return a coverage. No policy knows an independent cell before covering it, so its mean can stand in."""
        weights_in = functools.partial(all_users, self.data.crowd) if self.informative else None
        expected_users = self.with_constraints(()).start().worth()
        return SetCover(self.cover(expected_users), weights_in)

    def trivial_bound(self) -> tuple[str, float]:
        """Return the expected users of all cells that some level covers, which no policy passes."""
        return "every user in reach", self.cached("ceiling", lambda: in_reach(self.structure().cover))


@log_states.register(PowerAllocation)
def _log_states(problem: PowerAllocation) -> float:
    cap = problem.data.crowd.cap
    if cap == NO_CAP:
        return math.inf
    # The first entries are enough to tell that an instance is too large to solve.
    n_cells = len(np.unique(problem.data.cells[:1000]))
    return problem.family.log_states(problem) + n_cells * math.log(cap + 1)


class PowerState(CompiledState, LatticeState):
    """The cells covered. An outcome holds the users of each newly covered cell, by rising cell number."""

    problem: PowerAllocation
    dynamics = Dynamics(_draw, _reveal)

    def __init__(self, problem: PowerAllocation) -> None:
        super().__init__(problem)
        n_cells = len(problem.data.crowd.means)
        self.live = Cells(np.zeros(n_cells, np.int8), np.zeros(n_cells, np.int32))

    def outcome_room(self) -> int:
        """Return the most cells that one level adds."""
        return int(np.diff(self.data.starts).max())

    def revealed(self) -> dict[str, tuple[Array, float]]:
        """Return the cells covered and their users, each with its highest value."""
        return {"covered": (self.live.covered, 1), "users": (self.live.users, self.data.crowd.cap)}

    def belief(self) -> Belief:
        """Return the posterior of the districts' densities."""
        return Belief(self.data.crowd, *self.live)

    def worth(self) -> Array:
        """Return the users that covering each cell is expected to add, with shape (cells,)."""
        return np.where(self.live.covered, 0.0, self.belief().expected_users())

    def new_cells(self, station: int) -> Array:
        """Return the cells that the station's next level would newly cover."""
        row = station * self.data.n_levels + self.levels[station]
        ring: Array = self.data.cells[self.data.starts[row] : self.data.starts[row + 1]]
        return np.compress(self.live.covered[ring] == 0, ring)

    def block_gains(self) -> Array:
        """Return the expected gain of raising each station to each level, with shape (stations, levels)."""
        cover = self.problem.cover(self.worth())
        return choice_values(cover, cover.weights, 0, len(self.levels))

    def plan(self) -> CoverPlan:
        """Return an empty plan of further levels, in which each cell counts at its expected users."""
        return CoverPlan(self.levels, self.problem.cover(self.worth()))

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        """List the counts that the new cells could hold, with their probabilities. It needs a cap."""
        if self.data.crowd.cap == NO_CAP:
            raise InputError("a cell may hold any number of users, so outcomes cannot be listed: give max_users")
        cells = self.new_cells(action)
        belief = self.belief()
        counts = itertools.product(range(self.data.crowd.cap + 1), repeat=len(cells))
        return ((belief.chance_of(cells, outcome), outcome) for outcome in counts)

    def describe(self, action: int, outcome: Outcome) -> list[str]:
        """Return CELL:USERS for each new cell that has users."""
        return [f"{cell}:{count}" for cell, count in zip(self.new_cells(action), outcome, strict=True) if count]


@check_outcome.register(PowerState)
def _check_outcome(state: PowerState, action: int, outcome: Outcome) -> None:
    cells = state.new_cells(action)
    cap = state.data.crowd.cap
    if len(outcome) != len(cells) or not all(0 <= count <= cap and count % 1 == 0 for count in outcome):
        raise InputError(f"give a whole number of users, from 0 to {cap:,}, for each of {len(cells)} cells")


@interpret.register(PowerState)
def _interpret(state: PowerState, action: int, seen: Sequence[str]) -> Outcome:
    counts = dict.fromkeys(map(str, state.new_cells(action)), 0)
    for entry in seen:
        cell, _, count = entry.partition(":")
        is_count = count.isdecimal() and len(count) < 12
        if cell not in counts or not is_count or counts[cell]:
            raise InputError(f"{entry!r} is not CELL:USERS, once, for a new cell: {', '.join(counts) or 'none'}")
        counts[cell] = int(count)
    return tuple(counts.values())


@imagine.register(PowerState)
def _imagine(state: PowerState, key: int) -> World:
    """Return a world that agrees with what was seen: its densities are drawn from the posterior."""
    if not state.problem.informative:
        return World(key)
    return _PosteriorDensityWorld(key, state.belief().draw_densities(np.random.default_rng(key)))


class _PosteriorDensityWorld(World):
    """A world in which the districts have these densities."""

    def __init__(self, key: int, densities: Array) -> None:
        super().__init__(key)
        self.densities = densities
        self.users: Array | None = None  # By cell. They are drawn at the first purchase.

    def outcome(self, state: State, action: int) -> Outcome:
        assert isinstance(state, PowerState)
        crowd = state.data.crowd
        if self.users is None:
            counts = np.random.default_rng([self.key, 1]).poisson(crowd.means * self.densities[crowd.districts])
            self.users = np.minimum(counts, crowd.cap)
        return tuple(self.users[state.new_cells(action)].tolist())


@inlined
def _count_users(data: Rings, live: Cells, ledger: Ledger, station: int, outcome: Array) -> float:
    """Cover the station's next ring, and return the listed users of the cells that are new."""
    row = station * data.n_levels + ledger.levels[station]
    total = 0.0
    for cell in data.cells[data.starts[row] : data.starts[row + 1]]:
        if not live.covered[cell]:
            total += data.crowd.means[cell]
        live.covered[cell] = 1
        live.users[cell] = round(data.crowd.means[cell])
    return total


class KnownUsers(PowerAllocation):
    """Power allocation in which each cell holds exactly its mean, as where the user lists the people."""

    def start(self) -> KnownState:
        """Return the state in which no cell is covered."""
        return KnownState(self)


@is_deterministic.register(KnownUsers)
def _is_deterministic(problem: KnownUsers) -> bool:
    return True


@log_states.register(KnownUsers)
def _log_known_states(problem: KnownUsers) -> float:
    return problem.family.log_states(problem) + math.log1p(problem.size / 1000)


class KnownState(PowerState):
    """The cells covered, where the users are known. Every outcome is empty."""

    dynamics = Dynamics(draw_nothing, _count_users)

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        """Return the one sure outcome."""
        return [(1.0, ())]

    def describe(self, action: int, outcome: Outcome) -> list[str]:
        """Return no words, since nothing is seen."""
        return []


@check_outcome.register(KnownState)
def _check_outcome_known(state: KnownState, action: int, outcome: Outcome) -> None:
    check_listed(state, action, outcome)


@interpret.register(KnownState)
def _interpret_known(state: KnownState, action: int, seen: Sequence[str]) -> Outcome:
    if seen:
        raise InputError("the users are known, so nothing is seen: list the station alone, or give grid for cells")
    return ()
