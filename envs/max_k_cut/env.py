"""The MaxKCut environment."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import rendering
from ..base import SubmodularEnv
from .problem import CutState
from .reader import max_k_cut

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class MaxKCutEnv(SubmodularEnv):
    """Give the nodes of a graph k types, so that the edges between different types weigh the most.

    ## Description
    An edge counts in full between different types, by half while exactly one end is assigned, and otherwise
    not at all. That makes the objective k-submodular, but not monotone. The generated graph is that of
    `Influence`, undirected.

    ## Action
    `e * k + t` gives node e the type t + 1. The last action stops.

    ## Observation
    `types` (by node) and `remaining` (the nodes left).

    ## Reward
    Half the node's weighted degree, less its weight towards nodes of that type. It can be negative.

    ## End
    On stop, or when every node has a type.

    ## Options
    - `graph`, `weight`: the graph, read as undirected, and its weight column, or False for weights of 1.
      Weights may be negative, and no guarantee is then claimed. With 3 types or more, an episode that stops early
      can then score more than any whole assignment.
    - `n_nodes`, `degree`: the size of the generated graph, 40 nodes with 8 edges drawn for each.
    - `n_types`: k, which is 3 unless given.

    It also takes the [options that all environments take](../environments.md#options-that-all-take).

    ## Source
    Our application for the unconstrained algorithms of Oshima's thesis on k-submodular maximisation.
    """

    build = staticmethod(max_k_cut)

    @staticmethod
    def paint(axes: Axes, state: CutState) -> None:
        """Draw the graph, with a colour for each type."""
        colours = rendering.type_colours(state.levels)
        key = rendering.type_key("type", state.problem.n_levels, "no type")
        rendering.paint_network(axes, state, state.data.starts, state.data.heads, colours, key, "assigned")
