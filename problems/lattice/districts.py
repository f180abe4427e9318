"""Power allocation's gains with clustered users: `Belief`'s posterior, redone for the districts that changed."""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.arcs import row_starts
from ...engine.frames import FRAME, load
from ...engine.jit import inlined, wide
from .crowds import NO_CAP, Belief, Crowd
from .rings import fill_gains, set_worth


class Districts(NamedTuple):
    starts: Array
    cells: Array
    # The rest is empty without a cap.
    chances: Array  # By (cell, density, count).
    expected: Array  # By (cell, density): the mean count.
    weights: Array  # Scratch space, by density.


def districts_of(belief: Belief) -> Districts:
    crowd = belief.crowd
    chances = np.empty((0, 0, 1)) if crowd.cap == NO_CAP else belief.count_chances(np.arange(len(crowd.means)))
    starts, cells = row_starts(crowd.districts, crowd.districts.max() + 1), np.argsort(crowd.districts, kind="stable")
    return Districts(starts, cells, chances, chances @ np.arange(chances.shape[2]), crowd.chances.copy())


@inlined
def _mean_density(crowd: Crowd, live: Any, cells: Array) -> float:
    found = exposure = 0.0
    for cell in cells:
        found += live.users[cell]
        exposure += crowd.means[cell] * live.covered[cell]
    return (crowd.shape + found) / (crowd.shape + exposure)


@inlined
def _weigh_densities(districts: Districts, crowd: Crowd, live: Any, cells: Array) -> None:
    weights = districts.weights
    for atom in range(len(weights)):
        weights[atom] = crowd.chances[atom]
    for cell in cells:
        if live.covered[cell]:
            total = 0.0
            for atom in range(len(weights)):
                weights[atom] *= districts.chances[cell, atom, live.users[cell]]
                total += weights[atom]
            for atom in range(len(weights)):
                weights[atom] /= total


@inlined
def _take_in(seen: Array, live: Any, cells: Array) -> bool:
    """Returns whether anything changed. After a reset, the same cells may hold other users."""
    changed = False
    for cell in cells:
        now = wide(live.covered[cell]) + live.users[cell]
        changed |= seen[cell] != now
        seen[cell] = now
    return changed


def catch_up(address: int, gains: Array) -> None:
    """Fill `gains`. `seen` is by cell: 1 more than its users if it was covered, else 0, and -1 at first."""
    (known, cover, by_cell, _), districts, crowd, live, seen = load(address, FRAME)
    for district in range(len(districts.starts) - 1):
        cells = districts.cells[districts.starts[district] : districts.starts[district + 1]]
        if not _take_in(seen, live, cells):
            continue
        density = 0.0
        if crowd.cap == NO_CAP:
            density = _mean_density(crowd, live, cells)
        else:
            _weigh_densities(districts, crowd, live, cells)
        for cell in cells:
            expected = crowd.means[cell] * density
            for atom in range(len(districts.weights)):
                expected += districts.expected[cell, atom] * districts.weights[atom]
            set_worth(known, by_cell, cell, 0.0 if live.covered[cell] else expected)
    fill_gains(known, cover, gains)
