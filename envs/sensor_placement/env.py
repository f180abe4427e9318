"""The SensorPlacement environment."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...problems.constraints.choices import first_gains
from .. import rendering
from ..base import SubmodularEnv
from .problem import SensorState
from .reader import sensor_placement

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SensorPlacementEnv(SubmodularEnv):
    """Put at most one sensor, of one of k kinds, at each location.

    ## Description
    The objective is the joint entropy, in bits, of the binned readings over the recorded time steps. With
    feedback, one step is the hidden present, and each sensor shows what it reads then. In the generated field
    each kind is a sum of eight smooth waves, four of them driven by causes that all kinds share.

    Entropy favours a noisy sensor. If you can list scenarios, such as leaks, with the harm done before each sensor
    detects them, use [FacilityLocation](FacilityLocation.md).

    ## Action
    `e * k + t` puts a sensor of kind t + 1 at location e. The last action stops.

    ## Observation
    `types` (by location), `remaining` and, with feedback, `readings` (by location: 0, or its bin's number from 1).

    ## Reward
    The rise in entropy or, with feedback, the reading's surprise given the earlier ones.

    ## End
    On stop, or when the budget or the locations run out.

    ## Options
    - `readings`: an array by (time, location, kind); a table with a column per sensor; one with a time, a sensor
      and a column per kind; or a file in the Intel Lab's layout, which is cut into 10-minute steps. A gap takes the
      last reading.
    - `n_steps`, `n_locations`, `n_kinds`: the size of the generated field, 500 by 30 by 3.
    - `bins`: a bin's width, or one per kind. Unless given it is 2 for temperature, 5 for humidity, 100 for light,
      1 for whole numbers and the generated field, and otherwise one standard deviation.
    - `ranges`: [low, high], or a pair per kind. A reading outside it is a gap. `intel-lab` is -10 to 50 for
      temperature, 0 to 100 for humidity and 0 to 200,000 for light, and is the default for that layout alone.
    - `exclude`: sensors to leave out.
    - `costs`: a price by location. `budget` is then one total, in money.
    - `budget`: a total (10), a list by kind, or None.
    - `feedback`: whether readings are revealed. It is false unless given.

    It also takes the [options that all environments take](../environments.md#options-that-all-take).

    ## Source
    Ohsaka and Yoshida, *Monotone k-Submodular Function Maximization with Size Constraints*.
    """

    build = staticmethod(sensor_placement)

    @staticmethod
    def paint(axes: Axes, state: SensorState) -> None:
        """Shade what each sensor would still add, and put a dot on those placed."""
        top = max(first_gains(state.problem).max(), 1e-9)
        axes.imshow(state.pair_gains().T, "Blues", vmin=0, vmax=top, aspect="auto")
        placed = np.flatnonzero(state.levels)
        axes.scatter(placed, state.levels[placed] - 1, color=rendering.ORANGE)
        axes.set(xlabel="location, by number from 0", ylabel="kind", position=(0.11, 0.2, 0.87, 0.71))
        dot = {"color": rendering.ORANGE}
        cell = {"marker": "s", "color": rendering.BLUE}
        rendering.legend(axes, [("sensor placed", dot), ("darker: a sensor would add more", cell)])
        kinds = range(state.problem.n_levels)
        axes.set_yticks(kinds, [str(kind + 1) for kind in kinds])
