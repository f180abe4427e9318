"""Batch active learning: choose the batches of points to label."""

from . import features as features  # Importing it registers them.
