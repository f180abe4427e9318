"""The ActiveSearch environment."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...problems.geometry import Locations
from .. import rendering
from ..base import SubmodularEnv
from .problem import SearchState
from .reader import active_search
from .text import two_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ActiveSearchEnv(SubmodularEnv):
    """Find the rare targets in a pool with a budget of looks, as in screening papers or compounds.

    ## Description
    The model gives a point the chance (a + targets among its neighbours) / (a + b + labelled points among them).
    Outcomes are the real labels. Agents, simulators and bounds know only the model, so no optimum is given and no ratio
    is proven. The bound is the lesser of the budget and the number of targets.

    The neighbours of all the points are found only when an agent or an observation first needs them.
    `kernel-greedy`, which `advise` chooses here, fits a classifier of its own and needs none.

    ## Action
    `v` looks at point v. The last action stops.

    ## Observation
    `bought` and `seen` (by point: 0 for no label, 1 for no target, 2 for a target), and `remaining`.

    ## Reward
    1 for a target, and else 0.

    ## End
    On stop, or when the looks are spent.

    ## Options
    - `data`: a [pool](../files.md#pools). Its features are its titles and abstracts, by TF-IDF, or else its numbers, as
      they are. A number generates so many points: 500.
    - `targets`: 1 or 0, or yes or no, by point. It may be a column of `data`, as in `FILE::included`, which is then no
      feature. Leave a point blank if it is not yet read: the labels that are filled in then start the search, and cost
      nothing. With no blank, all the labels are hidden, and each look reveals one.
    - `known`: the targets that are known at the start: labels, a table of them, or a column of yes and no.
      Unless given, none is known, or point 0 of a generated pool.
    - `neighbours`, `prior`: the model's k nearest points (20), and its a and b (0.05 and 1).
    - `budget`: the number of looks (60).

    It also takes the [options that all environments take](../environments.md#options-that-all-take).

    ## Source
    Jiang, Malkomes, Converse, Shofner, Moseley and Garnett, *Efficient Nonmyopic Active Search*.
    """

    build = staticmethod(active_search)

    @staticmethod
    def paint(axes: Axes, state: SearchState) -> None:
        """Draw the points by their first two features, coloured by what is known of them."""
        key = {"not seen": rendering.PALE, "no target": rendering.BLUE, "target": rendering.ORANGE}
        order = np.argsort(state.seen)  # Targets are drawn last, on top.
        features = state.problem.features
        if isinstance(features, Locations):
            points = features.points[order]
        else:
            points = state.problem.cached("two axes", lambda: two_axes(features))[order]
        colours = np.array(list(key.values()))[state.seen[order]]
        heights = points[:, 1] if points.shape[1] > 1 else points[:, 0]
        axes.scatter(points[:, 0], heights, s=10, c=colours)
        rendering.legend(axes, [(label, {"color": colour}) for label, colour in key.items()])
        axes.set_position((0.11, 0.14, 0.87, 0.77))
