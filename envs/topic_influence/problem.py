"""The k-topic independent cascade. With A(t) the nodes that topic t reaches from its own seeds:

    f(x) = E |A(1) u A(2) u ... u A(k)|

The topics spread independently. The source is Ohsaka and Yoshida, *Monotone k-Submodular Function Maximization with
Size Constraints*.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.arcs import row_of_each, row_starts
from ...engine.cascades import network as cascades
from ...engine.cascades.network import Active, LayeredGraph, activate, retract, spread
from ...engine.cascades.rr_sets import draw_rr_sets
from ...engine.coverage import Cover
from ...engine.dynamics import Dynamics, draw_nothing
from ...engine.jit import inlined, wide
from ...engine.ledger import Ledger
from ...engine.streams import Stream
from ...problems.assignment import AssignmentProblem, AssignmentState, Quota
from ...problems.compiled import CompiledState
from ...problems.derived import log_states
from ...problems.digraph import Digraph
from ...problems.plan import CoverPlan, Plan
from ...problems.simulation import refined_plan, simulate_plan
from ...problems.structures.cascade import Cascade, CascadeProblem, CascadeState

MOST_COINS = 12  # With this many uncertain tries or fewer, expectations without feedback are exact.
SCORING_FACTOR = 4  # The score uses this many times the agents' samples.


@inlined
def _draw(network: LayeredGraph, live: Active, ledger: Ledger, action: int, key: int, out: Array) -> int:
    node, topic = cascades.split_spot(network, action)
    count = spread(network, live.held, node, topic, key, out, wide(0))
    retract(network, live.held, out, count)
    return count


class TopicInfluence(CascadeProblem, AssignmentProblem):
    """A network in which each seed is given one topic.

    Parameters
    ----------
    graph : Digraph
        The network.
    chances : array of shape (arcs, topics)
        The probability that an arc passes a topic on.
    feedback : bool
        Whether each cascade is revealed.
    samples : int or None
        Reverse-reachable sets per node. None chooses them by the size of the network.
    key : int
        It seeds the samples.
    budget, notes
        As in `AssignmentProblem`.
    """

    broken_premise = None

    def __init__(
        self,
        graph: Digraph,
        chances: Array,
        budget: Quota,
        feedback: bool,
        samples: int | None,
        key: int,
        notes: tuple[str, ...] = (),
    ) -> None:
        AssignmentProblem.__init__(self, graph.tail_labels, range(1, chances.shape[1] + 1), budget, notes=notes)
        self.nodes = graph.tail_labels
        self.informative = feedback
        self.data = cascades.build_network(
            len(self.nodes), graph.tails, graph.heads, np.ones((1, 1)), chances, nested=False
        )
        self.degrees = np.diff(self.data.forward.starts)
        self.most_arcs = graph.most_arcs
        self.samples = samples
        self.estimates_key = Stream.ESTIMATES.key(key)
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


def _every_world(graph: Digraph, chances: Array) -> Cover:
    """The exact expectation, as a coverage of (world, node) pairs."""
    n, k = len(graph.tail_labels), chances.shape[1]
    coins = np.flatnonzero(chances % 1)
    flips = np.arange(2 ** len(coins))[:, None] >> np.arange(len(coins)) & 1
    live = np.tile(chances.ravel(), (len(flips), 1))
    live[:, coins] = flips
    weights = np.where(flips, chances.ravel()[coins], 1 - chances.ravel()[coins]).prod(axis=1)
    shift, nodes = n * np.arange(len(flips))[:, None], range(n * len(flips))
    copies = Digraph(nodes, nodes, (graph.tails + shift).ravel(), (graph.heads + shift).ravel())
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
