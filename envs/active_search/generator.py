"""A random instance of active search, on the unit square."""

import numpy as np

from ...arrays import Array
from ...problems.geometry import Locations

USUAL_POINTS = 500
N_DISCS = 4
DISC_RADIUS = 0.09
CHANCE_INSIDE = 0.8
CHANCE_OUTSIDE = 0.01


def random_pool(rng: np.random.Generator, n_points: int) -> tuple[Locations, Array]:
    """Return points that are spread evenly, and whether each is a target.

    Most targets lie in small discs about the first few points. Point 0 is always one.
    """
    points = rng.random((n_points, 2))
    to_a_centre = np.linalg.norm(points[:, None] - points[:N_DISCS], axis=2).min(axis=1)
    chances = np.where(to_a_centre < DISC_RADIUS, CHANCE_INSIDE, CHANCE_OUTSIDE)
    is_target = rng.random(n_points) < chances
    is_target[0] = True
    return Locations(points), is_target
