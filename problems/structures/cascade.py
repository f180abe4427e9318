"""What the applications that reveal each cascade share."""

import collections
import math
import threading
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, Self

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
    draw_rr_sets,
    lists_of,
    new_scratch,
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

GROWTH = 16


class Cascade(Structure):
    """Gains are estimated on reverse-reachable (RR) sets."""

    scoring_cover: Callable[[], Cover] | None = None  # Where rewards are themselves counted on fixed samples.

    def __init__(self, network: LayeredGraph, samples: int | None, key: int) -> None:
        """`samples` is per node, if the user chose."""
        self.network, self.samples, self.key, self.varies = network, samples, key, not all_sure(network.forward)

    @cached_property
    def n_samples(self) -> int:
        return rr_set_count(self.network, self.samples)

    @cached_property
    def rr_sets(self) -> RRSets:
        return draw_rr_sets(self.network, nothing_active(self.network), self.n_samples, self.key)

    def more_rr_sets(self, active: Active, per_unit: float, key: int) -> RRSets:
        """At least the usual samples, and at most `GROWTH` times those, `MOST_SAMPLES` and `MOST_ENTRIES`."""
        n, pool, usual = len(self.network.worth), self.rr_sets, rr_set_count(self.network, None)
        most = min(GROWTH * usual, 2 * MOST_SAMPLES, MOST_ENTRIES * pool.n_samples / max(1, len(pool.samples)))
        count = int(min(per_unit * self.network.total_worth + n, most))
        return draw_rr_sets(self.network, active, max(count // n * n or count, usual, pool.n_samples), key)

    def sampled_cover(self, per_unit: float, key: int) -> Cover:
        """Fresh samples: `per_unit` for each unit of the objective, within the cap."""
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
        return self.scoring_cover() if self.scoring_cover else super().plan_cover(tops)

    def hindsight(self, tops: Array, key: int) -> Cover | None:
        return hindsight(self.network, tops, key)


class CascadeProblem(Problem):
    """The elements are the first of `nodes`."""

    unit = "nodes reached"
    sampled = True
    data: LayeredGraph
    nodes: Sequence[Any]
    samples: int | None
    estimates_key: int

    @property
    def size(self) -> int:
        return len(self.nodes) * self.data.n_layers + len(self.data.forward.heads)

    def structure(self) -> Cascade:
        return Cascade(self.data, self.samples, self.estimates_key)

    @property
    def cascade(self) -> Cascade:
        return self.cached("structure", self.structure)

    def trivial_bound(self) -> tuple[str, float]:
        return "every node", self.data.total_worth

    def log_cascades(self) -> float:
        """The logarithm of a bound on the number of patterns of active spots."""
        network = self.data
        touched = min(len(self.nodes), len(network.forward.heads))
        return float(touched * network.n_lanes * np.log1p(network.n_layers // network.n_lanes))


@is_deterministic.register(CascadeProblem)
def _is_deterministic(problem: CascadeProblem) -> bool:
    return not (problem.informative and problem.cascade.varies)


class CascadeState(CompiledState):
    """An outcome lists the spots that the cascade activated, the seed's own among them."""

    problem: CascadeProblem
    live: Active
    _counts: CoverageCounts | None = None
    _own_sets: RRSets | None = None

    @abstractmethod
    def seed_of(self, action: int) -> int:
        """The spot that `action` seeds."""

    def outcome_room(self) -> int:
        return len(self.problem.nodes) * self.problem.data.n_layers

    def seed_gains(self) -> Array:
        """The gain of seeding each element in each layer, shape (elements, layers)."""
        problem, network = self.problem, self.problem.data
        pool = self._own_sets or problem.cascade.rr_sets
        lists = NO_LISTS if self._own_sets else problem.cached("lists", lambda: lists_of(network, pool))
        if self._counts is None:
            tally = CoverageCounts.of(pool, nothing_active(network), len(self.levels) * network.n_layers)
            self._counts = tally._replace(struck=nothing_struck(lists)) if can_prune(network) else tally
        thread, marks, pruning = threading.get_ident(), None, None  # Each thread has its own scratch space.
        search = problem.cached(("search", thread), lambda: new_scratch(network))
        if self._counts.struck is None:
            marks = problem.cached(("marks", thread), lambda: np.zeros(pool.n_samples * network.n_lanes, np.int8))
        else:
            parts = problem.cached(("pruning", thread), lambda: shared_parts(network, lists))
            pruning = Pruning(*parts, self._counts.struck)
        return update_gains(
            network, pool, lists, self._counts, self.live, search, marks, pruning, pool.per_unit(network)
        )

    def estimates(self) -> Array:
        """As `seed_gains`, but each level's gain beyond that of the level below."""
        gains = self.seed_gains()
        return np.diff(gains, prepend=0) if self.problem.data.n_lanes == 1 else gains

    def _residual_sets(self, key: int) -> RRSets:
        return draw_rr_sets(self.problem.data, self.live, self.problem.cascade.n_samples, key)

    def with_fresh_estimates(self, key: int) -> Self:
        other = self.copy()
        other._own_sets = self._residual_sets(key)
        other._counts = CoverageCounts.of(other._own_sets, self.live, len(self.levels) * self.problem.data.n_layers)
        return other

    def plan(self) -> CoverPlan:
        problem = self.problem
        pool = self._residual_sets(problem.estimates_key) if self.live.reached.any() else problem.cascade.rr_sets
        return CoverPlan(self.levels, pool.cover(problem.data))

    def lacking(self, spot: int) -> set[int]:
        """The inactive spots that holding `spot` implies."""
        depth = self.problem.data.n_layers // self.problem.data.n_lanes
        index = spot // depth
        return set(range(index * depth + int(self.live.held[index]), spot + 1))

    def tries(self, spot: int, done: set[int]) -> tuple[Array, Array]:
        """Its heads and their chances, once those in `done` and all that were active before have tried."""
        n_layers = self.problem.data.n_layers
        heads, chances = row_chances(self.problem.data.forward, spot // n_layers, spot % n_layers)
        return heads * n_layers + spot % n_layers, chances

    def _endings(self, active: set[int], waiting: set[int]) -> Iterator[tuple[float, set[int]]]:
        if not waiting:
            yield 1.0, active
            return
        spots, chances = self.tries(min(waiting), active - waiting)
        matter = np.array([bool(self.lacking(spot) - active) for spot in spots.tolist()], bool)
        for probability, won in subsets(spots[matter], chances[matter]):
            new = set().union(*map(self.lacking, won)) - active
            for onward, ending in self._endings(active | new, waiting - {min(waiting)} | new):
                yield probability * onward, ending

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        return self.counted_outcomes(action, lambda work: None)

    def counted_outcomes(self, action: int, count: Callable[[float], None]) -> Iterable[tuple[float, Outcome]]:
        seeded = self.lacking(self.seed_of(action))
        merged: dict[Outcome, float] = collections.defaultdict(float)
        for probability, ending in self._endings(seeded, seeded):
            merged[tuple(sorted(ending))] += probability
            count(0.5)
        return [(probability, outcome) for outcome, probability in merged.items()]

    def draw(self, action: int, key: int) -> Outcome:
        return tuple(sorted(super().draw(action, key)))

    def spot_name(self, spot: int) -> str:
        network = self.problem.data
        node, layer = divmod(spot, network.n_layers)
        with_level = network.n_layers > network.n_lanes
        return f"{self.problem.nodes[node]}:{layer + 1}" if with_level else str(self.problem.nodes[node])

    def describe(self, action: int, outcome: Outcome) -> list[str]:
        below = {lower for spot in outcome for lower in self.lacking(spot) - {spot}}
        return [self.spot_name(spot) for spot in sorted(set(outcome) - below - {self.seed_of(action)})]


@check_outcome.register(CascadeState)
def _check_outcome(state: CascadeState, action: int, outcome: Outcome) -> None:
    check_indices(outcome, state.outcome_room())
    listed, explained = set(outcome), state.lacking(state.seed_of(action))
    waiting = list(explained)
    while waiting:
        spots, chances = state.tries(waiting[-1], explained.difference(waiting))
        waiting.pop()
        for spot, chance in zip(spots.tolist(), chances.tolist(), strict=True):
            if chance == 1 or (chance > 0 and spot in listed):
                waiting += state.lacking(spot) - explained
                explained |= state.lacking(spot)
    if explained - listed:
        missed = state.spot_name(min(explained - listed))
        raise InputError(f"the cascade is sure to reach {missed}: list it, or give success if an arc can fail")
    if listed - explained:
        stranger = state.spot_name(min(listed - explained))
        fix = "list the chain, remove it, or give a success under which it can be reached"
        raise InputError(f"no chain of listed nodes leads to {stranger}: {fix}")


@interpret.register(CascadeState)
def _interpret(state: CascadeState, action: int, seen: Sequence[str]) -> Outcome:
    network, seed = state.problem.data, state.seed_of(action)
    index = state.problem.cached("nodes", lambda: index_of(state.problem.nodes))
    spots = state.lacking(seed)
    for label in seen:
        layer = seed % network.n_layers
        if network.n_layers > network.n_lanes:
            label, _, level = label.rpartition(":")
            if not (label and level.isdecimal() and 1 <= int(level[:9]) <= network.n_layers):
                raise InputError(f"write each node reached as NODE:LEVEL, from 1 to {network.n_layers}")
            layer = int(level) - 1
        spots |= state.lacking(look_up("node", label, index) * network.n_layers + layer)
    return tuple(sorted(spots))


@refined_plan.register(CascadeState)
def _refined_plan(state: CascadeState, key: int) -> CoverPlan:
    return CoverPlan(
        state.levels, state.problem.cascade.more_rr_sets(state.live, math.inf, key).cover(state.problem.data)
    )


@simulate_plan.register(CascadeState)
def _simulate_plan(state: CascadeState, actions: list[int], key: int, count: int) -> Array:
    levels = plan_space(state.problem).levels_after(state.levels, actions)
    raised = np.flatnonzero(levels != state.levels)
    spots = raised * state.problem.data.n_layers + levels[raised] - 1
    return cascade_sizes(state.problem.data, state.live, spots, key, count)
