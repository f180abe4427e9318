"""What the applications that reveal each cascade share."""

import collections
import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Self

import numpy as np

from ..arrays import Array
from ..engine.arcs import all_sure, row_chances
from ..engine.cascades.network import Active, Network, cascade_sizes, nothing_active
from ..engine.cascades.pool import (
    MOST_ENTRIES,
    MOST_SAMPLES,
    NO_LISTS,
    Pool,
    draw_pool,
    lists_of,
    new_search,
    pool_size,
)
from ..engine.cascades.pruning import Pruning, can_prune, nothing_struck, shared_parts
from ..engine.cascades.tally import Tally, catch_up
from ..engine.coverage import Cover
from ..engine.frames import Pinned
from ..errors import InputError, look_up
from ..files.spreadsheets import index_of
from .base import Outcome, Problem
from .compiled import CompiledState
from .outcomes import check_indices, subsets
from .plan import CoverPlan

GROWTH = 16


class CascadeProblem(Problem):
    """The elements are the first of `nodes`."""

    unit = "nodes reached"
    sampled = True
    data: Network
    nodes: Sequence[Any]
    samples: int | None  # Per node, if the user chose.
    estimates_key: int

    @property
    def size(self) -> int:
        return len(self.nodes) * self.data.n_layers + len(self.data.forward.heads)

    def n_samples(self) -> int:
        return self.remember("samples", lambda: pool_size(self.data, self.samples))

    def pool(self) -> Pool:
        network = self.data
        return self.remember(
            "pool", lambda: draw_pool(network, nothing_active(network), self.n_samples(), self.estimates_key)
        )

    def large_pool(self, active: Active, per_unit: float, key: int) -> Pool:
        """At least the usual samples, and at most `GROWTH` times those, `MOST_SAMPLES` and `MOST_ENTRIES`."""
        n, pool = len(self.nodes), self.pool()
        usual = pool_size(self.data, None)
        most = min(GROWTH * usual, 2 * MOST_SAMPLES, MOST_ENTRIES * pool.n_samples / max(1, len(pool.samples)))
        count = int(min(per_unit * self.data.total_worth + n, most))
        return draw_pool(self.data, active, max(count // n * n or count, usual, pool.n_samples), key)

    def sampled_cover(self, per_unit: float, key: int) -> Cover:
        return self.large_pool(nothing_active(self.data), per_unit, key).cover(self.data)

    def plan_cover(self) -> Cover | None:
        return None if self.hindsight_varies() else self.hindsight(0)

    def has_cascade_gains(self) -> bool:
        return self.rewards_adapting()

    def ceiling(self) -> tuple[str, float]:
        return "every node", self.data.total_worth

    def leaves_no_chance(self) -> bool:
        return not (self.informative and self.hindsight_varies())

    def hindsight_varies(self) -> bool:
        return not all_sure(self.data.forward)

    def pool_step(self) -> float:
        return (self.with_mode(False).max_steps + 1) * self.data.total_worth / self.n_samples()

    def log_cascades(self) -> float:
        """The logarithm of a bound on the number of patterns of active spots."""
        network = self.data
        touched = min(len(self.nodes), len(network.forward.heads))
        return float(touched * network.n_lanes * np.log1p(network.n_layers // network.n_lanes))


class CascadeState(CompiledState):
    """An outcome lists the spots that the cascade activated, the seed's own among them."""

    problem: CascadeProblem
    live: Active
    worlds_to_check = 4000
    _tally: Tally | None = None
    _own_pool: Pool | None = None

    @abstractmethod
    def seed_of(self, action: int) -> int:
        """The spot that `action` seeds."""

    def outcome_room(self) -> int:
        return len(self.problem.nodes) * self.problem.data.n_layers

    def _tallied(self) -> tuple[Any, ...]:
        problem, network = self.problem, self.problem.data
        pool = self._own_pool or problem.pool()
        lists = NO_LISTS if self._own_pool else problem.remember("lists", lambda: lists_of(network, pool))
        search, marks, pruning = problem.remember("search", lambda: new_search(network)), None, None
        if self._tally is None:
            tally = Tally.of(pool, nothing_active(network), len(self.levels) * network.n_layers)
            self._tally = tally._replace(struck=nothing_struck(lists)) if can_prune(network) else tally
        if self._tally.struck is None:
            marks = problem.remember("marks", lambda: np.zeros(pool.n_samples * network.n_lanes, np.int8))
        else:
            pruning = Pruning(*problem.remember("pruning", lambda: shared_parts(network, lists)), self._tally.struck)
        return network, pool, lists, self._tally, self.live, search, marks, pruning, pool.per_unit(network)

    def _gains_kernel(self) -> Pinned:
        return self._pinned(catch_up, CascadeState._tallied)

    def estimates(self) -> Array:
        """By (element, layer): the gain of seeding that spot, beyond that of the level below."""
        self._gains_kernel()(np.empty((0, 0)))
        assert self._tally is not None
        pool = self._own_pool or self.problem.pool()
        return self._tally.counts.reshape(len(self.levels), -1) / pool.per_unit(self.problem.data)

    def _residual_pool(self, key: int) -> Pool:
        return draw_pool(self.problem.data, self.live, self.problem.n_samples(), key)

    def with_fresh_estimates(self, key: int) -> Self:
        twin = self.copy()
        twin._own_pool = self._residual_pool(key)
        twin._tally = Tally.of(twin._own_pool, self.live, len(self.levels) * self.problem.data.n_layers)
        return twin

    def plan(self) -> CoverPlan:
        problem = self.problem
        pool = self._residual_pool(problem.estimates_key) if self.live.reached.any() else problem.pool()
        return CoverPlan(self.levels, pool.cover(problem.data))

    def finer_plan(self, key: int) -> CoverPlan:
        return CoverPlan(self.levels, self.problem.large_pool(self.live, math.inf, key).cover(self.problem.data))

    def simulate_plan(self, actions: list[int], key: int, count: int) -> Array:
        levels = self.problem.plan_space().levels_after(self.levels, actions)
        raised = np.flatnonzero(levels != self.levels)
        spots = raised * self.problem.data.n_layers + levels[raised] - 1
        return cascade_sizes(self.problem.data, self.live, spots, key, count)

    def _lacking(self, spot: int) -> set[int]:
        """The inactive spots that holding `spot` implies."""
        depth = self.problem.data.n_layers // self.problem.data.n_lanes
        index = spot // depth
        return set(range(index * depth + int(self.live.held[index]), spot + 1))

    def _tries(self, spot: int, done: set[int]) -> tuple[Array, Array]:
        """Its heads and their chances, once those in `done` and all that were active before have tried."""
        n_layers = self.problem.data.n_layers
        heads, chances = row_chances(self.problem.data.forward, spot // n_layers, spot % n_layers)
        return heads * n_layers + spot % n_layers, chances

    def _endings(self, active: set[int], waiting: set[int]) -> Iterator[tuple[float, set[int]]]:
        if not waiting:
            yield 1.0, active
            return
        spots, chances = self._tries(min(waiting), active - waiting)
        matter = np.array([bool(self._lacking(spot) - active) for spot in spots.tolist()], bool)
        for probability, won in subsets(spots[matter], chances[matter]):
            new = set().union(*map(self._lacking, won)) - active
            for onward, ending in self._endings(active | new, waiting - {min(waiting)} | new):
                yield probability * onward, ending

    def outcomes(self, action: int) -> Iterable[tuple[float, Outcome]]:
        return self._counted_outcomes(action, lambda work: None)

    def _counted_outcomes(self, action: int, count: Callable[[float], None]) -> Iterable[tuple[float, Outcome]]:
        seeded = self._lacking(self.seed_of(action))
        merged: dict[Outcome, float] = collections.defaultdict(float)
        for probability, ending in self._endings(seeded, seeded):
            merged[tuple(sorted(ending))] += probability
            count(0.5)
        return [(probability, outcome) for outcome, probability in merged.items()]

    def draw(self, action: int, key: int) -> Outcome:
        return tuple(sorted(super().draw(action, key)))

    def _name(self, spot: int) -> str:
        network = self.problem.data
        node, layer = divmod(spot, network.n_layers)
        with_level = network.n_layers > network.n_lanes
        return f"{self.problem.nodes[node]}:{layer + 1}" if with_level else str(self.problem.nodes[node])

    def check_outcome(self, action: int, outcome: Outcome) -> None:
        check_indices(outcome, self.outcome_room())
        listed, explained = set(outcome), self._lacking(self.seed_of(action))
        waiting = list(explained)
        while waiting:
            spots, chances = self._tries(waiting[-1], explained.difference(waiting))
            waiting.pop()
            for spot, chance in zip(spots.tolist(), chances.tolist(), strict=True):
                if chance == 1 or (chance > 0 and spot in listed):
                    waiting += self._lacking(spot) - explained
                    explained |= self._lacking(spot)
        if explained - listed:
            missed = self._name(min(explained - listed))
            raise InputError(f"the cascade is sure to reach {missed}: list it, or give success if an arc can fail")
        if listed - explained:
            stranger = self._name(min(listed - explained))
            fix = "list the chain, remove it, or give a success under which it can be reached"
            raise InputError(f"no chain of listed nodes leads to {stranger}: {fix}")

    def describe(self, action: int, outcome: Outcome) -> list[str]:
        below = {lower for spot in outcome for lower in self._lacking(spot) - {spot}}
        return [self._name(spot) for spot in sorted(set(outcome) - below - {self.seed_of(action)})]

    def interpret(self, action: int, seen: Sequence[str]) -> Outcome:
        network, seed = self.problem.data, self.seed_of(action)
        index = self.problem.remember("nodes", lambda: index_of(self.problem.nodes))
        spots = self._lacking(seed)
        for label in seen:
            layer = seed % network.n_layers
            if network.n_layers > network.n_lanes:
                label, _, level = label.rpartition(":")
                if not (label and level.isdecimal() and 1 <= int(level[:9]) <= network.n_layers):
                    raise InputError(f"write each node reached as NODE:LEVEL, from 1 to {network.n_layers}")
                layer = int(level) - 1
            spots |= self._lacking(look_up("node", label, index) * network.n_layers + layer)
        return tuple(sorted(spots))
