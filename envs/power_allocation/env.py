"""The PowerAllocation environment."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .. import rendering
from ..base import SubmodularEnv
from .problem import PowerState
from .reader import power_allocation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GREY = "0.75"  # The colour of users who are not yet covered.


class PowerAllocationEnv(SubmodularEnv):
    """Raise the power of base stations, and count the users in the cells that they newly cover.

    ## Description
    A station covers the cells whose centre is within its radius. With your own users, each row is a cell, and holds
    just the people that you list. Otherwise the map is cut into squares, which hold Poisson numbers of users. With
    `clustered=True` each district multiplies its cells' means by an unknown
    Gamma density of mean 1: adapting then pays, and no guarantee applies.

    ## Action
    `v` raises station v by one level. The last action stops.

    ## Observation
    `bought` (levels by station), `covered` and `users` (by cell), and `remaining`. On a grid, cell
    `x * height + y` is in column x and row y, counted from the south-west corner.

    ## Reward
    The number of users newly covered.

    ## End
    On stop, or when no slot fits in what is left. A soft budget allows twice `budget`.

    ## Options
    - `stations`: a number to place at random (30), or a table of x and y, or of latitude and longitude.
    - `users`: their expected number (1,000 unless there are over 30 stations), or a table of positions. A
      column such as population counts the people at each. Your own stations need it.
    - `radii`: by level or by (station, level), in metres for latitude and longitude. Your own positions need
      it. `generated` is five even steps up to sqrt(area / stations).
    - `costs`: a number, or an array by station or by (station, level). It is 1 unless given.
    - `budget`, `budget_mode`: what may be spent (25), and whether that is `hard` (the default) or `soft`.
    - `grid`: cells along the map's longer side: 32, and more for over 30 stations. With your own users, giving it
      snaps them to the cells, as the means of Poisson counts.
    - `clustered`, `districts`, `gamma_shape`: whether users cluster (false), districts along the longer side (4), and
      the shape of their density (0.5). A smaller shape clusters more.
    - `max_users`: a cap on each cell's count, so that a small instance can be enumerated. A district's density
      then takes the 12 values of its Gauss-Laguerre rule, which keeps the posterior exact. There is none unless given.

    Numbers by element may also be a table, a dictionary or a Series, and are then matched by label.
    It also takes the [options that all environments take](../environments.md#options-that-all-take).

    ## Source
    Hatano, Fukunaga and Kawarabayashi, *Adaptive Budget Allocation for Maximizing Influence of Advertisements*.
    """

    build = staticmethod(power_allocation)

    @staticmethod
    def paint(axes: Axes, state: PowerState) -> None:
        """Draw the users expected and found, and the stations with their ranges."""
        _paint_cells(axes, state)
        _paint_stations(axes, state)
        axes.set_position((0.11, 0.14, 0.87, 0.77))
        key: list[tuple[str, dict[str, Any]]] = [
            ("station", {"marker": "^", "color": rendering.BLUE}),
            ("its range", {"color": "white", "markeredgecolor": rendering.BLUE, "markersize": 9}),
            ("users found", {"marker": "s", "color": rendering.ORANGE}),
            ("users expected", {"marker": "s", "color": GREY}),
        ]
        rendering.legend(axes, key)


def _paint_cells(axes: Axes, state: PowerState) -> None:
    """Shade the grid's cells or, without a grid, draw a dot for each row of users."""
    grid = state.problem.grid
    if grid is None:
        cells = state.problem.cells
        axes.scatter(cells[:, 0], cells[:, 1], s=6, c=np.where(state.live.covered, rendering.ORANGE, GREY))
        axes.set_aspect("equal", "datalim")
        return
    west, south = grid.corner
    east, north = grid.corner + grid.extent()
    extent = (west, east, south, north)
    expected = state.data.crowd.means
    found = np.where(state.live.covered, state.live.users, np.nan)
    axes.imshow(expected.reshape(grid.shape).T, "Greys", alpha=0.3, origin="lower", extent=extent)
    axes.imshow(found.reshape(grid.shape).T, "Oranges", alpha=1.0, origin="lower", extent=extent)
    axes.set(xlim=(west, east), ylim=(south, north))


def _paint_stations(axes: Axes, state: PowerState) -> None:
    from matplotlib.patches import Circle

    problem = state.problem
    for station in np.flatnonzero(state.levels):
        radius = problem.radii[station, state.levels[station] - 1]
        axes.add_patch(Circle(problem.stations[station], radius, fill=False, color=rendering.BLUE))
    axes.scatter(problem.stations[:, 0], problem.stations[:, 1], marker="^", s=18, color=rendering.BLUE)
