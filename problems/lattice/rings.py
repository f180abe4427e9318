"""Power allocation's expected gains, kept up to date from the cells covered since the last question."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.changes import next_change
from ...engine.coverage import Cover, sum_choices, transposed
from ...engine.frames import FRAME, load
from ...engine.jit import inlined, wide


class Rings(NamedTuple):
    """A cache: a function of `covered`, as it was when it last caught up."""

    covered: Array
    worth: Array  # By cell: the users that covering it would add.
    gains: Array  # By (station, level - 1).
    stale: Array  # By station.

    @staticmethod
    def new(cover: Cover) -> Rings:
        n, n_cells = (len(cover.starts) - 1) // cover.n_layers, len(cover.weights)
        return Rings(np.zeros(n_cells, np.int8), cover.weights.copy(), np.zeros((n, cover.n_layers)), np.ones(n, bool))


def stations_by_cell(cover: Cover) -> tuple[Array, Array]:
    return transposed(np.diff(cover.starts[:: cover.n_layers]), cover.members, len(cover.weights))


@inlined
def set_worth(known: Rings, by_cell: tuple[Array, Array], cell: int, worth: float) -> None:
    starts, stations = by_cell
    known.worth[cell] = worth
    for entry in range(starts[cell], starts[cell + 1]):
        known.stale[stations[entry]] = True


@inlined
def fill_gains(known: Rings, cover: Cover, gains: Array) -> None:
    """A station whose cells changed is summed anew, so that no order of purchases leaves a residue."""
    for station in range(len(gains)):
        if known.stale[station]:
            known.stale[station] = False
            sum_choices(cover.starts, cover.members, True, known.worth, station, known.gains[station : station + 1])
        for level in range(gains.shape[1]):
            gains[station, level] = known.gains[station, level]


def catch_up(address: int, gains: Array) -> None:
    """Fill `gains`, where no cell tells anything of another."""
    known, cover, by_cell, covered = load(address, FRAME)
    cell = next_change(covered, known.covered, wide(0))
    while cell < len(covered):
        known.covered[cell] = covered[cell]
        set_worth(known, by_cell, cell, cover.weights[cell] * (covered[cell] == 0))
        cell = next_change(covered, known.covered, cell + 1)
    fill_gains(known, cover, gains)
