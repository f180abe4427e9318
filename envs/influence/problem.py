"""Influence with levels: slot i gives a node level i, and each level spreads as an independent cascade.

When node v first holds level j, it gives that level to each out-neighbour u with probability q(v, u, j). With R(x) the
nodes that the levels x reach, seeds among them, a plan is expected to earn

    f(x) = E[sum over u in R(x) of worth(u)].

With one level this is the influence maximisation of Kempe, Kleinberg and Tardos, "Maximizing the Spread of Influence
through a Social Network".
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np

from ... import checks
from ...arrays import Array
from ...engine.arcs import row_chances
from ...engine.cascades import network as cascades
from ...engine.cascades.network import Active, LayeredGraph, activate, retract, spread
from ...engine.cascades.roots import rooted_in_reach
from ...engine.dynamics import Dynamics
from ...engine.jit import inlined, wide
from ...engine.ledger import Ledger
from ...errors import look_up
from ...label_text import index_of
from ...problems.constraints.base import Constraint
from ...problems.constraints.combined import plan_space
from ...problems.derived import log_states
from ...problems.digraph import Digraph
from ...problems.lattice import BaseLatticeProblem, LatticeState
from ...problems.structures.cascade import CascadeProblem, CascadeState

ROUNDING = 1e-9  # What a sum of weights may be off by in arithmetic.


@inlined
def _draw(network: LayeredGraph, live: Active, ledger: Ledger, node: int, key: int, out: Array) -> int:
    """Write to `out` what the node's next level reaches in the world `key`, and leave the state as it was."""
    count = spread(network, live.held, node, wide(ledger.levels[node]), key, out, wide(0))
    retract(network, live.held, out, count)
    return count


class Influence(CascadeProblem, BaseLatticeProblem):
    """A network, and the chance q that an arc passes a level on. q is `by_row` times `by_arc`.

    Parameters
    ----------
    graph : Digraph
        The network. Its first nodes are the candidates.
    by_row : array of shape (1, levels) or (nodes, levels)
        The factor of q that all arcs from a node share.
    by_arc : array of shape (arcs, 1), or None
        The factor in which they differ.
    slots : array of shape (candidates,)
        How many levels of each candidate can be bought.
    budget : float
        What may be spent.
    costs : float, or array of shape (candidates,) or (candidates, levels)
        The price of a slot.
    budget_mode : {"hard", "soft"}
        A soft budget allows twice `budget`.
    worth : array of shape (nodes,), optional
        It is 1 each unless given.
    samples : int, optional
        The reverse-reachable sets per node, from which gains are estimated.
    key : int
        The seed of those sets.
    notes : tuple of str
        What was read from the user's files.
    """

    broken_premise = None
    by_threshold = False  # Whether the chances are the weights of the linear threshold model.

    def __init__(
        self,
        graph: Digraph,
        by_row: Array,
        by_arc: Array | None,
        slots: Array,
        budget: float,
        costs: Array | float = 1.0,
        budget_mode: str = "hard",
        *,
        worth: Array | None = None,
        samples: int | None = None,
        key: int = 0,
        notes: tuple[str, ...] = (),
    ) -> None:
        self.nodes = graph.tail_labels
        network = cascades.build_network(
            len(self.nodes), graph.tails, graph.heads, by_row, by_arc, True, worth, self.by_threshold
        )
        candidates = self.nodes[: len(slots)]
        BaseLatticeProblem.__init__(self, candidates, slots, budget, costs, budget_mode, network.n_layers, notes)
        self.data = rooted_in_reach(network, np.flatnonzero(self.slots))
        self.samples = samples
        self.estimates_key = key
        self.most_arcs = graph.most_arcs
        if len(network.summed_worth):
            self.unit = "worth reached"

    def start(self) -> InfluenceState:
        """Return the state in which no node is reached."""
        return InfluenceState(self)

    def with_constraints(self, constraints: Sequence[Constraint]) -> Self:
        """Return a copy under these constraints. After a new one, RR sets are rooted only where seeds can reach."""
        narrower = super().with_constraints(constraints)
        if all(constraint in self.constraints for constraint in constraints):
            return narrower
        on_offer = np.flatnonzero(plan_space(narrower).tops)
        with narrower._edited_copy() as other:
            other.data = rooted_in_reach(self.data, on_offer)
        return other

    def spread(self, levels: dict[Any, int] | Iterable[Any], n_cascades: int = 10_000, seed: int = 0) -> Array:
        """Simulate the cascades from some seeds.

        Parameters
        ----------
        levels : dict or iterable
            The seeds' labels, each at level 1, or a level by label.
        n_cascades : int
            How many cascades to simulate.
        seed : int
            Seeds the cascades.

        Returns
        -------
        array of shape (n_cascades,)
            The number of nodes, or their worth, that each cascade reached.

        Raises
        ------
        InputError
            If a label is no node's, or a level or a count is out of range.

        Examples
        --------
        >>> import gymnasium
        >>> env = gymnasium.make("submodgym/InfluenceMaximization-v0", graph=[("a", "b"), ("b", "c")], success=1)
        >>> float(env.unwrapped.problem.spread(["a"], n_cascades=10).mean())
        3.0
        """
        index = self.cached("nodes", lambda: index_of(self.nodes))
        wanted = levels if isinstance(levels, dict) else dict.fromkeys(levels, 1)
        spots = []
        for label, level in wanted.items():
            node = look_up("node", str(label), index)
            layer = checks.whole("level", level, 1, self.n_levels) - 1
            spots.append(node * self.n_levels + layer)
        n_cascades = checks.whole("n_cascades", n_cascades, high=10**8)
        return self.cascade.spread(spots, n_cascades, checks.whole("seed", seed, low=0))


@log_states.register(Influence)
def _log_states(problem: Influence) -> float:
    return problem.family.log_states(problem) + problem.log_cascades()


class InfluenceState(CascadeState, LatticeState):
    """The levels bought and those held. An outcome lists the (node, level) pairs newly reached."""

    problem: Influence
    dynamics = Dynamics(_draw, activate)

    def __init__(self, problem: Influence) -> None:
        LatticeState.__init__(self, problem)
        self.live = cascades.nothing_active(problem.data)

    def seed_of(self, action: int) -> int:
        """Return the number of the (node, level) pair that the action seeds."""
        return int(action * self.problem.n_levels + self.levels[action])

    def revealed(self) -> dict[str, tuple[Array, float]]:
        """Return the level that each node holds, with the highest level."""
        return {"held": (self.live.held, self.problem.n_levels)}

    def block_gains(self) -> Array:
        """Estimate the gain of raising each candidate to each level, with shape (candidates, levels)."""
        return self.seed_gains()


class ThresholdInfluence(Influence):
    """The linear threshold model, with one slot."""

    by_threshold = True
    broken_premise = "a node that holds out becomes easier to reach: the objective is not adaptive submodular"  # type: ignore[assignment]

    def start(self) -> ThresholdState:
        """Return the state in which no node is reached."""
        return ThresholdState(self)


class ThresholdState(InfluenceState):
    """The seeds and the nodes reached, under the linear threshold model."""

    def tries(self, spot: int, done: set[int]) -> tuple[Array, Array]:
        """Return a node's out-neighbours, and the chance that it tips each over its threshold.

        A threshold that is still not passed is uniform above the sum of the weights that have tried it.
        """
        heads, weights = super().tries(spot, done)
        chances = np.zeros(len(heads))
        for place in np.flatnonzero(weights):
            tails, inward = row_chances(self.problem.data.backward, heads[place], 0)
            has_tried = (self.live.held[tails] > 0) | np.isin(tails, list(done))
            left = 1 - inward[has_tried].sum()
            chances[place] = 1.0 if weights[place] >= left - ROUNDING else weights[place] / left
        return heads, chances
