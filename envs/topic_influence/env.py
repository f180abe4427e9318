"""The TopicInfluence environment."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...problems.assignment import AssignmentState
from .. import rendering
from ..base import SubmodularEnv
from .problem import TopicInfluence
from .reader import topic_influence

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class TopicInfluenceEnv(SubmodularEnv):
    """Give each seed node one of k topics, which spread independently.

    ## Description
    Each arc has a probability per topic. The objective counts the nodes that at least one topic reaches. The
    `topical` generator gives each node Dirichlet(1) interests, and an arc k times its ends' mean interest in the
    topic, over twice its head's in-degree. The generated graph is that of `Influence`.

    ## Action
    `e * k + t` gives node e the topic t + 1. The last action stops.

    ## Observation
    `types` (by node), `remaining` and, with feedback, `held` (by node and topic, flattened).

    ## Reward
    With feedback, the nodes newly reached. Without it, the expected gain: exact on tiny graphs, and otherwise
    estimated on samples that no agent plans on.

    ## End
    On stop, or when the budget or the nodes run out.

    ## Options
    - `graph`, `directed`, `reverse`: the network. `directed=False` makes every arc run both ways, and `reverse=True`
      turns it round.
    - `n_nodes`, `degree`: the size of the generated graph, 100 nodes with 3 arcs drawn for each.
    - `n_topics`: what `success`, `weight` or `budget` implies; else 3 with `topical`, and 1 without.
    - `success`: `topical`, `weighted-cascade`, a number, or an array by topic, by (node, topic), by (tail, head,
      topic), or by (arc, topic) with arcs sorted by tail and then head. On the generated graph it is `topical`. On
      your own it is the arc's weights, or else `weighted-cascade`.
    - `weight`: a column of the file, a list with one per topic, `all`, or False for none. It multiplies `success`.
    - `budget`: a total (15), a list by topic, or None.
    - `feedback`: whether each cascade is revealed. It is true unless given.
    - `samples`: reverse-reachable sets per node, as in `Influence`.

    It also takes the [options that all environments take](../environments.md#options-that-all-take).

    ## Source
    Ohsaka and Yoshida, *Monotone k-Submodular Function Maximization with Size Constraints*. Their learned Digg
    probabilities are not available.
    """

    build = staticmethod(topic_influence)

    @staticmethod
    def paint(axes: Axes, state: AssignmentState) -> None:
        """Draw the network. A seed has its topic's colour, and another node that of the first topic that it holds."""
        problem = state.problem
        assert isinstance(problem, TopicInfluence)
        topics = state.levels
        if problem.informative:
            held = state.revealed()["held"][0].reshape(len(topics), -1)
            first_held = np.where(held.any(axis=1), held.argmax(axis=1) + 1, 0)
            topics = np.where(topics > 0, topics, first_held)
        key = rendering.type_key("topic", problem.n_levels, "not reached" if problem.informative else "no seed")
        arcs = problem.data.forward
        rendering.paint_network(axes, state, arcs.starts, arcs.heads, rendering.type_colours(topics), key, "seed")
