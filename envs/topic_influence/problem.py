"""The k-topic independent cascade: each seed is given one topic to spread.

With A(t) the nodes that topic t reaches from its own seeds:

    f(x) = E |A(1) u A(2) u ... u A(k)|

The topics spread independently. The source is Ohsaka and Yoshida, *Monotone k-Submodular Function Maximization with
Size Constraints*, section 5.

With feedback, each cascade is played and revealed. Without it, a reward is the expected gain: exact on tiny networks,
and otherwise the gain in a coverage of reverse-reachable (RR) sets.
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

# Without feedback, expectations are exact on a network within all three limits.
MOST_EXACT_NODES = 30
MOST_EXACT_TRIES = 200  # Pairs of an arc and a topic.
MOST_COINS = 12  # Those of them whose chance is neither 0 nor 1.
SCORING_FACTOR = 4  # The score uses this many times the agents' samples.


@inlined
def _draw(network: LayeredGraph, live: Active, ledger: Ledger, action: int, key: int, out: Array) -> int:
    """Write to `out` what the seed's topic reaches in the world `key`, and leave the state as it was."""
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
        self.exact: Cover | None = None
        if not feedback and samples is None and _is_tiny(graph, chances):
            self.exact = _every_world(graph, chances)
        self.sampled = self.exact is None

    def start(self) -> AssignmentState:
        """Return the state with no seeds, of the kind that has feedback or the kind that has none."""
        return TopicState(self) if self.informative else BlindState(self)

    def structure(self) -> Cascade:
        """Return the cascade. Without feedback, it also names the RR sets on which rewards are scored."""
        cascade = super().structure()
        if not self.informative and cascade.varies:
            cascade.scoring_cover = self.scoring_cover
            cascade.reward_samples = self._scoring_per_node(cascade) if self.sampled else math.inf
        return cascade

    def estimating_cover(self) -> Cover:
        """Return the RR sets on which agents plan, as a coverage."""
        return self.exact or self.cached("estimating cover", lambda: self.cascade.rr_sets.cover(self.data))

    def _scoring_per_node(self, cascade: Cascade) -> int:
        return max(1, SCORING_FACTOR * cascade.n_samples // len(self.nodes))

    def scoring_cover(self) -> Cover:
        """Return the RR sets that give rewards. Agents never plan on them, so fitting the noise earns nothing."""

        def draw() -> Cover:
            active = cascades.nothing_active(self.data)
            count = self._scoring_per_node(self.cascade) * len(self.nodes)
            return draw_rr_sets(self.data, active, count, self.scoring_key).cover(self.data)

        return self.exact or self.cached("scoring cover", draw)


@log_states.register(TopicInfluence)
def _log_states(problem: TopicInfluence) -> float:
    if problem.informative:
        return problem.family.log_states(problem) + problem.log_cascades()
    return problem.family.log_states(problem) + math.log1p(len(problem.scoring_cover().weights) / 20_000)


def _coins(chances: Array) -> Array:
    """Return the places, in the flattened table, of the chances that are neither 0 nor 1."""
    return np.flatnonzero((chances > 0) & (chances < 1))


def _is_tiny(graph: Digraph, chances: Array) -> bool:
    """Return whether every world can be listed."""
    if len(graph.tail_labels) > MOST_EXACT_NODES or chances.size > MOST_EXACT_TRIES:
        return False
    return len(_coins(chances)) <= MOST_COINS


def _every_world(graph: Digraph, chances: Array) -> Cover:
    """Return the exact expectation, as a coverage of (world, node) pairs that weigh their world's probability.

    Each way in which the coins can fall gets its own copy of the network, whose arcs are surely live or dead. One RR
    set for each node of each copy then lists the seeds that reach it.
    """
    n_nodes = len(graph.tail_labels)
    n_topics = chances.shape[1]
    coins = _coins(chances)
    n_worlds = 2 ** len(coins)
    flips = (np.arange(n_worlds)[:, None] >> np.arange(len(coins))) & 1  # The bits of each world's number.
    coin_chances = chances.ravel()[coins]
    world_chances = np.where(flips, coin_chances, 1 - coin_chances).prod(axis=1)

    live = np.tile(chances.ravel(), (n_worlds, 1))
    live[:, coins] = flips
    first_nodes = n_nodes * np.arange(n_worlds)[:, None]
    tails = (graph.tails + first_nodes).ravel()
    heads = (graph.heads + first_nodes).ravel()
    n_copies = n_nodes * n_worlds
    network = cascades.build_network(n_copies, tails, heads, np.ones((1, 1)), live.reshape(-1, n_topics), nested=False)

    rr_sets = draw_rr_sets(network, cascades.nothing_active(network), n_copies, 0)
    n_pairs = n_nodes * n_topics
    pairs = row_of_each(rr_sets.starts) % n_pairs  # A seed is the same (node, topic) pair in every copy.
    members = rr_sets.samples[np.argsort(pairs, kind="stable")]
    return Cover(row_starts(pairs, n_pairs), members, np.repeat(world_chances, n_nodes), n_topics, nested=False)


class TopicState(CascadeState, AssignmentState):
    """The seeds, and the topics that each node holds. An outcome lists the (node, topic) pairs newly reached."""

    problem: TopicInfluence
    dynamics = Dynamics(_draw, activate)

    def __init__(self, problem: TopicInfluence) -> None:
        AssignmentState.__init__(self, problem)
        self.live = cascades.nothing_active(problem.data)

    def seed_of(self, action: int) -> int:
        """Return the number of the (node, topic) pair that the action seeds, which is the action's own."""
        return int(action)

    def revealed(self) -> dict[str, tuple[Array, float]]:
        """Return 1 for each (node, topic) pair that is reached, with the highest value."""
        return {"held": (self.live.held, 1)}

    def pair_gains(self) -> Array:
        """Estimate the gain of seeding each node with each topic, with shape (nodes, topics)."""
        return self.seed_gains()


class Covered(NamedTuple):
    """The part of a state without feedback that the compiled steps change."""

    members: Array  # By RR set: whether a seed is in it.


@inlined
def _cover(cover: Cover, live: Covered, ledger: Ledger, pair: int, outcome: Array) -> float:
    """Cover the RR sets that hold the pair, and return the weight of those that were not covered before."""
    total = 0.0
    for member in cover.members[cover.starts[pair] : cover.starts[pair + 1]]:
        total += cover.weights[member] * (not live.members[member])
        live.members[member] = True
    return total


class BlindState(CompiledState, AssignmentState):
    """The seeds so far, without feedback. The reward is the expected gain, and every outcome is empty."""

    problem: TopicInfluence
    dynamics = Dynamics(draw_nothing, _cover)

    def __init__(self, problem: TopicInfluence) -> None:
        super().__init__(problem)
        self.live = Covered(np.zeros(len(self.data.weights), bool))

    @property
    def data(self) -> Cover:
        """The RR sets on which the compiled steps score a seed."""
        return self.problem.scoring_cover()

    def scoring_plan(self) -> Plan:
        """Return an empty plan of further seeds, valued as the rewards are."""
        return self.plan_on(self.problem.scoring_cover())

    def plan_on(self, cover: Cover) -> CoverPlan:
        """Return an empty plan of further seeds, valued on what the seeds so far leave of `cover`."""
        plan = CoverPlan(self.levels, cover)
        for element in np.flatnonzero(self.levels):
            plan.set_level(int(element), self.levels[element])
        plan.value = 0.0
        return plan

    def plan(self) -> CoverPlan:
        """Return an empty plan of further seeds, valued on the agents' own RR sets."""
        return self.plan_on(self.problem.estimating_cover())


@refined_plan.register(BlindState)
def _refined_plan(state: BlindState, key: int) -> CoverPlan:
    return state.plan_on(state.problem.exact or state.problem.cascade.sampled_cover(math.inf, key))


@simulate_plan.register(BlindState)
def _simulate_plan(state: BlindState, actions: list[int], key: int, count: int) -> Array:
    """Return the nodes that `actions` add to the earlier seeds' reach, in each of `count` worlds."""
    network = state.problem.data
    nothing = cascades.nothing_active(network)
    seeded = np.flatnonzero(state.levels)
    before = seeded * network.n_layers + state.levels[seeded] - 1
    after = np.append(before, actions).astype(int)
    with_them = cascades.cascade_sizes(network, nothing, after, key, count)
    without = cascades.cascade_sizes(network, nothing, before, key, count)
    return np.asarray(with_them - without)
