"""The Influence environment."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import rendering
from ..base import SubmodularEnv
from .problem import InfluenceState
from .reader import influence

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class InfluenceEnv(SubmodularEnv):
    """Seed nodes of a network at rising levels of influence, and watch each cascade.

    ## Description
    A node at level i holds the levels 1 to i. When it first holds level j, it gives that level to each
    out-neighbour with probability q(j). With `slots=1` this is adaptive influence maximisation under the
    independent cascade. In the generated graph, each arc leaves node r (from 1) with weight r^-0.7, for a
    uniformly drawn node.

    ## Action
    `v` raises candidate v by one level. The last action stops.

    ## Observation
    `bought` (slots by candidate), `held` (the level by node, candidates first) and `remaining`.

    ## Reward
    The number of nodes newly reached, the seed among them, or their summed `worth`.

    ## End
    On stop, or when no slot fits in what is left. A soft budget allows twice `budget`.

    ## Options
    - `graph`, `directed`, `reverse`: the network. `directed=False` makes every arc run both ways, and `reverse=True`
      turns it round, as a list of who follows whom needs.
    - `n_nodes`, `degree`: the size of the generated graph, 200 nodes with 3 arcs drawn for each.
    - `n_candidates`: how many nodes, by out-degree, can be bought. All, unless given.
    - `slots`: a number, or one per candidate. Unless an array implies it, it is 15 on the generated graph or with a
      named curve, and otherwise 1.
    - `success`: a number, `normal`, `power`, `weighted-cascade`, or an array by level or by (node, level).
      On the generated graph it is `normal`. On your own it is the arc's weight, or else `weighted-cascade`.
    - `weight`: the edge column or attribute that multiplies `success`, or False to ignore the graph's weights.
    - `costs`: a number, or an array by candidate or by (candidate, level). It is 1 unless given.
    - `budget`, `budget_mode`: what may be spent (60), and whether that is `hard` (the default) or `soft`.
    - `samples`: reverse-reachable sets per node. A gain g is estimated with a standard error of at most
      sqrt(g / samples). Unless given it is 64: more below 256 nodes, and less where that would be slow.
    - `model`: `cascade` (the default), or with one slot `threshold`. See
      [InfluenceMaximization](InfluenceMaximization.md).
    - `worth`: a number of 0 or more by node. It is 1 unless given. That error then holds in units of the mean worth.

    Numbers by element may also be a table, a dictionary or a Series, and are then matched by label.
    It also takes the [options that all environments take](../environments.md#options-that-all-take).

    ## Source
    Hatano, Fukunaga and Kawarabayashi, *Adaptive Budget Allocation for Maximizing Influence of Advertisements*. The
    paper names this model without defining it, so the definition is ours.
    """

    build = staticmethod(influence)

    @staticmethod
    def paint(axes: Axes, state: InfluenceState) -> None:
        """Draw the network, with the seeds and the nodes reached."""
        colours = [rendering.ORANGE if level else rendering.PALE for level in state.live.held.tolist()]
        key = {"reached": rendering.ORANGE, "not reached": rendering.PALE}
        arcs = state.data.forward
        rendering.paint_network(axes, state, arcs.starts, arcs.heads, colours, key, "seed")
