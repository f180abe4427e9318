"""The FacilityLocation environment."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .. import maps, rendering
from ..base import SubmodularEnv
from .problem import FacilityState
from .reader import facility_location

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class FacilityLocationEnv(SubmodularEnv):
    """Open sites so that places are near one: clinics or stores, sensors against scenarios, or a data set's exemplars.

    ## Description
    With `radius`, the objective is the worth of the places within it of an open site. Without, it is the distance
    saved: each place's worth times how much nearer its nearest open site is than `unserved`. A site opens with the
    chance `works`. Its cost is paid either way, and it cannot be tried again.

    ## Action
    `v` tries to open site v. The last action stops.

    ## Observation
    `bought` and `open` (by site), and `remaining`. By place, `covered`, or its `distance` as a share of `unserved`.

    ## Reward
    The worth newly covered, or the distance newly saved.

    ## End
    On stop, or when no site fits in what is left. A soft budget allows twice `budget`.

    ## Options
    - `sites`, `demand`: tables of x and y, of latitude and longitude, or of features, or
      [GIS layers](../files.md#gis-layers). Without `demand`, the sites are the places. A column of population counts,
      as do the sites' columns of prices and of `works`. Numbers generate so many: 30 sites and 200 places, with
      `works` from 0.5 to 1.
    - `distances`: a list of (site, place, distance), or a matrix with a row per site. A missing pair cannot be served.
      Beside it, `sites` and `demand` only give the map, the prices and the people.
    - `roads`: a [graph with lengths](../files.md#roads), whose shortest ways are the distances. Every node is a site
      and a place, unless `sites` or `demand` says otherwise.
    - `reverse`: whether the places come first in `distances`, or the ways along `roads` lead from them to the sites.
      It is false unless given.
    - `radius`: in metres for latitude and longitude, or [with a unit](../files.md#units), as in `10km`. Only the pairs
      within it are stored. Without it, every pair is, up to 200 million.
    - `worth`, `unserved`: by place. They are 1, and the largest distance, unless given.
    - `works`, `costs`: by site. Each is 1 unless given.
    - `budget`, `budget_mode`: what may be spent (6), and whether that is `hard` (the default) or `soft`.

    It also takes the [options that all environments take](../environments.md#options-that-all-take).

    ## Source
    Church and ReVelle's maximal covering, and Hakimi's p-median.
    """

    build = staticmethod(facility_location)

    @staticmethod
    def paint(axes: Axes, state: FacilityState) -> None:
        """Draw the open sites on a map or, without coordinates, what was bought."""
        data = maps.map_of(state.problem, np.flatnonzero(state.open).tolist())
        if data is None:
            rendering.paint_levels(axes, state)
            return
        maps.paint_map(axes, data | {"lines": []})
        axes.set_position((0.11, 0.14, 0.87, 0.77))
