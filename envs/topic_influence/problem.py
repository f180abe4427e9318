"""The k-topic independent cascade: f counts the nodes that at least one topic reaches."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array
from ...engine.arcs import row_of_each, row_starts
from ...engine.cascades import network as cascades
from ...engine.cascades.network import Active, LayeredGraph, activate, retract, spread
from ...engine.cascades.rr_sets import draw_rr_sets
from ...engine.coverage import Cover
from ...engine.dynamics import Dynamics, draw_nothing
from ...engine.jit import inlined, wide
from ...engine.ledger import Ledger
from ...engine.streams import Stream, new_key
from ...errors import InputError
from ...files import Graph, Numbers, name_elements
from ...files.assumptions import assume
from ...files.options import has_labels, read_numbers, read_success
from ...problems.assignment import AssignmentProblem, AssignmentState
from ...problems.compiled import CompiledState
from ...problems.derived import log_states
from ...problems.plan import CoverPlan, Plan
from ...problems.simulation import refined_plan, simulate_plan
from ...problems.structures.cascade import Cascade, CascadeProblem, CascadeState
from ..reading.graphs import (
    WEIGHTED_CASCADE,
    given_or_generated,
    sample_count,
    weight_unless_ignored,
    weighted_cascade,
    with_chances,
)
from ..reading.origin import by_element, rng_unless_own

NAMES = ("topical", "weighted-cascade")
MOST_COINS = 12  # With this many uncertain tries or fewer, expectations without feedback are exact.
SCORING_FACTOR = 4  # The score uses this many times the agents' samples.


@inlined
def _draw(network: LayeredGraph, live: Active, ledger: Ledger, action: int, key: int, out: Array) -> int:
    node, topic = cascades.split_spot(network, action)
    count = spread(network, live.held, node, topic, key, out, wide(0))
    retract(network, live.held, out, count)
    return count


class TopicInfluence(CascadeProblem, AssignmentProblem):
    broken_premise = None

    def __init__(
        self, graph: Graph, chances: Array, budget: Any, feedback: bool, samples: int | None, key: int
    ) -> None:
        AssignmentProblem.__init__(self, graph.tail_labels, range(1, chances.shape[1] + 1), budget)
        self.nodes, self.notes, self.informative = graph.tail_labels, (*graph.notes, *self.notes), feedback
        self.data = cascades.build_network(
            len(self.nodes), graph.tails, graph.heads, np.ones((1, 1)), chances, nested=False
        )
        self.degrees, self.most_arcs = np.diff(self.data.forward.starts), graph.most_arcs
        self.samples, self.estimates_key = samples, Stream.ESTIMATES.key(key)
        self.scoring_key = Stream.BOUNDS.key(key)
        tiny = chances.size <= 200 and len(self.nodes) <= 30 and np.count_nonzero(chances % 1) <= MOST_COINS
        self.exact = _every_world(graph, chances) if tiny and not feedback and samples is None else None
        self.sampled = self.exact is None

    def start(self) -> AssignmentState:
        return TopicState(self) if self.informative else BlindState(self)

    def structure(self) -> Cascade:
        cascade = super().structure()
        if not self.informative and cascade.varies:
            cascade.scoring_cover = self.scoring_cover
            cascade.reward_samples = self._scoring_per_node(cascade) if self.sampled else math.inf
        return cascade

    def estimating_cover(self) -> Cover:
        return self.exact or self.cached("estimating cover", lambda: self.cascade.rr_sets.cover(self.data))

    def _scoring_per_node(self, cascade: Cascade) -> int:
        return max(1, SCORING_FACTOR * cascade.n_samples // len(self.nodes))

    def scoring_cover(self) -> Cover:
        """Samples that agents never plan on, so that fitting the noise earns them nothing."""

        def draw() -> Cover:
            active, count = cascades.nothing_active(self.data), self._scoring_per_node(self.cascade) * len(self.nodes)
            return draw_rr_sets(self.data, active, count, self.scoring_key).cover(self.data)

        return self.exact or self.cached("scoring cover", draw)


@log_states.register(TopicInfluence)
def _log_states(problem: TopicInfluence) -> float:
    if problem.informative:
        return problem.family.log_states(problem) + problem.log_cascades()
    return problem.family.log_states(problem) + math.log1p(len(problem.scoring_cover().weights) / 20_000)


def _every_world(graph: Graph, chances: Array) -> Cover:
    """The exact expectation, as a coverage of (world, node) pairs."""
    n, k = len(graph.tail_labels), chances.shape[1]
    coins = np.flatnonzero(chances % 1)
    flips = np.arange(2 ** len(coins))[:, None] >> np.arange(len(coins)) & 1
    live = np.tile(chances.ravel(), (len(flips), 1))
    live[:, coins] = flips
    weights = np.where(flips, chances.ravel()[coins], 1 - chances.ravel()[coins]).prod(axis=1)
    shift, nodes = n * np.arange(len(flips))[:, None], range(n * len(flips))
    copies = Graph(nodes, nodes, (graph.tails + shift).ravel(), (graph.heads + shift).ravel())
    network = cascades.build_network(
        len(nodes), copies.tails, copies.heads, np.ones((1, 1)), live.reshape(-1, k), nested=False
    )
    pool = draw_rr_sets(network, cascades.nothing_active(network), len(nodes), 0)
    rows = row_of_each(pool.starts) % (n * k)
    samples = pool.samples[np.argsort(rows, kind="stable")]
    return Cover(row_starts(rows, n * k), samples, np.repeat(weights, n), k, False)


class TopicState(CascadeState, AssignmentState):
    problem: TopicInfluence
    dynamics = Dynamics(_draw, activate)

    def __init__(self, problem: TopicInfluence) -> None:
        AssignmentState.__init__(self, problem)
        self.live = cascades.nothing_active(problem.data)

    def seed_of(self, action: int) -> int:
        return int(action)

    def revealed(self) -> dict[str, tuple[Array, float]]:
        return {"held": (self.live.held, 1)}

    def pair_gains(self) -> Array:
        return self.seed_gains()


class Covered(NamedTuple):
    members: Array


@inlined
def _cover(cover: Cover, live: Covered, ledger: Ledger, pair: int, outcome: Array) -> float:
    total = 0.0
    for member in cover.members[cover.starts[pair] : cover.starts[pair + 1]]:
        total += cover.weights[member] * (not live.members[member])
        live.members[member] = True
    return total


class BlindState(CompiledState, AssignmentState):
    """Without feedback, the reward is the expected gain."""

    problem: TopicInfluence
    dynamics = Dynamics(draw_nothing, _cover)

    def __init__(self, problem: TopicInfluence) -> None:
        super().__init__(problem)
        self.live = Covered(np.zeros(len(self.data.weights), bool))

    @property
    def data(self) -> Cover:
        return self.problem.scoring_cover()

    def scoring_plan(self) -> Plan:
        return self.plan_on(self.problem.scoring_cover())

    def plan_on(self, cover: Cover) -> CoverPlan:
        plan = CoverPlan(self.levels, cover)
        for element in np.flatnonzero(self.levels):
            plan.set_level(int(element), self.levels[element])
        plan.value = 0.0
        return plan

    def plan(self) -> CoverPlan:
        return self.plan_on(self.problem.estimating_cover())


@refined_plan.register(BlindState)
def _refined_plan(state: BlindState, key: int) -> CoverPlan:
    return state.plan_on(state.problem.exact or state.problem.cascade.sampled_cover(math.inf, key))


@simulate_plan.register(BlindState)
def _simulate_plan(state: BlindState, actions: list[int], key: int, count: int) -> Array:
    network, held = state.problem.data, np.flatnonzero(state.levels)
    before, nothing = held * network.n_layers + state.levels[held] - 1, cascades.nothing_active(network)
    both = (np.append(before, actions).astype(int), before)
    with_them, without = (cascades.cascade_sizes(network, nothing, spots, key, count) for spots in both)
    return np.asarray(with_them - without)


def topical_chances(rng: np.random.Generator, graph: Graph, n_topics: int) -> Array:
    """Each node has Dirichlet(1) interests. An arc's chance is k (mean interest of its ends) / (2 in-degree)."""
    interests = rng.dirichlet(np.ones(n_topics), len(graph.tail_labels))
    shared = (interests[graph.tails] + interests[graph.heads]) / 2
    chances: Array = np.minimum(n_topics * shared / (2 * np.bincount(graph.heads)[graph.heads])[:, None], 1)
    return chances


def _chances(
    rng: np.random.Generator, graph: Graph, rule: str | None, given: Numbers, n_topics: int | None, usual: int
) -> Array:
    """By (arc, topic)."""
    n, n_arcs = len(graph.tail_labels), len(graph.tails)
    weights = np.ones((1, 1)) if graph.values is None else graph.values
    table = given.values
    by_node_alone = given.matched and table.ndim == 1
    n_weights = weights.shape[1] if weights.shape[1] > 1 else usual
    implied = table.shape[-1] if table.ndim and not by_node_alone else n_weights
    k = checks.whole("n_topics", implied if n_topics is None else n_topics, high=1000)
    checks.room_for("a probability for every arc and topic", n_arcs * k, 64)
    if by_node_alone:
        table = np.broadcast_to(table[:, None], (n, k))
    if table.shape not in ((), (k,), (n, k), (n_arcs, k), (n, n, k)) or weights.shape[1] not in (1, k):
        raise InputError(
            f"success has shape {table.shape} and weight {weights.shape[1]} columns, for {k} topics: give "
            f"success by topic, or with shape {(n, k)} by node, {(n_arcs, k)} by arc or {(n, n, k)}"
        )
    if rule == "topical":
        table = topical_chances(rng, graph, k)
    elif rule:
        table = weighted_cascade(graph)
    elif table.ndim == 3:
        table = table[graph.tails, graph.heads]
    elif table.shape == (n, k):
        if n == n_arcs and not given.matched and np.any(graph.tails != np.arange(n)):
            raise InputError(f"success has {n} rows, which may be nodes or arcs: give it the shape {(n, n, k)}")
        table = table[graph.tails]
    chances = np.array(np.broadcast_to(table * weights, (n_arcs, k)))
    graph.check_probabilities(chances)
    return chances


def topic_influence(
    rng: np.random.Generator,
    *,
    graph: Any = None,
    directed: bool | None = None,
    n_nodes: int | None = None,
    degree: float | None = None,
    n_topics: int | None = None,
    success: Any = None,
    weight: Any = None,
    reverse: bool = False,
    budget: Any = 15,
    feedback: bool = True,
    samples: int | None = None,
) -> TopicInfluence:
    rule, given = read_success(success, NAMES, by_topic=True)
    if graph is None and given.values.ndim == 3:
        graph = given.values.any(axis=2)
    sizes, weight = {"n_nodes": n_nodes, "degree": degree}, weight_unless_ignored(weight, success)
    by_node = [by_element(given, True)]
    arcs = given_or_generated(rng, graph, directed, weight, sizes, (100, 3), by_node, topics=True, reverse=reverse)
    if success is None and graph is None:
        rule = "topical"
    elif success is None and arcs.values is None:
        rule = "weighted-cascade"
        assume(WEIGHTED_CASCADE)
    elif success is None:
        arcs = with_chances(arcs, in_cascade=True)
    nodes = name_elements(arcs.tail_labels, given)
    given = given.by(nodes)
    arcs = dataclasses.replace(arcs, tail_labels=nodes, head_labels=nodes, notes=arcs.notes + given.notes)
    generated = graph is None or rule == "topical"
    n_budgets = np.size(read_numbers("budget", budget).values if has_labels(budget) else budget)
    chances = _chances(rng, arcs, rule, given, n_topics, 3 if generated else n_budgets)
    if graph is not None and rule == "topical":
        assume("The topic probabilities are generated, not measured (give weight or success).")
    if n_topics is None and chances.shape[1] == 1:
        assume("There is one topic (give n_topics, or a weight for each).")
    key = new_key(rng_unless_own(rng, generated))
    return TopicInfluence(arcs, chances, budget, checks.switch("feedback", feedback), sample_count(samples), key)
