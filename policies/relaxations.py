"""The linear relaxations of a coverage and of the p-median, which tell the elements that a good plan may have.

Both objectives can also be written as a weighted coverage by a few chosen elements, for branch and bound.
"""

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Array
from ..engine.coverage import Cover
from ..engine.highs import Solved, Status
from ..problems.constraints.combined import is_ordered, plan_rows, plan_space
from ..problems.derived import structure_of, untouched
from ..problems.problem import Problem
from ..problems.structures.facilities import Covering, Facilities
from .integer import Merged, cover_matrix, merged, small_cover
from .milp import PlanProgramme

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MOST_ENTRIES = 1_000_000  # The (choice, member) pairs of the largest coverage.
MOST_PAIRS = 10_000_000  # The (site, place) pairs of the largest p-median.
MOST_ROUNDS = 30  # Of cuts.
FIRST_REACH = 0.3  # Of a place's first cut: so far from a good plan's nearest site towards its second nearest.
SOME = 1e-6  # A share or a violation below this is the solver's rounding.
NEAREST = 2  # So many of a plan's sites are within a place's horizon.


class LinearBound(NamedTuple):
    """What a linear programme says of the plans."""

    bound: float  # No plan is worth more.
    losses: Array  # By element: a plan that has it is worth at most `bound` less this.
    shares: Array  # By (element, level): the programme's fractional plan.


class Restricted(NamedTuple):
    """A coverage that, with a constant, is at least the value of every plan of some chosen elements."""

    coverage: Merged
    constant: float


class SureObjective(ABC):
    """An objective that leaves nothing to chance, in the forms that the solver takes."""

    def __init__(self, problem: Problem) -> None:
        self.space = plan_space(problem)
        self.rows = plan_rows(problem)
        self.held = self.space.held(untouched(problem).levels)

    @abstractmethod
    def scale(self, levels: Array, value: float) -> float:
        """Return the amount against which the gap of a plan with this value is measured."""

    @abstractmethod
    def relaxed(self, levels: Array, most_work: float) -> LinearBound:
        """Solve the linear programme, as far as `most_work` allows. `levels` is a good plan."""

    @abstractmethod
    def restricted(self, core: Array, plans: list[Array]) -> Restricted:
        """Return the objective on the elements in the mask `core`. It is exact at `plans`, which lie within them."""

    def _read(self, programme: PlanProgramme, solved: Solved, unit: float, constant: float = 0.0) -> LinearBound:
        """Turn a solve into the problem's units. Buying a choice lowers the duals' bound by its reduced cost."""
        reduced = programme.by_element(programme.reduced_costs(programme.usable_duals(solved.duals)))
        first_choices = reduced[:, :1] if self.space.nested else reduced
        losses = (-first_choices.max(axis=1)).clip(0)
        shares = np.zeros(reduced.shape) if solved.values is None else programme.by_element(solved.values)
        return LinearBound(constant + unit * solved.bound, unit * losses, shares)


def _solved_within(programme: PlanProgramme, most_work: float) -> Solved:
    """Solve a linear programme with what its earlier solves have left of `most_work`."""
    return programme.solve(most_iterations=max(0, int((most_work - programme.work) / programme.size)))


class _Coverage(SureObjective):
    """A weighted coverage."""

    def __init__(self, problem: Problem, cover: Cover) -> None:
        super().__init__(problem)
        self.cover = cover

    def _merged(self, offered: Array) -> Merged:
        return merged(cover_matrix(self.cover, offered), self.cover.weights)

    def scale(self, levels: Array, value: float) -> float:
        return abs(value)

    def relaxed(self, levels: Array, most_work: float) -> LinearBound:
        coverage = self._merged(self.space.offered())
        programme = coverage.programme(self.space, self.rows)
        programme.require(self.held)
        return self._read(programme, _solved_within(programme, most_work), coverage.unit)

    def restricted(self, core: Array, plans: list[Array]) -> Restricted:
        return Restricted(self._merged(self.space.offered() & core[:, None]), 0.0)


class _Median(SureObjective):
    """The distance that sure sites save.

    The linear programme has a variable for each place's distance, and Benders' cuts: for any reach r, that distance is
    at least r less the sum, over the open sites, of (r - distance) where that is positive.
    """

    def __init__(self, problem: Problem, sites: Facilities) -> None:
        super().__init__(problem)
        self.sites = sites
        self.serves = (sites.works == 1) & (self.space.tops > 0)  # By site.

    def _table(self, chosen: Array) -> Array:
        """Return the distances of the sites in a mask, and last of none, shape (sites + 1, places)."""
        table = self.sites.pairs.table(np.flatnonzero(chosen & self.serves), self.sites.unserved)
        return np.vstack([table, self.sites.unserved])

    def _distances(self, levels: Array, rank: int = 1) -> Array:
        """Return each place's distance from a plan's nearest site, or from its second nearest, and so on."""
        table = np.sort(self._table(levels > 0), axis=0)
        return np.asarray(table[min(rank, len(table)) - 1])

    def _within(self, chosen: Array, reach: Array) -> tuple[Array, Array, Array]:
        """Return the place, the site and the distance of each pair that is nearer than the place's `reach`."""
        every_place = np.arange(len(reach))
        found = [(every_place[:0], every_place[:0], reach[:0])]
        for site in np.flatnonzero(chosen & self.serves).tolist():
            places, distances = self.sites.pairs.row(site)
            near = np.flatnonzero(distances < reach[places])
            found.append((every_place[places][near], np.full(len(near), site), distances[near]))
        places, sites, distances = map(np.concatenate, zip(*found, strict=True))
        return places, sites, distances

    def scale(self, levels: Array, value: float) -> float:
        """Return the distance of the places that are served, since almost any sites save most of the rest."""
        distances = self._distances(levels)
        return float(np.sum(self.sites.worth * distances, where=distances < self.sites.unserved))

    def _cuts(self, reach: Array) -> "csr_array":
        """Return what each site saves each place from its `reach`, shape (places, sites)."""
        from scipy import sparse

        places, sites, distances = self._within(self.serves, reach)
        return sparse.csr_array((reach[places] - distances, (places, sites)), shape=(len(reach), len(self.serves)))

    def _deepest_reach(self, shares: Array) -> Array:
        """Return the reach of each place's deepest cut: the distance within which the sites' shares sum to 1."""
        is_open = (shares > SOME) & self.serves
        table = self._table(is_open)
        order = np.argsort(table, axis=0, kind="stable")
        has_enough = np.append(shares[is_open], 1)[order].cumsum(axis=0) >= 1 - SOME
        places = np.arange(table.shape[1])
        return np.asarray(table[order[has_enough.argmax(axis=0), places], places])

    def relaxed(self, levels: Array, most_work: float) -> LinearBound:
        from scipy import sparse

        worth = self.sites.worth
        unserved = self.sites.unserved
        reach = (1 - FIRST_REACH) * self._distances(levels) + FIRST_REACH * self._distances(levels, rank=2)
        length = float(np.median(reach)) or 1.0  # The solver's unit of distance.
        weight = float(worth.mean()) or 1.0
        programme = PlanProgramme(self.space, self.rows, np.zeros(len(self.serves)))
        programme.require(self.held)
        columns = programme.add_columns(-worth / weight, 0, unserved / length)
        own_distance = sparse.eye_array(len(worth), programme.n_columns, k=columns[0], format="csr")
        shares = np.zeros(len(self.serves))
        distances = np.full(len(worth), -np.inf)
        for _ in range(MOST_ROUNDS):
            cuts = self._cuts(reach) / length
            violated = np.flatnonzero(distances + cuts @ shares < reach / length - SOME)
            if len(violated) == 0:
                break
            cuts.resize(own_distance.shape)
            programme.add_rows((cuts + own_distance)[violated], reach[violated] / length, np.inf)
            solved = _solved_within(programme, most_work)
            if solved.status is not Status.OPTIMAL or solved.values is None:
                break
            shares = solved.values[: len(shares)]
            distances = solved.values[columns]
            reach = self._deepest_reach(shares)
        relaxed = self._read(programme, solved, length * weight, math.fsum(worth * unserved))
        return relaxed._replace(shares=shares[:, None])  # Those of the last round that was solved to its end.

    def restricted(self, core: Array, plans: list[Array]) -> Restricted:
        """Return a coverage of rings, as in Elloumi (2010). No place counts as further away than its horizon.

        A ring lies between the distances of two of a place's sites, and is covered by every site inside it.
        """
        from scipy import sparse

        horizon = np.max([self._distances(levels, NEAREST) for levels in plans], axis=0)
        pairs = self._within(core, horizon)
        order = np.lexsort((pairs[2], pairs[0]))
        places, sites, inner = (part[order] for part in pairs)
        is_last = np.diff(places, append=-1) != 0
        outer = np.where(is_last, horizon[places], np.roll(inner, -1))

        # Each pair starts a ring, which its own site and those of the place's earlier pairs cover.
        firsts = np.searchsorted(places, places)
        counts = np.arange(len(places)) - firsts + 1
        starts = np.append(0, counts.cumsum())
        covering = np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], counts)
        covers = sparse.csr_array((np.ones(starts[-1]), sites[covering], starts), shape=(len(places), len(core)))
        covers.sort_indices()
        coverage = merged(covers, self.sites.worth[places] * (outer - inner))
        return Restricted(coverage, math.fsum(self.sites.worth * (self.sites.unserved - horizon)))


def relaxation_of(problem: Problem) -> SureObjective | None:
    """Return the objective for the solver, or None unless it is a coverage or a p-median that is small enough."""
    if is_ordered(problem) or problem.sampled:
        return None
    structure = structure_of(problem)
    if isinstance(structure, Facilities) and not isinstance(structure, Covering):
        return None if structure.varies or problem.size > MOST_PAIRS else _Median(problem, structure)
    cover = small_cover(problem, MOST_ENTRIES)
    return None if cover is None else _Coverage(problem, cover)
