"""The linear programme of a coverage under links or travel, solved by adding cuts and arcs in rounds.

Any policy gives each site a chance y of being tried, each pair a chance b of being credited, and each arc an expected
use x. They keep to these rows, so the most that the gains times b can sum to bounds every policy, and every plan:

- The prices times y plus the lengths times x fit the budget, and y keeps to the limits, as each episode does.
- b(j, i) is at most y(i) times the pair's chance, since an outcome is unseen when its site is tried.
- The rows of `cuts.py`.

Each round's bound comes from its duals, and counts what the arcs that are not yet in the programme could add. So the
rounds may stop at any time. For sure tours, see Fischetti, Salazar González and Toth (1998).
"""

import collections
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.highs import Programme, Solved, Status
from ...engine.progress import advance
from ...problems.constraints.combined import may_skip, plan_rows, plan_space
from ...problems.derived import untouched
from ...problems.problem import Problem
from .cuts import TRIED, Cuts, broken_ceilings, broken_cuts, degree_rows, likely_groups, return_row
from .instance import RouteInstance
from .networks import RouteNetwork

if TYPE_CHECKING:
    from scipy.sparse import sparray

BEST_PAIR = 1e3  # What the highest gain of a pair is scaled to, which dwarfs the solver's tolerances.
TOLERANCE = 1e-7  # The solver's. Less than this counts as nothing.
FIRST_ARCS = 8  # A tour starts with each site's shortest arcs.
MOST_NEW_ARCS = 200  # In one round.
MOST_NEW_CUTS = 150  # In one round, for each network.
MOST_IDLE_ROUNDS = 3  # A cut that stays slack for longer is deleted.
MEMORY = 0.7  # The weight of the earlier rounds in an arc's usual use.
BUDGET_ROW = 0
ABSENT = -1  # The column of an arc that is not in the programme.

# Work is counted in simplex steps times the programme's rows and columns.
ROUND_STEPS = 100  # What a round's search for cuts counts for.
LEAST_SIZE = 1000  # A smaller programme takes no less time.
SEARCH_WORK = 1e8  # What a bar of progress counts as one search.
ROOT_WORK = 3e8  # The most for the bound.
ROOT_ROUNDS = 300
FLAT_ROUNDS = 12  # The rounds end once so many have lowered the bound by less than the share `FLAT`.
FLAT = 2e-4


class Tightened(NamedTuple):
    """What some rounds found."""

    bound: float  # On the problem's objective. It is minus infinity if the programme has no solution.
    values: Array | None  # The last solution, by column, if it is optimal.
    is_settled: bool  # Whether it breaks no cut, and no arc would improve it.


class _Arcs:
    """One network's part of the programme."""

    def __init__(self, network: RouteNetwork) -> None:
        self.network = network
        self.columns = np.full(len(network.tails), ABSENT)
        self.is_candidate = np.ones(len(network.tails), bool)  # Whether an arc is absent, and may yet be needed.
        self.usual_uses = np.zeros(len(network.tails))
        self.cuts = return_row(network).taken(np.zeros(0, int))
        self.rows = np.zeros(0, int)  # By cut.
        self.idle_rounds = np.zeros(0)  # By cut. It is minus infinity for one that always stays.

    def uses(self, values: Array) -> Array:
        """Return the use of each arc in a solution."""
        return np.where(self.columns == ABSENT, 0.0, values[self.columns])

    def reduced_costs(self, duals: Array, length_scale: float) -> Array:
        """Return what a use of each candidate would gain when the rows are charged for at `duals`, and 0 for others."""
        network = self.network
        if not self.is_candidate.any():
            return np.zeros(len(self.columns))
        row_duals = duals[self.rows]
        binding = self.cuts.taken(row_duals != 0)
        refunds = np.einsum("ku,kv->uv", binding.tails * row_duals[row_duals != 0, None], binding.heads)
        if network.is_two_way:
            refunds = (refunds + refunds.T) / 2
        gains = refunds[network.tails, network.heads] - duals[BUDGET_ROW] * length_scale * network.lengths
        return np.where(self.is_candidate, gains, 0.0)


def _first_arcs(network: RouteNetwork) -> Array:
    """Return all the links, or a tour's arcs at the root and the shortest of each site."""
    if not network.is_tour:
        return np.arange(len(network.tails))
    lengths = np.full((network.root + 1, network.root + 1), np.inf)
    lengths[network.tails, network.heads] = network.lengths
    lengths = np.minimum(lengths, lengths.T)
    is_near = np.argsort(np.argsort(lengths, axis=1, kind="stable"), axis=1) < FIRST_ARCS
    is_near[network.root] = True
    return np.flatnonzero((is_near | is_near.T)[network.tails, network.heads])


class Relaxation:
    """The programme, with the cuts and the arcs that it has gathered. Its columns are y, then b, then x.

    Attributes
    ----------
    work : float
        What its rounds have taken so far.
    """

    def __init__(self, problem: Problem, instance: RouteInstance) -> None:
        self.instance = instance
        self.work = 0.0
        self._start_value = untouched(problem).value
        self._unit = float(instance.gains.max(initial=0)) / BEST_PAIR or 1.0
        self._price_scale = 1 / instance.room if instance.room > 0 else 1.0
        self._programme = Programme()
        self._programme.add_columns(np.zeros(len(instance.elements)), 0, 1)
        is_pair = instance.chances > 0
        self._pair_columns = np.full(is_pair.shape, ABSENT)
        self._pair_columns[is_pair] = self._programme.add_columns(
            instance.gains[is_pair] / self._unit, 0, instance.chances[is_pair]
        )
        self._add_budget_and_limits(problem)
        self._add_pair_rows()
        self._arcs = [_Arcs(network) for network in instance.networks]
        for arcs in self._arcs:
            self._add_arcs(arcs, _first_arcs(arcs.network))
            self._add_cuts(arcs, degree_rows(arcs.network), low=0.0, stays=True)
            self._add_cuts(arcs, return_row(arcs.network), stays=True)
        self._last_prices: tuple[float, list[Array]] = (math.inf, [np.zeros(len(each.columns)) for each in self._arcs])

    def _matrix(self, entries: Array, rows: Array, columns: Array, n_rows: int) -> "sparray":
        from scipy import sparse

        return sparse.coo_array((entries, (rows, columns)), (n_rows, self._programme.n_columns))

    def _add_budget_and_limits(self, problem: Problem) -> None:
        """Add the budget's row and those of the limits. Where a plan may skip purchases, no lower limit is sure."""
        instance = self.instance
        sites = np.arange(len(instance.elements))
        prices = self._matrix(instance.prices * self._price_scale, np.zeros(len(sites), int), sites, 1)
        self._programme.add_rows(prices, -np.inf, instance.room * self._price_scale)

        limits = plan_rows(problem)
        used = limits.used(plan_space(problem).held(untouched(problem).levels))
        low = np.where((limits.low > 0) & (not may_skip(problem)), limits.low - used, -np.inf)
        n_levels = limits.usage.shape[1] - 1
        usage = limits.by_purchase(nested=True)[:, instance.elements * n_levels].tocoo()
        scales = np.zeros(len(low))
        np.maximum.at(scales, usage.row, usage.data)
        scales[scales == 0] = 1
        matrix = self._matrix(usage.data / scales[usage.row], usage.row, usage.col, len(low))
        self._programme.add_rows(matrix, low / scales, (limits.high - used) / scales)

    def _add_pair_rows(self) -> None:
        """Hold each b to its site's y times the chance, and each place's to the chance that any site serves it."""
        chances = self.instance.chances
        places, sites = np.nonzero(chances)
        columns = self._pair_columns[places, sites]
        ones = np.ones(len(columns))
        entries = np.append(ones, -chances[places, sites])
        rows = np.tile(np.arange(len(columns)), 2)
        self._programme.add_rows(self._matrix(entries, rows, np.append(columns, sites), len(columns)), -np.inf, 0)
        luck = 1 - np.prod(1 - chances, axis=1)
        self._programme.add_rows(self._matrix(ones, places, columns, len(chances)), -np.inf, luck)

    def _add_arcs(self, arcs: _Arcs, new: Array) -> None:
        from scipy import sparse

        if len(new) == 0:
            return
        weights = np.vstack([arcs.network.lengths[new] * self._price_scale, -arcs.cuts.weights(arcs.network, new)])
        rows, columns = np.nonzero(weights)
        programme_rows = np.append(BUDGET_ROW, arcs.rows)[rows]
        shape = (self._programme.n_rows, len(new))
        entries = sparse.coo_array((weights[rows, columns], (programme_rows, columns)), shape)
        arcs.columns[new] = self._programme.add_columns(np.zeros(len(new)), 0, arcs.network.most_uses()[new], entries)
        arcs.is_candidate[new] = False

    def _add_cuts(self, arcs: _Arcs, cuts: Cuts, low: float = -np.inf, stays: bool = False) -> None:
        n_cuts = len(cuts.places)
        if n_cuts == 0:
            return
        member_rows, member_columns = np.nonzero(cuts.members)
        places = cuts.places[member_rows]
        is_pair = places != TRIED
        member_columns[is_pair] = self._pair_columns[places[is_pair], member_columns[is_pair]]
        present = np.flatnonzero(arcs.columns != ABSENT)
        weights = cuts.weights(arcs.network, present)
        arc_rows, crossing = np.nonzero(weights)
        matrix = self._matrix(
            np.append(np.ones(len(member_rows)), -weights[arc_rows, crossing]),
            np.append(member_rows, arc_rows),
            np.append(member_columns, arcs.columns[present[crossing]]),
            n_cuts,
        )
        arcs.rows = np.append(arcs.rows, self._programme.add_rows(matrix, low, cuts.high))
        arcs.cuts = Cuts.joined([arcs.cuts, cuts])
        arcs.idle_rounds = np.append(arcs.idle_rounds, np.full(n_cuts, -np.inf if stays else 0.0))

    def _delete_idle_cuts(self, values: Array) -> None:
        is_slack = self._programme.slacks(values) > TOLERANCE
        is_deleted = np.zeros(len(is_slack), bool)
        for arcs in self._arcs:
            arcs.idle_rounds = np.where(is_slack[arcs.rows], arcs.idle_rounds + 1, np.minimum(arcs.idle_rounds, 0))
            is_deleted[arcs.rows] = arcs.idle_rounds > MOST_IDLE_ROUNDS
        if not is_deleted.any():
            return
        self._programme.delete_rows(np.flatnonzero(is_deleted))
        new_rows = np.cumsum(~is_deleted) - 1
        for arcs in self._arcs:
            is_kept = ~is_deleted[arcs.rows]
            arcs.cuts = arcs.cuts.taken(is_kept)
            arcs.rows = new_rows[arcs.rows[is_kept]]
            arcs.idle_rounds = arcs.idle_rounds[is_kept]

    def _solve(self, most_work: float) -> Solved:
        size = max(self._programme.n_rows + self._programme.n_columns, LEAST_SIZE)
        solved = self._programme.solve(most_iterations=max(math.ceil((most_work - self.work) / size), 1))
        work = (max(solved.iterations, 0) + ROUND_STEPS) * size
        self.work += work
        advance(work / SEARCH_WORK)
        return solved

    def _price(self, solved: Solved) -> tuple[float, list[Array]]:
        """Return the bound over all the arcs, and by network what each candidate would add to the objective."""
        duals = self._programme.usable_duals(solved.duals)
        gains = [arcs.reduced_costs(duals, self._price_scale) * self._unit for arcs in self._arcs]
        bound = self._start_value + self._programme.bound_from(duals) * self._unit
        for arcs, gain in zip(self._arcs, gains, strict=True):
            bound += float(np.sum(np.maximum(gain, 0) * arcs.network.most_uses()))
        return max(bound, self._start_value), gains  # Rounding must not put it below what every plan has.

    def _extend(self, values: Array, gains: list[Array]) -> bool:
        """Add the cuts that a solution breaks and the arcs that would improve it. Tell whether there were any."""
        values = np.where(values > TOLERANCE, values, 0.0)
        credited = np.where(self._pair_columns == ABSENT, 0.0, values[self._pair_columns])
        groups = likely_groups(self.instance.chances, self.tried(values), credited)
        ceilings = broken_ceilings(groups)
        self._add_cuts(self._arcs[0], ceilings)
        n_added = len(ceilings.places)
        for arcs, gain in zip(self._arcs, gains, strict=True):
            uses = arcs.uses(values)
            cuts = broken_cuts(groups, arcs.network, uses, arcs.usual_uses, MOST_NEW_CUTS)
            arcs.usual_uses = MEMORY * arcs.usual_uses + (1 - MEMORY) * uses
            self._add_cuts(arcs, cuts)
            gaining = np.flatnonzero(gain > TOLERANCE * self._unit)
            self._add_arcs(arcs, gaining[np.argsort(-gain[gaining], kind="stable")[:MOST_NEW_ARCS]])
            n_added += len(cuts.places) + len(gaining)
        return n_added > 0

    def tighten(self, most_rounds: int, most_work: float, enough: float = -math.inf) -> Tightened:
        """Run rounds until the solution is settled, the bound is down to `enough`, or `work` reaches `most_work`."""
        bound = math.inf
        earlier_bounds = collections.deque([math.inf], maxlen=FLAT_ROUNDS)
        values = None
        for _ in range(most_rounds):
            solved = self._solve(most_work)
            if solved.status is Status.INFEASIBLE and any(arcs.is_candidate.any() for arcs in self._arcs):
                for arcs in self._arcs:
                    self._add_arcs(arcs, np.flatnonzero(arcs.is_candidate))
                solved = self._solve(most_work)
            if solved.status is Status.INFEASIBLE:
                return Tightened(-math.inf, None, is_settled=True)
            self._last_prices = self._price(solved)
            round_bound, gains = self._last_prices
            bound = min(bound, round_bound)
            values = solved.values if solved.status is Status.OPTIMAL else None
            solved_value = self._start_value + solved.objective * self._unit
            is_flat = earlier_bounds[0] - bound < FLAT * bound and bound - solved_value < FLAT * bound
            if values is None or bound <= enough or is_flat or self.work >= most_work:
                break
            earlier_bounds.append(bound)
            self._delete_idle_cuts(values)
            if not self._extend(values, gains):
                return Tightened(bound, values, is_settled=True)
        return Tightened(bound, values, is_settled=False)

    def tried(self, values: Array) -> Array:
        """Return a solution's y, shape (sites,). A site's column is its number."""
        return values[: len(self.instance.elements)]

    def tour(self) -> tuple[RouteNetwork, Array, Array]:
        """Return the tour's network, or else the links', with its arcs that are present and their columns."""
        arcs = self._arcs[-1]
        present = np.flatnonzero(arcs.columns != ABSENT)
        return arcs.network, present, arcs.columns[present]

    def forget_arcs(self, known: float) -> None:
        """Rule out the candidates that the last round showed to be in no plan that is worth more than `known`."""
        bound, gains = self._last_prices
        for arcs, gain in zip(self._arcs, gains, strict=True):
            arcs.is_candidate &= bound + gain > known

    def restrict(self, ranges: dict[int, tuple[float, float]]) -> None:
        """Set the ranges of some columns."""
        if ranges:
            self._programme.set_bounds(list(ranges), *np.array(list(ranges.values())).T)

    def require(self, columns: Array, weights: Array, high: float) -> None:
        """Add a row for good: the weighted sum of these columns is at most `high`."""
        self._programme.add_rows(self._matrix(weights, np.zeros(len(columns), int), columns, 1), -np.inf, high)


def solved_root(problem: Problem, instance: RouteInstance) -> tuple[Relaxation, Tightened]:
    """Solve the programme without branching, and remember its bound for `root_bound`."""
    relaxation = Relaxation(problem, instance)
    root = relaxation.tighten(ROOT_ROUNDS, ROOT_WORK)
    problem.cached("route bound", lambda: root.bound)
    return relaxation, root


def root_bound(problem: Problem, instance: RouteInstance) -> float:
    """Return the programme's bound, which is found once for each instance."""
    return problem.cached("route bound", lambda: solved_root(problem, instance)[1].bound)
