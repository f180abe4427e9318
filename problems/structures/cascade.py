"""The structure, problem and state that the influence applications share.

`engine/cascades/network.py` explains spots, layers and lanes.
"""

import collections
import math
import threading
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from ...arrays import Array
from ...engine.arcs import all_sure, row_chances
from ...engine.cascades.bulk import Shots, build_shots, bulk_sizes
from ...engine.cascades.coverage_counts import CoverageCounts, update_gains
from ...engine.cascades.network import Active, LayeredGraph, cascade_sizes, hindsight, nothing_active
from ...engine.cascades.pruning import Pruning, can_prune, nothing_struck, shared_parts
from ...engine.cascades.rr_sets import (
    MOST_ENTRIES,
    MOST_SAMPLES,
    NO_LISTS,
    RRSets,
    SampleLists,
    draw_rr_sets,
    lists_of,
    new_search,
    rr_set_count,
)
from ...engine.coverage import Cover
from ...engine.streams import Stream
from ...errors import InputError, look_up
from ...label_text import index_of
from ..compiled import CompiledState
from ..constraints.combined import plan_space
from ..derived import is_deterministic
from ..observed import check_outcome, interpret
from ..outcomes import check_indices, subsets
from ..plan import CoverPlan
from ..problem import Problem
from ..simulation import refined_plan, simulate_plan
from ..world import Outcome
from .base import Structure

GROWTH = 16  # A finer estimate has at most so many times the usual number of RR sets.
MOST_DIGITS = 9  # Of a level that are read. Python refuses to convert a very long number.
WORK_PER_ENDING = 0.5  # What listing one ending of a cascade counts for, towards an exact solver's limit.


class Cascade(Structure):
    """The worth of the nodes that cascades reach. Gains are estimated on reverse-reachable (RR) sets."""

    scoring_cover: Callable[[], Cover] | None = None  # Where rewards are themselves counted on fixed samples.

    def __init__(self, network: LayeredGraph, samples: int | None, key: int) -> None:
        self.network = network
        self.samples = samples  # RR sets for each node, if the user chose.
        self.key = key
        self.varies = not all_sure(network.forward)

    @cached_property
    def n_samples(self) -> int:
        """The number of RR sets on which gains are estimated."""
        return rr_set_count(self.network, self.samples)

    @cached_property
    def rr_sets(self) -> RRSets:
        """The instance's RR sets, with nothing active."""
        return draw_rr_sets(self.network, nothing_active(self.network), self.n_samples, self.key)

    def more_rr_sets(self, active: Active, per_unit: float, key: int) -> RRSets:
        """Draw fresh RR sets, `per_unit` for each unit of the objective as far as the caps allow.

        They are never fewer than the usual number, or than the instance's own.
        """
        n_nodes = len(self.network.worth)
        own = self.rr_sets
        usual = rr_set_count(self.network, None)
        most_in_memory = MOST_ENTRIES * own.n_samples / max(1, len(own.samples))
        most = min(GROWTH * usual, 2 * MOST_SAMPLES, most_in_memory)
        count = int(min(per_unit * self.network.total_worth + n_nodes, most))
        if count >= n_nodes:
            count -= count % n_nodes
        return draw_rr_sets(self.network, active, max(count, usual, own.n_samples), key)

    def sampled_cover(self, per_unit: float, key: int) -> Cover:
        """Return the objective as a coverage of fresh RR sets, as `more_rr_sets` draws them."""
        return self.more_rr_sets(nothing_active(self.network), per_unit, key).cover(self.network)

    @cached_property
    def _shots(self) -> Shots:
        return build_shots(self.network.forward)

    def spread(self, spots: Iterable[int], n_cascades: int, seed: int) -> Array:
        """Return the nodes, or their worth, that each of `n_cascades` simulations reaches from these spots."""
        network = self.network
        seeds = np.unique(np.fromiter(spots, int))
        key = Stream.BOUNDS.key(seed)
        counts_nodes = len(network.summed_worth) == 0
        if network.n_layers == 1 and counts_nodes and network.thresholds is None:
            return bulk_sizes(self._shots, seeds, key, n_cascades)
        sizes = cascade_sizes(network, nothing_active(network), seeds, key, n_cascades)
        return sizes.astype(int) if counts_nodes else sizes

    def plan_cover(self, tops: Array) -> Cover | None:
        """Return the sets whose coverage is exactly a plan's expected value, if there are any."""
        return self.scoring_cover() if self.scoring_cover else super().plan_cover(tops)

    def hindsight(self, tops: Array, key: int) -> Cover | None:
        """Return the nodes that each seed reaches in the world `key`, or None if they are too many to list."""
        return hindsight(self.network, tops, key)


class CascadeProblem(Problem):
    """A problem whose purchases seed cascades. Its elements, the nodes that can be seeded, come first in `nodes`."""

    unit = "nodes reached"
    sampled = True
    data: LayeredGraph
    nodes: Sequence[Hashable]  # Their labels.
    samples: int | None  # RR sets for each node, if the user chose.
    estimates_key: int  # The RR sets are derived from it.

    @property
    def size(self) -> int:
        """The number of spots and arcs."""
        return len(self.nodes) * self.data.n_layers + len(self.data.forward.heads)

    def structure(self) -> Cascade:
        """Return a new `Cascade` for this instance. `cascade` keeps one."""
        return Cascade(self.data, self.samples, self.estimates_key)

    @property
    def cascade(self) -> Cascade:
        """The instance's structure, which keeps its RR sets."""
        return self.cached("structure", self.structure)

    def trivial_bound(self) -> tuple[str, float]:
        """Return the worth of all the nodes, with its name."""
        return "every node", self.data.total_worth

    def log_cascades(self) -> float:
        """Return the logarithm of a bound on the number of patterns of active spots.

        Only a node with an arc into it is left to chance, and in each lane it has one of the levels or none.
        """
        network = self.data
        touched = min(len(self.nodes), len(network.forward.heads))
        return float(touched * network.n_lanes * np.log1p(network.n_layers // network.n_lanes))


@is_deterministic.register(CascadeProblem)
def _is_deterministic(problem: CascadeProblem) -> bool:
    return not (problem.informative and problem.cascade.varies)


class CascadeState(CompiledState):
    """The state of a `CascadeProblem`. An outcome lists the spots that a cascade activated, with the seed's own."""

    problem: CascadeProblem
    live: Active
    _counts: CoverageCounts | None = None  # They are made when gains are first asked for.
    _own_sets: RRSets | None = None  # RR sets that were drawn for this state, in place of the instance's.

    @abstractmethod
    def seed_of(self, action: int) -> int:
        """Return the spot that `action` seeds."""

    def outcome_room(self) -> int:
        """Return the length of the longest outcome: the number of spots."""
        return len(self.problem.nodes) * self.problem.data.n_layers

    def seed_gains(self) -> Array:
        """Return the estimated gain of seeding each element in each layer, shape (elements, layers)."""
        problem = self.problem
        network = problem.data
        if self._own_sets is None:
            rr_sets = problem.cascade.rr_sets
            lists = problem.cached("lists", lambda: lists_of(network, rr_sets))
        else:
            rr_sets = self._own_sets
            lists = NO_LISTS
        if self._counts is None:
            self._counts = self._first_counts(rr_sets, lists)
        thread = threading.get_ident()  # Each thread has its own scratch space.
        search = problem.cached(("search", thread), lambda: new_search(network))
        marks = None
        pruning = None
        if self._counts.struck is None:
            marks = problem.cached(("marks", thread), lambda: np.zeros(rr_sets.n_samples * network.n_lanes, np.int8))
        else:
            parts = problem.cached(("pruning", thread), lambda: shared_parts(network, lists))
            pruning = Pruning(*parts, self._counts.struck)
        per_unit = rr_sets.per_unit(network)
        return update_gains(network, rr_sets, lists, self._counts, self.live, search, marks, pruning, per_unit)

    def _first_counts(self, rr_sets: RRSets, lists: SampleLists) -> CoverageCounts:
        """Return the coverage counts as they are before any cascade."""
        network = self.problem.data
        counts = CoverageCounts.of(rr_sets, nothing_active(network), len(self.levels) * network.n_layers)
        return counts._replace(struck=nothing_struck(lists)) if can_prune(network) else counts

    def estimates(self) -> Array:
        """Return `seed_gains`, but with each level's gain beyond that of the level below."""
        gains = self.seed_gains()
        return np.diff(gains, prepend=0) if self.problem.data.n_lanes == 1 else gains

    def _residual_sets(self, key: int) -> RRSets:
        """Draw RR sets on the part of the graph that is still inactive."""
        return draw_rr_sets(self.problem.data, self.live, self.problem.cascade.n_samples, key)

    def with_fresh_estimates(self, key: int) -> Self:
        """Return a copy that estimates gains on RR sets of its own, drawn from `key`."""
        other = self.copy()
        other._own_sets = self._residual_sets(key)
        other._counts = CoverageCounts.of(other._own_sets, self.live, len(self.levels) * self.problem.data.n_layers)
        return other

    def plan(self) -> CoverPlan:
        """Return an empty plan from this state, which is valued on RR sets."""
        problem = self.problem
        has_cascades = self.live.reached.any()
        rr_sets = self._residual_sets(problem.estimates_key) if has_cascades else problem.cascade.rr_sets
        return CoverPlan(self.levels, rr_sets.cover(problem.data))

    def lacking(self, spot: int) -> set[int]:
        """Return the inactive spots that holding `spot` implies: itself, and the lower levels of its node."""
        n_levels = self.problem.data.n_layers // self.problem.data.n_lanes
        index = spot // n_levels  # In `held`.
        lowest_inactive = index * n_levels + int(self.live.held[index])
        return set(range(lowest_inactive, spot + 1))

    def tries(self, spot: int, done: set[int]) -> tuple[Array, Array]:
        """Return the spots that `spot` tries to activate, and their chances.

        The spots in `done`, and all that were active before, have tried already. The threshold model heeds that.
        """
        n_layers = self.problem.data.n_layers
        node, layer = divmod(spot, n_layers)
        heads, chances = row_chances(self.problem.data.forward, node, layer)
        return heads * n_layers + layer, chances

    def _endings(self, active: set[int], waiting: set[int]) -> Iterator[tuple[float, set[int]]]:
        """Yield each ending of a cascade, with its chance. The `waiting` spots of `active` have yet to try."""
        if not waiting:
            yield 1.0, active
            return
        trying = min(waiting)
        spots, chances = self.tries(trying, active - waiting)
        adds_spots = np.array([bool(self.lacking(spot) - active) for spot in spots.tolist()], bool)
        for probability, won in subsets(spots[adds_spots], chances[adds_spots]):
            new = set().union(*map(self.lacking, won)) - active
            for onward_probability, ending in self._endings(active | new, (waiting - {trying}) | new):
                yield probability * onward_probability, ending

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        """Return every outcome of `action`, each with its probability."""
        return self.counted_outcomes(action, lambda work: None)

    def counted_outcomes(self, action: int, count: Callable[[float], None]) -> Iterable[tuple[float, Outcome]]:
        """Return `outcomes`, and tell `count` of the work as it goes, so that it can stop a long listing."""
        seeded = self.lacking(self.seed_of(action))
        merged: dict[Outcome, float] = collections.defaultdict(float)
        for probability, ending in self._endings(seeded, seeded):
            merged[tuple(sorted(ending))] += probability
            count(WORK_PER_ENDING)
        return [(probability, outcome) for outcome, probability in merged.items()]

    def draw(self, action: int, key: int) -> Outcome:
        """Return the outcome of `action` in the world `key`, in rising order."""
        return tuple(sorted(super().draw(action, key)))

    def spot_name(self, spot: int) -> str:
        """Return a spot as users write it: NODE or, where there are levels, NODE:LEVEL."""
        network = self.problem.data
        node, layer = divmod(spot, network.n_layers)
        with_level = network.n_layers > network.n_lanes
        return f"{self.problem.nodes[node]}:{layer + 1}" if with_level else str(self.problem.nodes[node])

    def describe(self, action: int, outcome: Outcome) -> list[str]:
        """Return the names of the nodes that a cascade reached, each at its highest level, without the seed."""
        implied = {lower for spot in outcome for lower in self.lacking(spot) - {spot}}
        highest = set(outcome) - implied - {self.seed_of(action)}
        return [self.spot_name(spot) for spot in sorted(highest)]


def _explained_spots(state: CascadeState, action: int, listed: set[int]) -> set[int]:
    """Return the spots that a cascade reaches along the sure arcs, and the possible arcs into `listed` spots."""
    explained = state.lacking(state.seed_of(action))
    waiting = list(explained)
    while waiting:
        spots, chances = state.tries(waiting[-1], explained.difference(waiting))
        waiting.pop()
        for spot, chance in zip(spots.tolist(), chances.tolist(), strict=True):
            if chance == 1 or (chance > 0 and spot in listed):
                waiting += state.lacking(spot) - explained
                explained |= state.lacking(spot)
    return explained


@check_outcome.register(CascadeState)
def _check_outcome(state: CascadeState, action: int, outcome: Outcome) -> None:
    """Refuse a list of spots that no cascade from the seed can activate, and no others."""
    check_indices(outcome, state.outcome_room())
    listed = set(outcome)
    explained = _explained_spots(state, action, listed)
    if explained - listed:
        missed = state.spot_name(min(explained - listed))
        raise InputError(f"the cascade is sure to reach {missed}: list it, or give success if an arc can fail")
    if listed - explained:
        stranger = state.spot_name(min(listed - explained))
        fix = "list the chain, remove it, or give a success under which it can be reached"
        raise InputError(f"no chain of listed nodes leads to {stranger}: {fix}")


@interpret.register(CascadeState)
def _interpret(state: CascadeState, action: int, seen: Sequence[str]) -> Outcome:
    """Read the nodes that a user saw reached, as NODE or, where there are levels, NODE:LEVEL."""
    network = state.problem.data
    seed = state.seed_of(action)
    index = state.problem.cached("nodes", lambda: index_of(state.problem.nodes))
    spots = state.lacking(seed)
    for label in seen:
        layer = seed % network.n_layers
        if network.n_layers > network.n_lanes:
            label, _, level = label.rpartition(":")
            if not (label and level.isdecimal() and 1 <= int(level[:MOST_DIGITS]) <= network.n_layers):
                raise InputError(f"write each node reached as NODE:LEVEL, from 1 to {network.n_layers}")
            layer = int(level) - 1
        spots |= state.lacking(look_up("node", label, index) * network.n_layers + layer)
    return tuple(sorted(spots))


@refined_plan.register(CascadeState)
def _refined_plan(state: CascadeState, key: int) -> CoverPlan:
    """Return a plan that is valued on as many fresh RR sets as are allowed."""
    rr_sets = state.problem.cascade.more_rr_sets(state.live, math.inf, key)
    return CoverPlan(state.levels, rr_sets.cover(state.problem.data))


@simulate_plan.register(CascadeState)
def _simulate_plan(state: CascadeState, actions: list[int], key: int, count: int) -> Array:
    """Return what these purchases gain in each of `count` simulated worlds."""
    levels = plan_space(state.problem).levels_after(state.levels, actions)
    raised = np.flatnonzero(levels != state.levels)
    spots = raised * state.problem.data.n_layers + levels[raised] - 1
    return cascade_sizes(state.problem.data, state.live, spots, key, count)
