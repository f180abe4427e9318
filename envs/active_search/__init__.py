"""Active search: find the rare targets in a pool."""

from . import features as features  # Importing it registers them.
