"""A random field of sensor readings."""

import numpy as np

from ... import checks
from ...arrays import Array

N_WAVES = 8  # Of each kind.
N_SHARED = 4  # The waves whose causes all kinds share.


def random_field(rng: np.random.Generator, n_steps: int, n_locations: int, n_kinds: int) -> Array:
    """Draw readings of shape (time steps, locations, kinds). Each kind is a sum of smooth waves on the unit square."""
    checks.room_for("the generated readings", n_steps * n_locations * n_kinds, 48)
    points = rng.random((n_locations, 2))
    frequencies = rng.normal(0, 2.5, (2, N_WAVES * n_kinds))
    phases = rng.uniform(0, 2 * np.pi, N_WAVES * n_kinds)
    amplitudes = rng.uniform(0.4, 1, (n_locations, n_kinds, 1))
    waves = np.cos(points @ frequencies + phases).reshape(n_locations, n_kinds, N_WAVES) * amplitudes
    causes = rng.standard_normal((n_kinds, n_steps, N_WAVES))
    causes[1:, :, :N_SHARED] = causes[0, :, :N_SHARED]
    field: Array = (causes @ waves.transpose(1, 2, 0)).transpose(1, 2, 0) / 6 + 0.5
    return field
